"""How close a transient came to each of the plant's limits."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import Forebay, Storage
from hydrotwin_schemas.units import Dimension
from hydrotwin_solvers.hydraulics.build_waterway import storage_table, vapour_depth
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.hydraulics.transient import Transient

Aspect = Literal["over_pressure", "vapour", "overflow", "air_intake", "overspeed"]

# A limit that stops a value, as vapour stops the pressure, counts as broken once it is reached.
_TOUCH = 1e-6


class Margin(NamedTuple):
    subject: str
    aspect: Aspect
    dimension: Dimension
    value: float
    """The extreme, in SI; on a pipe, at the place with the least margin."""
    limit: float | None
    """None where the plant file states none."""
    position: float | None = None
    time: float | None = None

    @property
    def margin(self) -> float | None:
        """Positive on the safe side."""
        if self.limit is None:
            return None
        return (self.value - self.limit) * (1 if self.aspect in ("vapour", "air_intake") else -1)

    @property
    def broken(self) -> bool:
        return self.margin is not None and not self.margin > _TOUCH


class PressureEnvelope(NamedTuple):
    """Along one pipe, at its grid points and at the corners of its profiles."""

    positions: Vector
    elevation: Vector
    initial: Vector
    """Heads, like the next two."""
    highest: Vector
    lowest: Vector


def pipe_envelope(transient: Transient, name: str, member: int = 0) -> PressureEnvelope:
    model = transient.model
    pipe, grid, span = model.plant.all(Pipe)[name], model.positions(name), model.heads(name)
    positions = np.union1d(grid, pipe.corners("elevation")[0])
    if pipe.max_pressure is not None:
        positions = np.union1d(positions, pipe.corners("max_pressure")[0])
    heads = (transient.initial_heads, *transient.envelope)
    along = (np.interp(positions, grid, values[member, span]) for values in heads)
    return PressureEnvelope(positions, pipe.along("elevation", positions), *along)


def margins(transient: Transient, member: int = 0) -> list[Margin]:
    """The same rows in the same order for every run of a plant."""
    return [*_pipes(transient, member), *_tanks(transient, member), *_rotors(transient, member)]


def _pipes(transient: Transient, member: int) -> Iterator[Margin]:
    model = transient.model
    weight = transient.states[member, model.slots["water.density"]] * model.plant.gravity
    for name, pipe in model.plant.all(Pipe).items():
        along = pipe_envelope(transient, name, member)
        high, low = (weight * (head - along.elevation) for head in (along.highest, along.lowest))
        design = None if pipe.max_pressure is None else pipe.along("max_pressure", along.positions)
        i = int(np.argmax(high if design is None else high - design))
        limit, where = None if design is None else float(design[i]), float(along.positions[i])
        yield Margin(name, "over_pressure", Dimension.PRESSURE, float(high[i]), limit, where)
        i, vapour = int(np.argmin(low)), -weight * vapour_depth(model.plant)
        lowest = max(low[i], vapour) if model.plant.water.column_separation else low[i]
        yield Margin(
            name, "vapour", Dimension.PRESSURE, float(lowest), vapour, float(along.positions[i])
        )


def _extreme(transient: Transient, member: int, address: str) -> list[float]:
    """Lowest, its time, highest, its time."""
    return [float(field[member, transient.watched.index(address)]) for field in transient.extremes]


def _tanks(transient: Transient, member: int) -> Iterator[Margin]:
    plant = transient.model.plant
    for name, tank in plant.all(Storage).items():
        low, low_at, high, high_at = _extreme(transient, member, f"{name}.level")
        drains = isinstance(tank, Forebay) and tank.drains_into
        bottom = float(storage_table(plant, tank)[0][0]) if drains else tank.bottom
        yield Margin(name, "overflow", Dimension.LENGTH, high, tank.top, time=high_at)
        yield Margin(name, "air_intake", Dimension.LENGTH, low, bottom, time=low_at)


def _rotors(transient: Transient, member: int) -> Iterator[Margin]:
    for name, unit in transient.model.plant.all(Machine).items():
        if unit.inertia:
            low, low_at, high, high_at = _extreme(transient, member, f"{name}.speed")
            speed, time = max((high, high_at), (-low, low_at))
            yield Margin(name, "overspeed", Dimension.ROTATION, speed, unit.max_speed, time=time)
