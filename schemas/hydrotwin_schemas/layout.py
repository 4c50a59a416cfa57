"""Which quantities a snapshot holds, and how any other address follows from them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrotwin_schemas.address import Address
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import SURROUNDINGS, Plant

_STATION_SPACING = 25.0
_MOST_INTERVALS = 20


class Recipe(NamedTuple):
    """value = Σ weight × column + offset. No weight is negative, so extremes map to extremes."""

    columns: tuple[str, ...]
    weights: tuple[float, ...]
    offset: float = 0.0


class Layout:
    """Every element's quantities, and head and flow at evenly spaced stations on each pipe."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.stations = {name: _stations(pipe) for name, pipe in plant.all(Pipe).items()}
        """Distances from each pipe's start. Arrays over stations run through these in order."""
        scalars = [f"{name}.{q}" for name, known in SURROUNDINGS.items() for q in known]
        scalars += [f"{name}.{q}" for name, part in plant.elements.items() for q in part.quantities]
        heads, flows = (
            [
                self.station(name, quantity, i)
                for name, x in self.stations.items()
                for i in range(len(x))
            ]
            for quantity in ("head", "flow")
        )
        self.addresses = (*scalars, *heads, *flows)
        self.index = {address: column for column, address in enumerate(self.addresses)}
        self.heads = slice(len(scalars), len(scalars) + len(heads))
        self.flows = slice(self.heads.stop, len(self.addresses))
        ends = np.cumsum([0, *(len(x) for x in self.stations.values())])
        self.spans = {name: slice(ends[i], ends[i + 1]) for i, name in enumerate(self.stations)}
        """Each pipe's part of an array over stations."""

    def station(self, pipe: str, quantity: str, i: int) -> str:
        positions = self.stations[pipe]
        where = "start" if i == 0 else "end" if i == len(positions) - 1 else f"{positions[i]:.9g}m"
        return f"{pipe}.{quantity}@{where}"

    def recipe(self, text: str) -> Recipe:
        """How to compute an address. Pressure and stress are for water of the file's density."""
        address = self.plant.address(text)
        if address.position is None:
            column = f"{address.element}.{address.quantity}"
            if column not in self.index:
                raise InputError(f"the model does not compute {column}")
            return Recipe((column,), (1.0,))
        base, factor, datum = along_pipe(self.plant, address)
        if address.quantity in ("pressure", "stress"):
            factor *= self.plant.water.density
        positions = self.stations[address.element]
        i = min(int(np.searchsorted(positions, address.position, "right")), len(positions) - 1)
        share = float((address.position - positions[i - 1]) / (positions[i] - positions[i - 1]))
        parts = [(j, weight) for j, weight in ((i - 1, 1 - share), (i, share)) if weight > 1e-7]
        columns = tuple(self.station(address.element, base, j) for j, _ in parts)
        weights = (factor,) if len(parts) == 1 else tuple(factor * weight for _, weight in parts)
        return Recipe(columns, weights, -factor * datum)


def along_pipe(plant: Plant, address: Address) -> tuple[str, float, float]:
    """A pipe's quantity as factor × (head or flow − datum); pressure and stress per density."""
    pipe, x = plant.all(Pipe)[address.element], address.position or 0.0
    if address.quantity in ("head", "flow"):
        return address.quantity, 1.0, 0.0
    if address.quantity == "velocity":
        return "flow", float(4 / (np.pi * pipe.along("diameter", x) ** 2)), 0.0
    wall = float(pipe.stress_per_pressure(x)) if address.quantity == "stress" else 1.0
    return "head", plant.gravity * wall, float(pipe.along("elevation", x))


def _stations(pipe: Pipe) -> NDArray[np.float64]:
    # An even number of intervals puts a station mid-pipe.
    intervals = min(_MOST_INTERVALS, 2 * int(pipe.length / (2 * _STATION_SPACING))) or 1
    return np.asarray(np.round(np.linspace(0, pipe.length, intervals + 1), 6))
