"""How close a transient comes to each of the plant's design limits."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.lookahead import Peak
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.alerts.limits import ABOVE, Limit, plant_limits
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.programme import Programme
from hydrotwin_solvers.hydraulics.transient import Transient, run_transient


class Peaks(NamedTuple):
    """As [..., limit]."""

    excess: Vector
    """By how much the limit is broken; negative where it is kept."""
    bound: Vector
    """The limit at that place; zero where the plant file states none."""
    position: Vector
    """NaN off a pipe."""
    initial: Vector
    """The excess at that place when the transient began."""
    extreme: Vector
    """The farthest value anywhere on the element, times the limit's sense."""
    extreme_position: Vector

    @property
    def rise(self) -> Vector:
        return self.excess - self.initial

    def row(self, index: int) -> "Peaks":
        return Peaks(*(field[index] for field in self))


def worst_of(runs: Iterable[Peaks]) -> tuple[Peaks, NDArray[np.intp]]:
    """Each limit's worst among runs of one shape, and which run that is."""
    fields, split = np.array(list(runs)), Peaks._fields.index("extreme")
    which, farthest = fields[:, 0].argmax(axis=0), fields[:, split].argmax(axis=0)
    nearest = np.take_along_axis(fields[:, :split], which[None, None], axis=0)[0]
    extremes = np.take_along_axis(fields[:, split:], farthest[None, None], axis=0)[0]
    return Peaks(*nearest, *extremes), which


def design_limits(plant: Plant) -> list[Limit]:
    """Without the inertia, the model knows no speed off the grid."""
    return [
        limit
        for limit in plant_limits(plant)
        if limit.design and (limit.aspect != "overspeed" or _inertia(plant, limit.subject))
    ]


def unchecked(plant: Plant) -> list[str]:
    """Sentences on the limits that cannot be checked."""
    units = plant.all(Machine)
    lacks = {
        "No pressure limit is checked without a max_pressure": [
            name for name, pipe in plant.all(Pipe).items() if pipe.max_pressure is None
        ],
        "No overspeed is computed without an inertia": [n for n in units if not _inertia(plant, n)],
        "No speed limit is checked without a max_speed": [
            name for name, unit in units.items() if unit.inertia and unit.max_speed is None
        ],
    }
    return [f"{lack}: {', '.join(names)}." for lack, names in lacks.items() if names]


def describe(limit: Limit, peaks: Peaks, i: int, std: float = 0.0) -> Peak:
    excess, bound, position, initial, extreme, far_position = (float(field[i]) for field in peaks)
    stated = limit.bounds is not None
    return Peak(
        subject=limit.subject,
        aspect=limit.aspect,
        side=limit.side,
        address=limit.address(None if np.isnan(position) else position),
        unit=limit.dimension.value,
        value=bound + limit.sense * excess,
        initial=bound + limit.sense * initial,
        limit=bound if stated else None,
        margin=-excess if stated else None,
        std=std,
        extreme=limit.sense * extreme,
        extreme_address=limit.address(None if np.isnan(far_position) else far_position),
    )


def tightness(peak: Peak) -> float:
    """Sorts peaks of all sorts: the share of its room to the limit that the transient leaves."""
    if peak.margin is None:
        return np.inf
    return peak.margin / (max(peak.margin, 0.0) + abs(peak.value - peak.initial) + 1e-12)


def ranked(peaks: Sequence[Peak]) -> list[int]:
    """Indices: broken limits first, then the least margin of each check, then the next of each."""
    checks: dict[str, list[int]] = {}
    for i in sorted(range(len(peaks)), key=lambda i: -peaks[i].value):
        checks.setdefault(peaks[i].aspect, []).append(i)
    keys = {}
    for indices in checks.values():
        indices.sort(key=lambda i: np.inf if (margin := peaks[i].margin) is None else margin)
        tightest = min(tightness(peaks[i]) for i in indices)
        for place, i in enumerate(indices):
            keys[i] = (peaks[i].margin is None, tightness(peaks[i]) > 0, place, tightest)
    return sorted(keys, key=keys.__getitem__)


class PeakReader:
    def __init__(self, model: Model, limits: list[Limit]) -> None:
        self.model, self.limits, self._units = model, limits, model.plant.all(Machine)
        self._lines = {
            i: _PressureLine(model, limit)
            for i, limit in enumerate(limits)
            if limit.positions is not None and limit.rule is None
        }
        self.addresses = list(
            dict.fromkeys(_address(x) for i, x in enumerate(limits) if i not in self._lines)
        )
        """What a transient must have probed, for `read`."""

    def run(self, states: Vector, programme: Programme, duration: float) -> tuple[Peaks, Transient]:
        transient = run_transient(self.model, states, programme, duration, self.addresses, duration)
        return self.read(transient), transient

    def read(self, transient: Transient) -> Peaks:
        """As [member, limit]. A run that broke down has infinite excess."""
        peaks = Peaks(*np.empty((len(Peaks._fields), len(transient.states), len(self.limits))))
        density = transient.states[:, self.model.slots["water.density"], None]
        for i, limit in enumerate(self.limits):
            if line := self._lines.get(i):
                heads = transient.envelope[0 if limit.sense == ABOVE else 1]
                found = line.worst(
                    heads, transient.initial_heads, density * self.model.plant.gravity
                )
            else:
                found = self._at_one_place(transient, limit)
            for field, values in zip(peaks, found, strict=True):
                field[:, i] = values
        peaks.excess[~np.isfinite(transient.states).all(axis=1)] = np.inf
        return peaks

    def _at_one_place(self, transient: Transient, limit: Limit) -> Peaks:
        bound = np.zeros(1) if limit.bounds is None else limit.bounds
        position = np.full(1, np.nan) if limit.positions is None else limit.positions
        first = transient.values[:, 0, transient.addresses.index(_address(limit))]
        peak = _extreme(transient, limit)
        if limit.either_way:
            # Running up to its rated speed uses none of a rotor's room.
            rated = self._units[limit.subject].rated_speed
            first = np.maximum(abs(first), np.minimum(rated, peak))
        excess, initial = (limit.sense * (value - bound) for value in (peak, first))
        return Peaks(excess, bound, position, initial, limit.sense * peak, position)


class _PressureLine:
    """A pipe's limit at its grid points and at the corners of its profiles."""

    def __init__(self, model: Model, limit: Limit) -> None:
        pipe, points = model.plant.elements[limit.subject], model.positions(limit.subject)
        assert isinstance(pipe, Pipe)
        self._sense, self._places = limit.sense, limit.places(points)
        self._elevation = pipe.along("elevation", self._places)
        stated = limit.bounds is not None
        self._bounds = limit.bound_at(self._places) if stated else np.zeros(len(self._places))
        place = self._places / points[1]
        reach = np.minimum(place.astype(int), len(points) - 2)
        self._left, self._share = model.heads(limit.subject).start + reach, place - reach

    def worst(self, heads: Vector, initial_heads: Vector, weight: Vector) -> Peaks:
        both = np.array([heads, initial_heads])
        along = both[..., self._left] * (1 - self._share) + both[..., self._left + 1] * self._share
        pressures = self._sense * weight * (along - self._elevation)
        excess = pressures - self._sense * self._bounds
        at, far = excess[0].argmax(axis=1), pressures[0].argmax(axis=1)
        peak, initial = excess[:, np.arange(len(at)), at]
        extreme = pressures[0].max(axis=1)
        return Peaks(peak, self._bounds[at], self._places[at], initial, extreme, self._places[far])


def _address(limit: Limit) -> str:
    return limit.address(None if limit.positions is None else float(limit.positions[0]))


def _extreme(transient: Transient, limit: Limit) -> Vector:
    lowest, _, highest, _ = transient.extremes
    column = transient.watched.index(_address(limit))
    if limit.either_way:
        return np.asarray(np.maximum(highest[:, column], -lowest[:, column]))
    if limit.dry_area:
        air = highest[:, transient.watched.index(f"{limit.subject}.air_drawn")]
        return lowest[:, column] - air / limit.dry_area
    return (highest if limit.sense == ABOVE else lowest)[:, column]


def _inertia(plant: Plant, name: str) -> float | None:
    unit = plant.all(Machine)[name]
    return plant.all(Machine)[getattr(unit, "shaft", None) or name].inertia
