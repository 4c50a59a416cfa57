"""Run load cases at high and low water, each at its worst timing."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.elements.surfaces import Storage
from hydrotwin_schemas.errors import InputError, suggest
from hydrotwin_schemas.lookahead import Peak
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_solvers.hydraulics.grid import fitted_grid
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.scenarios import initial_state
from hydrotwin_solvers.hydraulics.transient import Transient, run_transient, usual_probes
from hydrotwin_solvers.studies.cases import Case, load_cases, waters
from hydrotwin_solvers.studies.coarse import coarse_model
from hydrotwin_solvers.studies.envelopes import Envelopes, enclose, envelopes
from hydrotwin_solvers.studies.manoeuvres import Powerhouse, Script, closing_time, later, script
from hydrotwin_solvers.studies.peaks import (
    PeakReader,
    Peaks,
    describe,
    design_limits,
    tightness,
    worst_of,
)
from hydrotwin_solvers.studies.periods import plant_periods
from hydrotwin_solvers.studies.search import worst_values

_SEARCH_REACHES = 100
_SURGE_SAMPLES = 16
_HAMMER_SAMPLES = (8, 64)
_LOAD_SAMPLES = 10
# Reflections after the last movement within which the water hammer has peaked.
_REFLECTIONS = 6
_MOST_ROWS = 5000


class Series(NamedTuple):
    """The levels, and the pressure that moved most, in the run that came closest to a limit."""

    times: Vector
    values: dict[str, Vector]


@dataclass
class CaseResult:
    """One case at one water level."""

    case: Case
    water: str
    problem: str = ""
    """Why it could not be run; the rest is then empty."""
    peaks: list[Peak] = field(default_factory=list)
    """In the order of `design_limits`."""
    timings: list[str] = field(default_factory=list)
    """For each peak, the delay or opening that the search found for it."""
    envelopes: Envelopes = field(default_factory=dict)
    series: Series | None = None
    warnings: list[str] = field(default_factory=list)


def chosen_cases(plant: Plant, ids: Sequence[str] = ()) -> list[Case]:
    cases = load_cases(plant)
    known = list(dict.fromkeys(case.id for case in cases))
    if not known:
        raise plant.error(("elements",), "there is no unit or valve, so no load case to study")
    if not design_limits(plant):
        raise plant.error(("elements",), "there is no pipe, tank or rotor, so nothing to check")
    for name in ids:
        if name not in known:
            raise InputError(f"this plant has no load case '{name[:70]}'; {suggest(name, known)}")
    return [case for case in cases if not ids or case.id in ids]


def run_study(
    plant: Plant, ids: Sequence[str] = (), progress: Callable[[float], None] | None = None
) -> list[CaseResult]:
    cases, benches = chosen_cases(plant, ids), [Bench(*water) for water in waters(plant)]
    results = []
    for case in cases:
        for bench in benches:
            try:
                results.append(bench.run(case))
            except ValueError as error:
                results.append(CaseResult(case, bench.water, _explain(error)))
            if progress:
                progress(len(results) / (len(cases) * len(benches)))
    return results


def _explain(error: ValueError) -> str:
    if not isinstance(error, InputError):
        return str(error)
    return f"{error.path[1]}: {error.cause}" if error.path[:1] == ("elements",) else error.cause


class Bench:
    """A plant at one water level: cheap models to search on, and a fine one for the results."""

    def __init__(self, water: str, plant: Plant) -> None:
        self.water = water
        self._plant, self._house, self._periods = plant, Powerhouse(plant), plant_periods(plant)
        self._limits = design_limits(plant)
        self._stated = np.array([limit.bounds is not None for limit in self._limits], bool)
        quick = Model(plant, fitted_grid(plant, reaches=_SEARCH_REACHES))
        models = Model(plant), quick, coarse_model(plant, self._periods, quick.time_step)
        self._fine, self._quick, self._coarse = (PeakReader(m, self._limits) for m in models)
        self._reflection = max(self._periods.reflection, 2 * quick.time_step)
        self._levels = [f"{name}.level" for name in plant.all(Storage)]
        self._pressures = [probe for probe in usual_probes(plant) if ".pressure@" in probe]
        self._steady: dict[tuple[int, str], Vector] = {}

    def run(self, case: Case) -> CaseResult:
        """Raises ValueError where the case needs what the plant file lacks."""
        watches = dict(self._search(case)) or {0.0: self._periods.both_ways}
        values, runs = list(watches), [self._run_finely(case, *item) for item in watches.items()]
        worst, which = worst_of(self._fine.read(run).row(0) for run in runs)
        if not np.isfinite(worst.excess).all():
            raise ValueError("the solution broke down")
        peaks = [describe(limit, worst, i) for i, limit in enumerate(self._limits)]
        closest = min(range(len(peaks)), key=lambda i: tightness(peaks[i]))
        return CaseResult(
            case,
            self.water,
            peaks=peaks,
            timings=[self._name_timing(case, values[run]) for run in which],
            envelopes=enclose(map(envelopes, runs)),
            series=self._series(runs[which[closest]]),
            warnings=max((run.warnings for run in runs), key=len),
        )

    def _search(self, case: Case) -> Iterator[tuple[float, float]]:
        """The worst values, each with how long to watch it after the last movement.

        The water hammer and the surge have their own time scales, and each its own search.
        """
        if not (case.then or case.part_load):
            return
        model, echoes = self._quick.model, _REFLECTIONS * self._reflection
        # What the plant file lacks must show here, since the search passes over what fails.
        state = self._state(model, case.initial)
        first = script(model, state, case.events)
        hammer = partial(self._try, self._quick, case, echoes)
        if not case.then:
            stroke = max(closing_time(self._house.gates[name]) for name in case.part_load)
            sudden = np.minimum(self._reflection * np.arange(0.5, 3.1, 0.5), stroke)
            spread = np.linspace(0, stroke, _LOAD_SAMPLES + 1)[1:]
            found = worst_values(hammer, [*sudden.tolist(), *spread.tolist()], self._stated)
            # Full load has a case of its own.
            full = self._plant.studies.full_load
            for seconds in [
                x for x in found if full not in self._part_loads(case, x).values()
            ] or found:
                yield seconds, self._periods.first_crest
            return
        script(model, state, [*case.events, *later(case.then, first.busy)])
        # A sequence that is under way would undo what is done to its own unit meanwhile.
        shafts = [
            {self._house.shaft(one.unit) for one in part} for part in (case.events, case.then)
        ]
        start = first.last_command + model.time_step if shafts[0] & shafts[1] else 0.0
        start = max(start, case.not_before)
        span = max(first.busy - start, 0.0) + 2 * self._reflection
        count = int(np.clip(math.ceil(2 * span / self._reflection), *_HAMMER_SAMPLES))
        delays = start + np.linspace(0, span, count + 1)
        for delay in worst_values(hammer, delays.tolist(), self._stated):
            yield delay, self._periods.first_crest
        if (period := self._periods.slowed or self._periods.filling) and not case.part_load:
            surge = partial(self._try, self._coarse, case, self._periods.both_ways)
            delays = start + np.linspace(0, span + period, _SURGE_SAMPLES + 1)
            for delay in worst_values(surge, delays.tolist(), self._stated):
                yield delay, self._periods.both_ways

    def _try(self, reader: PeakReader, case: Case, watch: float, value: float) -> Peaks | None:
        try:
            state, (programme, _, busy) = self._set_up(reader.model, case, value)
        except InputError:  # some openings have no steady state
            return None
        peaks = reader.run(state, programme, busy + watch)[0].row(0)
        return peaks if np.isfinite(peaks.excess).all() else None

    def _run_finely(self, case: Case, value: float, watch: float) -> Transient:
        model = self._fine.model
        state, (programme, last, busy) = self._set_up(model, case, value)
        duration = last + case.duration if case.duration else busy + watch
        addresses = list(dict.fromkeys([*self._fine.addresses, *self._levels, *self._pressures]))
        step = max(duration / _MOST_ROWS, model.time_step)
        return run_transient(model, state, programme, duration, addresses, step)

    def _set_up(self, model: Model, case: Case, value: float) -> tuple[Vector, Script]:
        """`value` is the delay, or for a part load the seconds of closing that are left."""
        openings = {f"{name}.opening": x for name, x in self._part_loads(case, value).items()}
        state = self._state(model, case.initial | openings)
        return state, script(model, state, [*case.events, *later(case.then, value)])

    def _state(self, model: Model, inputs: dict[str, object]) -> Vector:
        if (key := (id(model), repr(inputs))) not in self._steady:
            scenario = Scenario.model_construct(duration=1.0, schedule=inputs)
            self._steady[key] = initial_state(model, scenario)[0]
        return self._steady[key]

    def _part_loads(self, case: Case, value: float) -> dict[str, float]:
        """While a delay is searched, they are Michaud's: those that close in one reflection."""
        openings, seconds_left = {}, self._reflection if case.then else value
        for name in case.part_load:
            times, positions = np.transpose(self._house.gates[name].stroke or ((0.0, 1.0),))
            opening = float(np.interp(times[-1] - seconds_left, times, positions))
            openings[name] = min(opening, self._plant.studies.full_load)
        return openings

    def _name_timing(self, case: Case, value: float) -> str:
        openings = dict.fromkeys(f"{x:.1%}" for x in sorted(self._part_loads(case, value).values()))
        parts = [f"after {value:.1f} s"] if case.then else []
        return ", ".join(parts + [f"from {' and '.join(openings)} open"] * bool(openings))

    def _series(self, run: Transient) -> Series:
        busiest = sorted(self._pressures, key=lambda probe: np.ptp(run.series(probe)))[-1:]
        return Series(run.times, {a: run.series(a).copy() for a in (*self._levels, *busiest)})
