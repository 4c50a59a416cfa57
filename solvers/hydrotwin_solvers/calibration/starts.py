"""How a passage's first state may differ from the steady one: the tanks may be swinging."""

import math
from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import AirCushion, Reservoir, Storage
from hydrotwin_schemas.elements.valves import Stroked
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.hydraulics.model import Model

_MOST_SWING = 20.0
# Beside a pipe's area over length, in metres.
_OPEN_VALVE, _STRAY = 1e3, 1e-9


class Swing(NamedTuple):
    """The heads at the nodes, in a rigid water column, when one tank stands a metre higher."""

    tank: str
    heads: dict[str, float]
    height: float
    flow: float
    """How far the tank's head and inflow are likely to be from the steady ones."""


def swings(plant: Plant, shut: set[str]) -> list[Swing]:
    nodes = list(dict.fromkeys(node for part in plant.elements.values() for node in part.nodes))
    joins = _STRAY * np.eye(len(nodes))
    for name, part in plant.elements.items():
        if len(part.nodes) == 2 and name not in shut and not isinstance(part, Machine):
            ends = [nodes.index(node) for node in part.nodes]
            ease = _ease(part) if isinstance(part, Pipe) else _OPEN_VALVE
            joins[np.ix_(ends, ends)] += ease * np.array([[1, -1], [-1, 1]])
    lakes = {lake.node for lake in plant.all(Reservoir).values()}
    tanks = {name: tank for name, tank in plant.all(Storage).items() if tank.node not in lakes}
    for node in lakes | {tank.node for tank in tanks.values()}:
        joins[nodes.index(node)] = np.eye(len(nodes))[nodes.index(node)]
    heads = np.linalg.inv(joins)
    rated = [gate.rated_flow for gate in plant.all(Machine).values()]
    flow = 0.5 * (sum(rated) or max((g.rated_flow for g in plant.all(Stroked).values()), default=1))
    return [
        Swing(
            name,
            dict(zip(nodes, heads[:, nodes.index(tank.node)].tolist(), strict=True)),
            _MOST_SWING
            if isinstance(tank, AirCushion)
            else min((tank.top - tank.bottom) / 4, _MOST_SWING),
            flow,
        )
        for name, tank in tanks.items()
    ]


def _ease(pipe: Pipe) -> float:
    """Area over length: how readily a difference of head accelerates its water."""
    return float(math.pi / 4 * np.mean(pipe.corners("diameter")[1] ** 2) / pipe.length)


def disturb(model: Model, state: Vector, swing: Swing, height: float, flow: float) -> None:
    """Raise a tank's head by `height` and its inflow by `flow`, with the waterway following.

    The flows are those that the same heads would build up, so they balance at every junction.
    """
    plant, heads, slots = model.plant, swing.heads, model.slots
    pipes = plant.all(Pipe)
    flows = {name: _ease(p) * (heads[p.end] - heads[p.start]) for name, p in pipes.items()}
    largest = max(map(abs, flows.values()), default=0.0)
    scale = flow / largest if largest > 1e3 * _STRAY else 0.0
    for node, head in heads.items():
        state[slots[f"node {node}.head"]] += height * head
    for name, pipe in pipes.items():
        share = np.linspace(heads[pipe.start], heads[pipe.end], len(state[model.heads(name)]))
        state[model.heads(name)] += height * share
        state[model.flows(name)] += scale * flows[name]
    tanks = plant.all(Storage)
    for name, tank in tanks.items():
        into = sum(
            flows[n] * ((p.end == tank.node) - (p.start == tank.node)) for n, p in pipes.items()
        )
        state[slots[f"{name}.flow"]] += scale * into
    tank, level = tanks[swing.tank], slots[f"{swing.tank}.level"]
    if isinstance(tank, AirCushion):
        air = state[slots[f"{swing.tank}.air_pressure"]] + plant.atmosphere
        weight = plant.water.density * plant.gravity
        height /= 1 + tank.polytropic_exponent * air / (weight * (tank.top - tank.level))
    state[level] += height
