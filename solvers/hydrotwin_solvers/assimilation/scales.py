"""The sizes of a plant, by which everything else is scaled."""

import math
from dataclasses import dataclass

import numpy as np

from hydrotwin_schemas.elements.machines import Machine, Pump
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import Reservoir
from hydrotwin_schemas.elements.valves import Rated, Stroked, Valve
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.units import Dimension
from hydrotwin_solvers.hydraulics.pipe_properties import strickler_factor


@dataclass(frozen=True)
class Scales:
    head: float
    """The gross head."""
    flow: float
    """What all units and regulating valves pass at their rated points."""
    resolution: float
    """The head that the better sensors resolve."""
    regulating: tuple[str, ...]
    """The units, and those valves that take a good part of the head even when open."""


def sigma(plant: Plant, signal_id: str) -> float:
    signal = plant.signals[signal_id]
    return abs(plant.conversion(signal_id).factor / signal.scale) * signal.sigma


def per_metre(plant: Plant, address: str) -> float | None:
    """How much a quantity changes with a metre of head, if it is some form of head."""
    where, weight = plant.address(address), plant.water.density * plant.gravity
    if where.quantity == "stress":
        return weight * float(
            plant.all(Pipe)[where.element].stress_per_pressure(where.position or 0)
        )
    return {Dimension.LENGTH: 1.0, Dimension.PRESSURE: weight}.get(where.dimension)


def area(pipe: Pipe) -> float:
    return math.pi * float(pipe.corners("diameter")[1].mean()) ** 2 / 4


def resistance(plant: Plant, pipe: Pipe) -> float:
    """Head loss over flow squared by the drawings; with a roughness, at a usual 3 m/s."""
    bore = float(pipe.corners("diameter")[1].mean())
    factor = pipe.friction_factor or 0.0
    if pipe.strickler:
        factor = float(strickler_factor(pipe.strickler, np.array(bore), plant.gravity))
    elif pipe.roughness is not None:
        smooth = 5.74 / (3 * bore / plant.water.viscosity) ** 0.9
        factor = 0.25 / math.log10(pipe.roughness / (3.7 * bore) + smooth) ** 2
    return (factor * pipe.length / bore + pipe.local_loss) / (2 * plant.gravity * area(pipe) ** 2)


def scales(plant: Plant) -> Scales:
    levels = [reservoir.level for reservoir in plant.all(Reservoir).values()] or [0.0]
    rated = [part.rated_head for part in plant.all(Rated).values()]
    head = max([*rated, max(levels) - min(levels), 1.0])
    regulating = {
        name: gate
        for name, gate in plant.all(Stroked).items()
        if isinstance(gate, Machine) or (isinstance(gate, Valve) and gate.rated_head > 0.1 * head)
    }
    flow: float = sum(gate.rated_flow for gate in regulating.values() if not isinstance(gate, Pump))
    flow = flow or sum(part.rated_flow for part in plant.all(Rated).values())
    flow = flow or max([2 * area(pipe) for pipe in plant.all(Pipe).values()], default=1.0)
    heads = sorted(
        sigma(plant, name) / factor
        for name, signal in plant.signals.items()
        if signal.measures and (factor := per_metre(plant, signal.address))
    )
    resolution = min(heads[len(heads) // 4], 2e-3 * head) if heads else 2e-4 * head
    return Scales(head, flow, resolution, tuple(regulating))
