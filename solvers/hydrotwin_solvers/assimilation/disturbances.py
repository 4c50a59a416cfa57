"""The shapes that errors of the state take: waves in each pipe, and each tank's surge."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import AirCushion, Reservoir, Storage
from hydrotwin_schemas.elements.valves import ReliefValve
from hydrotwin_solvers.assimilation.kernel import records
from hydrotwin_solvers.assimilation.kernel.records import NONE, Matrix, Records, table
from hydrotwin_solvers.assimilation.regions import hammered_nodes
from hydrotwin_solvers.assimilation.scales import Scales, area
from hydrotwin_solvers.hydraulics.build_waterway import storage_table
from hydrotwin_solvers.hydraulics.model import Model

_MOST_MODES = 3
# A pipe with fewer reaches than this carries its waves less well.
_FINE_REACHES = 25
# Error in a second: at rest as a share of the sensors' resolution, and as a share of what moves.
_WAVE_BASE, _WAVE_GAIN = 0.05, 0.01
_SURGE_BASE, _SURGE_GAIN = 0.02, 0.002
# What may be under way when the twin starts: shares of the head, and of a full trip's surge.
_START_WAVE, _START_SURGE = 0.01, 0.3
# The share of those waves that gets past a surge tank.
_SHELTERED = 0.15

Shape = tuple[dict[str, Any], Matrix]


def disturbances(model: Model, sizes: Scales) -> tuple[Records, Matrix]:
    """Their records, and their shapes for a metre of head as [disturbance, slot]."""
    found = [*_waves(model, sizes), *_surges(model, sizes)]
    shapes = np.reshape([shape for _, shape in found], (len(found), model.size))
    return table(records.DISTURBANCE, [row for row, _ in found]), shapes


def _waves(model: Model, sizes: Scales) -> Iterator[Shape]:
    hammered = hammered_nodes(model.plant)
    for name, pipe in model.plant.all(Pipe).items():
        share = 1.0 if pipe.start in hammered or pipe.end in hammered else _SHELTERED
        cut, heads, flows = model.grid.pipes[name], model.heads(name), model.flows(name)
        impedance = cut.wave_speed / (model.plant.gravity * area(pipe))
        along = math.pi * model.positions(name) / pipe.length
        for mode in range(1, min(_MOST_MODES, cut.reaches // 3) + 1):
            row = {"first": heads.start, "last": heads.stop - 1, "flow_slot": flows.start}
            row |= {"impedance": impedance, "base": share * _WAVE_BASE * sizes.resolution}
            row |= {
                "gain": _WAVE_GAIN * min(max(_FINE_REACHES / cut.reaches, 1), 4),
                "start": share * _START_WAVE * sizes.head,
            }
            in_head, in_flow = np.zeros((2, model.size))
            in_head[heads] = np.sin(mode * along) / mode
            in_flow[flows] = np.cos((mode - 1) * along) / (mode * impedance)
            yield from ((row, in_head), (row, in_flow))


def _surges(model: Model, sizes: Scales) -> Iterator[Shape]:
    """By rigid-column theory: one tank's level raised, and the flows that this sets swinging."""
    plant = model.plant
    pipes = plant.all(Pipe)
    mobility = {name: plant.gravity * area(pipe) / pipe.length for name, pipe in pipes.items()}
    for name, tank in plant.all(Storage).items():
        heads = _raised(model, mobility, tank.node)
        in_head, in_flow, drawn = np.zeros(model.size), np.zeros(model.size), 0.0
        for node, head in heads.items():
            in_head[model.slots[f"node {node}.head"]] = head
        for pipe, part in pipes.items():
            ends = heads[part.start], heads[part.end]
            in_head[model.heads(pipe)] = np.interp(model.positions(pipe), (0, part.length), ends)
            in_flow[model.flows(pipe)] = mobility[pipe] * (ends[0] - ends[1])
            drawn += mobility[pipe] * (ends[0] - ends[1]) ** 2
        surface, stiffness = _surface(model, sizes, tank)
        in_head[model.slots[f"{name}.level"]] = 1 / stiffness
        in_flow[model.slots[f"{name}.flow"]] = -drawn
        # A basin that alone feeds the waterway has nothing to swing against.
        swings = drawn > 1e-6 * min(mobility.values(), default=math.inf)
        frequency = math.sqrt(drawn * stiffness / surface) if swings else 0.01
        impedance = stiffness / (surface * frequency)
        start = min(_START_SURGE * impedance * sizes.flow, 0.1 * sizes.head)
        row = {"first": NONE, "flow_slot": model.slots[f"{name}.flow"], "impedance": impedance}
        row |= {"base": _SURGE_BASE * sizes.resolution, "gain": _SURGE_GAIN}
        row["start"] = start if swings else (tank.top - tank.bottom) / 4
        yield row, in_head
        if swings:
            yield row, in_flow / frequency


def _surface(model: Model, sizes: Scales, tank: Storage) -> tuple[float, float]:
    """A tank's usual area, and the head that a metre of its level makes."""
    levels, areas, volumes = storage_table(model.plant, tank)
    level = getattr(tank, "level", None) or (tank.bottom + tank.top) / 2
    surface = float(np.interp(level, levels, areas))
    if not isinstance(tank, AirCushion):
        return surface, 1.0
    air = float(np.diff(np.interp([level, tank.top], levels, volumes))[0])
    lakes = [lake.level for lake in model.plant.all(Reservoir).values()]
    pressure = max(lakes, default=level + sizes.head) - level + 10
    return surface, 1 + tank.polytropic_exponent * max(pressure, 10) * surface / air


def _raised(model: Model, mobility: dict[str, float], raised: str) -> dict[str, float]:
    """Heads at the nodes when one free surface stands a metre above all others."""
    parts = model.plant.elements
    nodes = sorted({node for part in parts.values() for node in part.nodes})
    free = 100 * max(mobility.values(), default=1.0)
    matrix = 1e-12 * min(mobility.values(), default=1.0) * np.eye(len(nodes))
    for name, part in parts.items():
        if len(part.nodes) == 2 and not isinstance(part, Machine | ReliefValve):
            ends = [nodes.index(node) for node in part.nodes]
            matrix[np.ix_(ends, ends)] += mobility.get(name, free) * np.array([[1, -1], [-1, 1]])
    for part in parts.values():
        if isinstance(part, Reservoir | Storage):
            matrix[nodes.index(part.node)] = np.array(nodes) == part.node
    heads = np.linalg.solve(matrix, (np.array(nodes) == raised).astype(float))
    return dict(zip(nodes, heads.tolist(), strict=True))
