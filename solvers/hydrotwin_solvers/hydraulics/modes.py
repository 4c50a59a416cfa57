"""Natural periods of a waterway, without losses and with its units and outlets shut."""

import math
from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import AirCushion, Reservoir, Storage
from hydrotwin_schemas.elements.valves import ReliefValve
from hydrotwin_solvers.hydraulics.build_waterway import storage_table
from hydrotwin_solvers.hydraulics.grid import travel_times
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.pipe_properties import diameters

_REACHES = 300
# Stands in for the water in a valve or under a tank, whose inertia nothing states: L/A in 1/m.
_NO_INERTIA = 1e-4
_NO_STORAGE = 1e-9


class Mode(NamedTuple):
    period: float
    surge: bool
    """Most of its energy is stored in free surfaces; otherwise it is water hammer."""
    element: str
    """The tank or pipe that stores most."""


class _Circuit:
    """Storages C at points, joined by inertias L: C·d²H/dt² = −Σ ΔH/L."""

    def __init__(self) -> None:
        self.points: dict[object, int] = {}
        self.columns: list[tuple[int, int, float]] = []
        self.stores: list[tuple[str, int, float]] = []

    def point(self, key: object) -> int:
        return self.points.setdefault(key, len(self.points))

    def join(self, one: object, other: object, inertia: float) -> None:
        self.columns.append((self.point(one), self.point(other), inertia))

    def store(self, element: str, key: object, area: float) -> None:
        self.stores.append((element, self.point(key), area))


def natural_modes(model: Model, state: Vector, most: int = 8) -> list[Mode]:
    """The slowest modes about a state, which sets the tanks' areas and which valves are open."""
    circuit = _circuit(model, state)
    size = len(circuit.points)
    stiffness, storage = np.zeros((size, size)), np.full(size, _NO_STORAGE)
    for one, other, inertia in circuit.columns:
        stiffness[np.ix_([one, other], [one, other])] += np.array([[1, -1], [-1, 1]]) / inertia
    for _, point, area in circuit.stores:
        storage[point] += area
    fixed = [circuit.points.get(lake.node, -1) for lake in model.plant.all(Reservoir).values()]
    free = np.setdiff1d(np.arange(size), fixed)
    # Shifted and inverted, the slowest modes become the largest, and so the most exact.
    root, shift = np.sqrt(storage[free]), 1e-3
    shifted = stiffness[np.ix_(free, free)] + shift * np.diag(storage[free])
    inverses, shapes = np.linalg.eigh(root[:, None] * np.linalg.inv(shifted) * root)

    modes: list[Mode] = []
    for inverse, shape in zip(inverses[::-1], shapes.T[::-1], strict=True):
        # A body of water that is cut off can rise as a whole, which is no oscillation.
        if (squared := 1 / max(inverse, 1e-12) - shift) < 1e-7:
            continue
        heads = np.zeros(size)
        heads[free] = shape / root
        energy: dict[str, float] = {}
        for element, point, area in circuit.stores:
            energy[element] = energy.get(element, 0.0) + area * heads[point] ** 2
        if sum(energy.values()) < 0.5 or len(modes) == most:
            break
        surge = sum(energy[name] for name in model.plant.all(Storage)) > 0.5
        modes.append(
            Mode(2 * math.pi / math.sqrt(squared), surge, max(energy, key=energy.__getitem__))
        )
    return modes


def _circuit(model: Model, state: Vector) -> _Circuit:
    plant, circuit, times = model.plant, _Circuit(), travel_times(model.plant)
    for name, part in plant.elements.items():
        if isinstance(part, Pipe):
            reaches = math.ceil(_REACHES * times[name] / sum(times.values()))
            areas, spacing = math.pi * diameters(part, reaches) ** 2 / 4, part.length / reaches
            points = [part.start, *((name, i) for i in range(1, reaches)), part.end]
            for i, area in enumerate(areas):
                circuit.join(points[i], points[i + 1], (spacing / (plant.gravity * area)).mean())
                elastic = plant.gravity * area.mean() * spacing * (times[name] / part.length) ** 2
                circuit.store(name, points[i], elastic / 2)
                circuit.store(name, points[i + 1], elastic / 2)
        elif isinstance(part, Storage):
            riser = part.riser and part.riser.length / (math.pi * part.riser.diameter**2 / 4)
            circuit.join(part.node, (name, 0), (riser or _NO_INERTIA) / plant.gravity)
            circuit.store(name, (name, 0), _effective_area(model, state, name, part))
        elif len(part.nodes) == 2 and not isinstance(part, Machine | ReliefValve):
            opening = model.slots.get(f"{name}.opening")
            if opening is None or state[opening] > 0:
                circuit.join(part.nodes[0], part.nodes[1], _NO_INERTIA / plant.gravity)
    return circuit


def _effective_area(model: Model, state: Vector, name: str, tank: Storage) -> float:
    levels, areas, volumes = storage_table(model.plant, tank)
    area = float(np.interp(state[model.slots[f"{name}.level"]], levels, areas))
    if not isinstance(tank, AirCushion):
        return area
    pressure = state[model.slots[f"{name}.air_pressure"]] + model.plant.atmosphere
    air = volumes[-2] - state[model.slots[f"{name}.volume"]]
    air_head = pressure / (model.plant.water.density * model.plant.gravity)
    return float(area / (1 + tank.polytropic_exponent * air_head * area / air))
