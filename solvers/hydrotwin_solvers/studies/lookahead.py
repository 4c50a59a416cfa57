"""What the worst credible events would do, from the twin's state: now, and as the surge runs on.

Each event is run once on a fine grid, as if it came now. A coarse model then tells how its peaks
change with the moment at which it comes, and how they vary over the twin's ensemble.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from hydrotwin_schemas.lookahead import LookAhead, Margin, Outcome
from hydrotwin_schemas.scenario import Event
from hydrotwin_solvers.alerts.margins import SAFE_DEVIATIONS, severity
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.studies.coarse import coarse_model
from hydrotwin_solvers.studies.fork import Fork
from hydrotwin_solvers.studies.manoeuvres import Powerhouse, event, later, script
from hydrotwin_solvers.studies.peaks import (
    PeakReader,
    Peaks,
    describe,
    design_limits,
    tightness,
    unchecked,
    worst_of,
)

_REACHES = 100
_TIMINGS = 6
"""Intervals in one surge period. A spline through them finds a sine's crest within 1%."""
_MOMENTS = 241
_MEMBERS = 8
_LATER_PERIODS = 3


class _Case(NamedTuple):
    title: str
    events: tuple[Event, ...]
    trip: bool = True
    """Otherwise it is a load change, which the operator chooses to make."""


class _Course(NamedTuple):
    """One case's peaks."""

    case: _Case
    now: Peaks
    excess: Vector
    """[moment, limit]."""
    correction: Vector
    """What the fine grid adds to the coarse one's excess."""


def look_ahead(fork: Fork) -> LookAhead:
    if reason := fork.unusable():
        return LookAhead(t=fork.t, available=False, reason=reason)
    return _Future(fork).look()


class _Future:
    def __init__(self, fork: Fork) -> None:
        self._fork, self._plant, self._periods = fork, fork.plant, fork.periods
        self._limits = design_limits(fork.plant)
        self._stated = np.array([limit.bounds is not None for limit in self._limits], bool)
        fine, self._state = fork.fitted(reaches=_REACHES)
        coarse = coarse_model(fork.plant, fork.periods, fine.time_step)
        self._fine, self._coarse = (PeakReader(model, self._limits) for model in (fine, coarse))
        self._members = coarse.adopt(fork.model, fork.states[: _MEMBERS + 1])
        self._moments = np.linspace(0, self._periods.surge, _MOMENTS if self._periods.surge else 1)
        self._timings = np.linspace(0, self._periods.surge, _TIMINGS + 1)[: len(self._moments)]
        self._starts = self._drift(self._members[0], self._timings)
        self._notes = [*fork.doubts(), *unchecked(fork.plant)]

    def look(self) -> LookAhead:
        cases = list(self._credible_cases())
        if not (cases and cases[0].trip):
            return LookAhead(t=self._fork.t, available=False, reason=self._notes[-1])
        courses = [self._course(case) for case in cases]
        if not all(np.isfinite(course.excess).all() for course in courses):
            reason = "The simulation from this state broke down."
            return LookAhead(t=self._fork.t, available=False, reason=reason)
        std = self._uncertainty(courses)
        margins = self._margins([course for course in courses if course.case.trip], std)
        wait, window = self._safe_window(courses, std)
        return LookAhead(
            t=self._fork.t,
            available=True,
            margins=margins,
            safe=not any(margin.severity for margin in margins),
            wait=wait,
            window=window,
            obstacle=None if wait == 0 else self._obstacle(courses, std),
            horizon=float(self._moments[-1]),
            cases=[case.title for case in cases],
            notes=self._notes,
        )

    def _credible_cases(self) -> Iterator[_Case]:
        house = Powerhouse(self._plant)
        generating, pumping = house.running(self._fine.model, self._state)
        trips = self._possible(house.trip(generating, pumping))
        pumps = tuple(one for one in trips if one.action == "pump_trip")
        turbines = tuple(one for one in trips if one.action != "pump_trip")
        if trips:
            yield _Case("A trip of all units", trips)
        elif generating or pumping:
            return
        else:
            yield _Case("The running surge", ())
        shafts = {house.shaft(name) for name in pumping}
        if pumps and (apart := tuple(one for one in turbines if one.unit not in shafts)):
            yield _Case("A trip of the turbines", apart)
            # The pumps' valves shut first, and the wave that comes back meets closing turbines.
            delay = self._periods.hammer / 2
            yield _Case("A trip of the pumps, then the turbines", pumps + later(apart, delay))
        if not pumping and (loading := self._possible(house.load(house.turbines, generating))):
            yield _Case("A rise to full load", loading, trip=False)
        idle = [name for name in house.pumps if name not in pumping and not generating]
        if starts := self._possible(tuple(event("pump_start", name) for name in idle)):
            yield _Case("A start of all pumps", starts, trip=False)

    def _possible(self, events: tuple[Event, ...]) -> tuple[Event, ...]:
        possible = []
        for one in events:
            try:
                script(self._fine.model, self._state, [one])
                possible.append(one)
            except ValueError as lack:
                self._notes.append(f"The {one.action.replace('_', ' ')} is left out: {lack}.")
        return tuple(possible)

    def _drift(self, state: Vector, times: Vector) -> Vector:
        """The coarse state at these times, if nothing is moved."""
        model, states = self._coarse.model, [state]
        for seconds in np.diff(times):
            states.append(states[-1].copy())
            model.advance(states[-1][None], seconds)
        return np.array(states)

    def _run_coarse(self, case: _Case, states: Vector) -> Peaks:
        programme, _, busy = script(self._coarse.model, states[0], case.events)
        return self._coarse.run(states, programme, busy + self._periods.both_ways)[0]

    def _course(self, case: _Case) -> _Course:
        programme, _, busy = script(self._fine.model, self._state, case.events)
        sharp, transient = self._fine.run(self._state, programme, busy + self._periods.first_crest)
        if case.trip:
            self._notes += [note for note in transient.warnings if note not in self._notes]
        scan = self._run_coarse(case, self._starts)
        now, _ = worst_of([sharp.row(0), scan.row(0)])
        excess = scan.excess
        if len(excess) > 1 and np.isfinite(excess).all():
            excess = CubicSpline(self._timings, excess)(self._moments)
        with np.errstate(invalid="ignore"):
            correction = now.excess - scan.excess[0]
        return _Course(case, now, excess + correction, correction)

    def _uncertainty(self, courses: list[_Course]) -> Vector:
        """The ensemble's spread in the first case, and a share of the rise in the worst trip."""
        excess = self._run_coarse(courses[0].case, self._members[1:]).excess
        excess = excess[np.isfinite(excess).all(axis=1)]
        spread = excess.std(axis=0, ddof=1) if len(excess) > 1 else 0.0
        rise = worst_of(course.now for course in courses if course.case.trip)[0].rise
        return np.asarray(np.hypot(spread, self._plant.studies.model_error * rise))

    def _outcome(self, course: _Course, i: int, moment: int, std: Vector) -> Outcome:
        now, excess = course.now, course.excess[moment]
        peaks = now._replace(excess=excess, extreme=now.extreme + excess - now.excess)
        peak = describe(self._limits[i], peaks, i, float(std[i]))
        return Outcome(**dict(peak), case=course.case.title, delay=float(self._moments[moment]))

    def _margins(self, trips: list[_Course], std: Vector) -> list[Margin]:
        excess, margins = np.array([course.excess for course in trips]), []
        for i, limit in enumerate(self._limits):
            now = self._outcome(trips[int(excess[:, 0, i].argmax())], i, 0, std)
            case, moment = divmod(int(excess[..., i].argmax()), len(self._moments))
            # A moment that is worse by far less than the uncertainty is not worth naming.
            distinct = excess[case, moment, i] > excess[:, 0, i].max() + 0.1 * std[i]
            worst = self._outcome(trips[case], i, moment, std) if distinct else now
            margins.append(
                Margin(
                    subject=limit.subject,
                    aspect=limit.aspect,
                    severity=severity(now, worst),
                    now=now,
                    worst=worst,
                )
            )
        return sorted(margins, key=lambda margin: tightness(margin.worst))

    def _danger(self, excess: Vector, std: Vector) -> Vector:
        """[case, moment, limit] to [moment]: the worst likely excess, in dead bands."""
        bands = np.array([limit.dead_band or 1.0 for limit in self._limits])
        scaled = (excess + SAFE_DEVIATIONS * std) / bands
        return np.asarray(scaled.max(axis=(0, 2), where=self._stated, initial=-np.inf))

    def _safe_window(
        self, courses: list[_Course], std: Vector
    ) -> tuple[float | None, float | None]:
        """When a load change either way is first safe, and for how long."""
        danger = self._danger(np.array([course.excess for course in courses]), std)
        if (safe := danger < 0).any():
            opens = int(safe.argmax())
            closes = opens + int(safe[opens:].argmin())
            length = self._moments[closes - 1] - self._moments[opens]
            return float(self._moments[opens]), None if safe[opens:].all() else float(length)
        if not self._periods.surge:
            return None, None
        # The surge dies down, so its best moment may be safe a few periods on.
        times = self._moments[danger.argmin()] + self._periods.surge * np.arange(_LATER_PERIODS + 1)
        starts = self._drift(self._members[0], np.append(0.0, times[1:]))[1:]
        excess = [self._run_coarse(c.case, starts).excess + c.correction for c in courses]
        safe = self._danger(np.array(excess), std) < 0
        return (float(times[1:][safe][0]), 0.0) if safe.any() else (None, None)

    def _obstacle(self, courses: list[_Course], std: Vector) -> Outcome:
        outcomes = [
            self._outcome(course, int(i), 0, std)
            for course in courses
            for i in np.flatnonzero(self._stated & (course.excess[0] + SAFE_DEVIATIONS * std >= 0))
        ]
        return min(outcomes, key=tightness)
