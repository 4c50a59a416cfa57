"""Which parts of a waterway reach which."""

from collections.abc import Collection

import numpy as np

from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import Reservoir, Storage
from hydrotwin_schemas.elements.valves import ReliefValve, Stroked
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.assimilation.kernel.records import Matrix
from hydrotwin_solvers.hydraulics.model import Model


def free_surfaces(plant: Plant) -> set[str]:
    return {part.node for part in plant.elements.values() if isinstance(part, Reservoir | Storage)}


def regions(plant: Plant, barriers: Collection[str]) -> list[set[str]]:
    """The groups of nodes that stay joined without these elements."""
    groups = {node: {node} for part in plant.elements.values() for node in part.nodes}
    for name, part in plant.elements.items():
        if len(part.nodes) == 2 and name not in barriers:
            joined = groups[part.nodes[0]] | groups[part.nodes[1]]
            groups |= dict.fromkeys(joined, joined)
    return [nodes for node, nodes in groups.items() if node == min(nodes)]


def hammered_nodes(plant: Plant) -> set[str]:
    """Those that a gate's waves reach without passing a free surface."""
    surfaces = free_surfaces(plant)
    gates = {node for gate in plant.all(Stroked).values() for node in gate.nodes} - surfaces
    barriers = [name for name, part in plant.elements.items() if surfaces.intersection(part.nodes)]
    return {node for nodes in regions(plant, barriers) if nodes & gates for node in nodes}


def seen_slots(model: Model, measured: Collection[str]) -> Matrix:
    """1 for each slot, but 0 on a side of the units where none of these elements is.

    Whatever the members say of that water and the sensors is chance, and would set it swinging.
    """
    plant, seen = model.plant, np.ones(model.size)
    units = [
        name for name, part in plant.elements.items() if isinstance(part, Machine | ReliefValve)
    ]
    sensed = {plant.elements[name].nodes[0] for name in measured}
    unseen = {node for nodes in regions(plant, units) if not nodes & sensed for node in nodes}
    owners = {f"node {node}" for node in unseen}
    owners |= {name for name, tank in plant.all(Storage).items() if tank.node in unseen}
    seen[[slot for name, slot in model.slots.items() if name.split(".")[0] in owners]] = 0
    for name, pipe in plant.all(Pipe).items():
        if pipe.start in unseen:
            seen[model.heads(name)] = seen[model.flows(name)] = 0
    return seen
