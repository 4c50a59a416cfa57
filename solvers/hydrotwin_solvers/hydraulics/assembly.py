"""Collects the kernel's records and the layout of a state while a plant is being built."""

from collections import defaultdict
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hydrotwin_schemas.elements.base import Element
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.grid import Grid
from hydrotwin_solvers.hydraulics.kernel import records
from hydrotwin_solvers.hydraulics.kernel.records import NONE, UNSET, Network, Records

Row = dict[str, Any]

_KINDS = {
    "site": records.SITE,
    "nodes": records.NODE,
    "links": records.LINK,
    "edges": records.EDGE,
    "fills": records.FILL,
    "pipes": records.PIPE,
    "losses": records.LOSS,
    "storages": records.STORAGE,
    "gates": records.GATE,
    "machines": records.MACHINE,
    "governors": records.GOVERNOR,
    "air_valves": records.AIR_VALVE,
}


class Assembly:
    """A state starts with four arrays over the grid points: head, flow, sink and cavity."""

    def __init__(self, plant: Plant, grid: Grid, steady: bool) -> None:
        self.plant, self.grid, self.steady = plant, grid, steady
        self.points = grid.reaches + len(grid.pipes)
        self.initial: list[float] = []
        self.slots: dict[str, int] = {}
        """Where `element.field` lies in a state."""
        self.rows: dict[str, list[Row]] = defaultdict(list)
        self.row_of: dict[tuple[str, str], int] = {}
        self.link_names: list[str] = []
        self.tables: list[float] = []
        self.along = {
            key: np.zeros(self.points)
            for key in ("elevation", "vapour_head", "impedance", "resistance")
        }
        self.spans: dict[str, slice] = {}
        """Each pipe's grid points."""
        # Elastic pipes join nodes only from one step to the next, which keeps the solution sparse.
        elastic = {name for name, pipe in grid.pipes.items() if not (pipe.rigid or steady)}
        self._neighbours = _eliminate(plant, elastic)
        self.nodes = {name: i for i, name in enumerate(self._neighbours)}
        self._edges = self._add_nodes()

    def reserve(self, owner: str, values: dict[str, float]) -> int:
        """Append named values to the state, and return where they start."""
        start = 4 * self.points + len(self.initial)
        self.slots |= {f"{owner}.{field}": start + i for i, field in enumerate(values)}
        self.initial += values.values()
        return start

    def reserve_array(self, size: int) -> int:
        self.initial += [0.0] * size
        return 4 * self.points + len(self.initial) - size

    def block(self, owner: str, block: np.dtype[np.void], **values: float) -> int:
        """Append a device's block. Ratios start at 1, demands unset and the rest at 0."""
        usual = {
            name: 1.0 if name.endswith("_ratio") else UNSET if name.endswith("_demand") else 0.0
            for name in block.names or ()
        }
        return self.reserve(owner, usual | values)

    def add(self, kind: str, name: str, **fields: float) -> Row:
        """Append a record. Integers that are not given are NONE."""
        self.row_of[kind, name] = len(self.rows[kind])
        self.rows[kind].append(fields)
        return fields

    def row(self, kind: str, name: str) -> Row:
        return self.rows[kind][self.row_of[kind, name]]

    def link(self, name: str, part: Element) -> int:
        ends = [self.nodes[node] for node in part.nodes]
        row = self.add("links", name, start=ends[0])
        if len(ends) == 2:
            row |= {"end": ends[1], "edge": self._edges[min(ends), max(ends)]}
        self.link_names.append(name)
        return len(self.link_names) - 1

    def table(self, *columns: ArrayLike) -> int:
        stacked = np.array(columns, dtype=float)
        return self.values([stacked.shape[1], *stacked.ravel()])

    def values(self, values: ArrayLike) -> int:
        start = len(self.tables)
        self.tables += np.ravel(values).tolist()
        return start

    def network(self) -> Network:
        arrays = {kind: _records(dtype, self.rows[kind]) for kind, dtype in _KINDS.items()}
        spare = np.zeros(2 * self.points)
        return Network(**arrays, **self.along, tables=np.array(self.tables, float), spare=spare)

    def _add_nodes(self) -> dict[tuple[int, int], int]:
        later = [sorted(self.nodes[n] for n in others) for others in self._neighbours.values()]
        pairs = [(near, far) for near, others in enumerate(later) for far in others]
        edges = {pair: i for i, pair in enumerate(pairs)}
        # By name, so that a state's layout does not depend on the order of elimination.
        blocks = {n: self.block(f"node {n}", records.NODE_STATE) for n in sorted(self.nodes)}
        for name, near in self.nodes.items():
            row = self.add("nodes", name, state=blocks[name], vapour_head=-np.inf, compliance=0.0)
            row |= {"first_edge": len(self.rows["edges"]), "first_fill": len(self.rows["fills"])}
            self.rows["edges"] += [{"far_node": far} for far in later[near]]
            self.rows["fills"] += [
                {"one": edges[near, a], "other": edges[near, b], "result": edges[a, b]}
                for a, b in combinations(later[near], 2)
            ]
            row |= {"end_edge": len(self.rows["edges"]), "end_fill": len(self.rows["fills"])}
        return edges


def _eliminate(plant: Plant, elastic: set[str]) -> dict[str, set[str]]:
    """The nodes in an order that keeps elimination sparse, each with its later neighbours."""
    graph: dict[str, set[str]] = {}
    for name, part in plant.elements.items():
        for node in part.nodes:
            graph.setdefault(node, set())
            if name not in elastic:
                graph[node] |= set(part.nodes) - {node}
    order = {}
    while graph:
        node = min(graph, key=lambda name: len(graph[name]))
        order[node] = graph.pop(node)
        for other in order[node]:
            graph[other] = (graph[other] | order[node]) - {node, other}
    return order


def _records(dtype: np.dtype[np.void], rows: list[Row]) -> Records:
    blank = {name: NONE if dtype[name].kind == "i" else 0.0 for name in dtype.names or ()}
    return np.array([tuple((blank | row).values()) for row in rows], dtype=dtype)
