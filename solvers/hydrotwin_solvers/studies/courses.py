"""How an event's peaks depend on the moment at which it comes, within one period of the surge.

The event is run once in full on a fine grid, as if it came now. For later moments, a medium grid
follows the water hammer while the gates move, and a coarse one the surge after it.
"""

import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.scenario import Event
from hydrotwin_solvers.alerts.limits import Limit
from hydrotwin_solvers.hydraulics.grid import loose_grid, usual_step
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.studies.coarse import coarse_model
from hydrotwin_solvers.studies.fork import Fork, spread
from hydrotwin_solvers.studies.manoeuvres import Script, script
from hydrotwin_solvers.studies.peaks import PeakReader, Peaks, worst_of
from hydrotwin_solvers.studies.splines import monotone, smooth

_REACHES = 100
# Intervals in one surge period: a spline through them finds a sine's crest within 1%.
_TIMINGS = 6
_MOMENTS = 241
_CLOSER = np.array([0.25, 0.5, 0.75])
_MOST_EDGES = 3
_MEMBERS = 6
_MOST_PLANTS = 128

Events = tuple[Event, ...]


class Course(NamedTuple):
    peaks: Peaks
    """[moment, limit]."""
    warnings: list[str]


class _Scan(NamedTuple):
    times: Vector
    peaks: Peaks
    """[time, limit]."""


class _CheapModels(threading.local):
    """They depend on the plant alone, and cost as much to build as to run. A model has scratch
    space, so each thread keeps its own.
    """

    def __init__(self) -> None:
        self._by_plant: dict[str, tuple[Model, PeakReader, PeakReader]] = {}

    def of(self, fork: Fork, limits: list[Limit]) -> tuple[Model, PeakReader, PeakReader]:
        """The twin's own, the coarse one and the medium one."""
        plant, key = fork.plant, fork.plant.model_dump_json(exclude={"signals"}, warnings=False)
        if key not in self._by_plant or self._by_plant[key][0].grid != fork.grid:
            if len(self._by_plant) >= _MOST_PLANTS:
                self._by_plant.clear()
            step = usual_step(plant, _REACHES)
            coarse = coarse_model(plant, fork.periods, step)
            # Members differ in wave speed, for which a fitted grid has no room.
            medium = Model(plant, loose_grid(plant, min(1.5 * step, coarse.time_step)))
            self._by_plant[key] = fork.model, PeakReader(coarse, limits), PeakReader(medium, limits)
        return self._by_plant[key]


_CHEAP_MODELS = _CheapModels()


class Forecaster:
    def __init__(self, fork: Fork, limits: list[Limit]) -> None:
        self._periods = fork.periods
        own, self._coarse, self._medium = _CHEAP_MODELS.of(fork, limits)
        self.model, self.state = fork.fitted(reaches=_REACHES, own=own)
        self._fine = PeakReader(self.model, limits)
        coarse, medium, states = self._coarse.model, self._medium.model, fork.states[: _MEMBERS + 1]
        self._members, self._medium_members = (m.adopt(own, states) for m in (coarse, medium))
        self.moments = np.linspace(0, self._periods.surge, _MOMENTS if self._periods.surge else 1)
        self._timings = np.linspace(0, self._periods.surge, _TIMINGS + 1)[: len(self.moments)]
        self._starts = self._drift(self._timings)
        later = medium.adopt(coarse, self._starts[1:])
        self._medium_starts = np.vstack([self._medium_members[0], later])
        self._slow = np.array([limit.aspect != "overspeed" for limit in limits], bool)
        self._capping = np.array([limit.aspect in ("overflow", "vapour") for limit in limits], bool)

    def script(self, events: Events) -> Script:
        return script(self.model, self.state, events)

    def course(self, events: Events, sudden: bool) -> Course | None:
        """None if a run broke down. A `sudden` event has its hammer simulated at every timing."""
        programme, _, busy = self.script(events)
        now, transient = self._fine.run(self.state, programme, busy + self._periods.first_crest)
        scans = [self._scan_surge(events)]
        if sudden and len(self._timings) > 1:
            scans.append(_Scan(self._timings, self._hammer(events, self._medium_starts)))
        if not all(np.isfinite(run.excess).all() for run in (now, *(scan.peaks for scan in scans))):
            return None
        peaks, _ = worst_of(self._lifted(scans, now))
        # The present moment has been run in full, and knows best where its peaks are.
        present, _ = worst_of([now.row(0), peaks.row(0)])
        for field, values in zip(peaks, present, strict=True):
            field[0] = values
        return Course(peaks, transient.warnings)

    def later_excess(self, events: Events, course: Course, moment: int, periods: int) -> Vector:
        """At the same phase of the next periods, [period, limit], as the surge dies down."""
        times = self.moments[moment] + self._periods.surge * np.arange(periods + 1)
        excess = self._surge(events, self._drift(np.append(0.0, times))[1:]).excess
        return np.asarray(course.peaks.excess[moment] + excess[1:] - excess[0])

    def deviation(self, events: Events) -> Vector:
        """Of each limit's peak over the twin's ensemble, if the events come now."""
        hammer = self._hammer(events, self._medium_members[1:])
        return np.maximum(
            spread(hammer.excess), spread(self._surge(events, self._members[1:]).excess)
        )

    def _scan_surge(self, events: Events) -> _Scan:
        """More closely where a limit that caps its value begins or ceases to be broken."""
        peaks = self._surge(events, self._starts)
        broken = peaks.excess[:, self._capping] > 0
        edges = np.flatnonzero((broken[:-1] != broken[1:]).any(axis=1))[:_MOST_EDGES]
        if not len(edges):
            return _Scan(self._timings, peaks)
        more = (self._timings[edges, None] + self._timings[1] * _CLOSER).ravel()
        closer = self._surge(events, self._drift(np.append(0.0, more))[1:])
        order = np.argsort(times := np.append(self._timings, more))
        return _Scan(times[order], Peaks(*np.concatenate([peaks, closer], axis=1)[:, order]))

    def _lifted(self, scans: list[_Scan], now: Peaks) -> Iterator[Peaks]:
        """The cheap runs at every moment, raised by what they miss of the full run's peaks."""
        first, _ = worst_of(scan.peaks.row(0) for scan in scans)
        for times, run in scans:
            sizes = {}
            for field in "excess", "extreme":
                full, own = getattr(now, field)[0], getattr(run, field)
                missed = np.maximum(full - getattr(first, field), 0.0)
                # Long steps overstate a rotor's run-up, so they only say how it varies.
                sizes[field] = own + np.where(self._slow, missed, full - own[0])
            yield self._between(times, run._replace(**sizes))

    def _hammer(self, events: Events, states: Vector) -> Peaks:
        programme, _, busy = script(self._medium.model, states[0], events)
        return self._medium.run(states, programme, busy + 2 * self._periods.reflection)[0]

    def _drift(self, times: Vector) -> Vector:
        """The coarse state at these times, if nothing is moved."""
        states = [self._members[0]]
        for seconds in np.diff(times):
            states.append(states[-1].copy())
            if seconds:
                self._coarse.model.advance(states[-1][None], seconds)
        return np.array(states)

    def _surge(self, events: Events, states: Vector) -> Peaks:
        programme, _, busy = script(self._coarse.model, states[0], events)
        return self._coarse.run(states, programme, busy + self._periods.both_ways)[0]

    def _between(self, times: Vector, peaks: Peaks) -> Peaks:
        """From the timings to all moments: sizes by splines, places from the nearest."""
        if len(self.moments) == 1:
            return peaks
        # A cubic spline finds a crest between two timings, but also dips where there is none.
        excess, extreme = (
            np.maximum(*(spline(times, sizes, self.moments) for spline in (smooth, monotone)))
            for sizes in (peaks.excess, peaks.extreme)
        )
        # A capped value does not tell how far its limit is broken, so it counts to the next timing.
        after = np.searchsorted(times, self.moments - 1e-9)
        before = np.searchsorted(times, self.moments + 1e-9) - 1
        held = np.maximum(peaks.excess[before], peaks.excess[after])
        excess = np.where(self._capping & (held > 0), held, excess)
        nearest = np.abs(self.moments[:, None] - times).argmin(axis=1)
        return Peaks(*(field[nearest] for field in peaks))._replace(excess=excess, extreme=extreme)
