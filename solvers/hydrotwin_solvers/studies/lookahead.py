"""What the worst credible events would do, from the twin's state: now, and as the surge runs on."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.lookahead import LookAhead, Margin, Outcome
from hydrotwin_solvers.alerts.margins import SAFE_DEVIATIONS, is_safe, severity
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.studies.courses import Course, Events, Forecaster
from hydrotwin_solvers.studies.fork import Fork
from hydrotwin_solvers.studies.manoeuvres import Powerhouse, event, later
from hydrotwin_solvers.studies.peaks import describe, design_limits, ranked, tightness, unchecked

_LATER_PERIODS = 3
# A moment that is worse than now by less than this share of the uncertainty is not worth naming.
_DISTINCT = 0.1


class _Case(NamedTuple):
    title: str
    events: Events
    trip: bool = True
    """Otherwise it is a load change, which the operator chooses to make."""


def look_ahead(fork: Fork) -> LookAhead:
    if reason := fork.unusable():
        return LookAhead(t=fork.t, available=False, reason=reason)
    return _Future(fork).look()


class _Future:
    def __init__(self, fork: Fork) -> None:
        self._fork, self._limits = fork, design_limits(fork.plant)
        self._stated = np.array([limit.bounds is not None for limit in self._limits], bool)
        self._forecaster = Forecaster(fork, self._limits)
        self._moments = self._forecaster.moments
        self._notes = [*fork.doubts(), *unchecked(fork.plant)]
        self._courses: dict[_Case, Course] = {}
        self._std = np.zeros(len(self._limits))
        self._complete = True
        """Whether every running unit's trip can be simulated."""

    def look(self) -> LookAhead:
        for case in self._credible_cases():
            if (course := self._forecaster.course(case.events, case.trip)) is None:
                return self._unavailable("The simulation from this state broke down.")
            self._courses[case] = course
            self._notes += course.warnings if case.trip else []
        if not (trips := [case for case in self._courses if case.trip]):
            return self._unavailable(self._notes[-1])
        self._std = self._uncertainty(trips)
        margins, (wait, window) = self._margins(trips), self._safe_window()
        safe = all(is_safe(margin.worst) for margin in margins)
        return LookAhead(
            t=self._fork.t,
            available=True,
            margins=margins,
            safe=None if safe and not self._complete else safe,
            wait=wait,
            window=window,
            obstacle=None if wait == 0 else self._obstacle(),
            horizon=float(self._moments[-1]),
            cases=[case.title for case in self._courses],
            notes=list(dict.fromkeys(self._notes)),
        )

    def _unavailable(self, reason: str) -> LookAhead:
        return LookAhead(t=self._fork.t, available=False, reason=reason)

    def _credible_cases(self) -> Iterator[_Case]:
        house = Powerhouse(self._fork.plant)
        generating, pumping = house.running(self._forecaster.model, self._forecaster.state)
        trips = self._possible(wanted := house.trip(generating, pumping))
        self._complete = trips == wanted
        if trips:
            units = "all units" if self._complete else ", ".join(one.unit for one in trips)
            yield _Case(f"A trip of {units}", trips)
        elif generating or pumping:
            return
        else:
            yield _Case("The running surge", ())
        pumps, shafts = (
            [one for one in trips if one.unit in pumping],
            set(map(house.shaft, pumping)),
        )
        if pumps and (apart := tuple(one for one in trips if house.shaft(one.unit) not in shafts)):
            yield _Case("A trip of the turbines", apart)
            # The pumps' downsurge comes back as an upsurge, and meets the closing turbines.
            delayed = later(apart, self._fork.periods.reflection)
            yield _Case("A trip of the pumps, then the turbines", (*pumps, *delayed))
        if not pumping and (loading := self._possible(house.load(house.turbines, generating))):
            yield _Case("A rise to full load", loading, trip=False)
        idle = [name for name in house.pumps if name not in pumping and not generating]
        if starts := self._possible(tuple(event("pump_start", name) for name in idle)):
            yield _Case("A start of all pumps", starts, trip=False)

    def _possible(self, events: Events) -> Events:
        """Those for which the plant file says enough."""
        try:
            self._forecaster.script(events)
        except ValueError as lack:
            if len(events) > 1:
                return tuple(one for one in events if self._possible((one,)))
            self._notes.append(f"The {events[0].action.replace('_', ' ')} is left out: {lack}.")
            return ()
        return events

    def _uncertainty(self, trips: list[_Case]) -> Vector:
        """The ensemble's spread, and a share of the most that a trip moves each element."""
        rises = np.max([self._courses[case].peaks.rise for case in trips], axis=(0, 1))
        moved = [(limit.subject, limit.quantity) for limit in self._limits]
        swings = np.array([rises[[other == own for other in moved]].max() for own in moved])
        deviation = self._forecaster.deviation(trips[0].events)
        return np.asarray(np.hypot(deviation, self._fork.plant.studies.model_error * swings))

    def _outcome(self, case: _Case, moment: int, i: int) -> Outcome:
        peaks = self._courses[case].peaks.row(moment)
        peak = describe(self._limits[i], peaks, i, float(self._std[i]))
        return Outcome(**dict(peak), case=case.title, delay=float(self._moments[moment]))

    def _margins(self, trips: list[_Case]) -> list[Margin]:
        excess, margins = np.array([self._courses[case].peaks.excess for case in trips]), []
        for i, limit in enumerate(self._limits):
            now = worst = self._outcome(trips[int(excess[:, 0, i].argmax())], 0, i)
            case, moment = divmod(int(excess[..., i].argmax()), len(self._moments))
            if excess[case, moment, i] > excess[:, 0, i].max() + _DISTINCT * self._std[i]:
                worst = self._outcome(trips[case], moment, i)
            margins.append(
                Margin(
                    subject=limit.subject,
                    aspect=limit.aspect,
                    severity=severity(now, worst, self._fork.status == "tracking"),
                    now=now,
                    worst=worst,
                )
            )
        return [margins[i] for i in ranked([margin.worst for margin in margins])]

    def _danger(self, excess: list[Vector]) -> Vector:
        """[case][moment, limit] to [moment]: the worst likely excess, in dead bands."""
        bands = np.array([limit.dead_band or 1.0 for limit in self._limits])
        scaled = (np.array(excess) + SAFE_DEVIATIONS * self._std) / bands
        return np.asarray(scaled.max(axis=(0, 2), where=self._stated, initial=-np.inf))

    def _safe_window(self) -> tuple[float | None, float | None]:
        """When a load change either way is first safe, and for how long."""
        danger = self._danger([course.peaks.excess for course in self._courses.values()])
        if (safe := danger < 0).any():
            opens = int(safe.argmax())
            closes = opens + int(safe[opens:].argmin())
            length = self._moments[closes - 1] - self._moments[opens]
            return float(self._moments[opens]), None if safe[opens:].all() else float(length)
        if not (period := self._fork.periods.surge):
            return None, None
        # The surge dies down, so its best moment may be safe a few periods on.
        best = int(danger.argmin())
        excess = [
            self._forecaster.later_excess(case.events, course, best, _LATER_PERIODS)
            for case, course in self._courses.items()
        ]
        if not (safe := self._danger(excess) < 0).any():
            return None, None
        return float(self._moments[best] + period * (1 + safe.argmax())), 0.0

    def _obstacle(self) -> Outcome:
        outcomes = [
            self._outcome(case, 0, int(i))
            for case, course in self._courses.items()
            for i in np.flatnonzero(course.peaks.excess[0] + SAFE_DEVIATIONS * self._std >= 0)
        ]
        return min(outcomes, key=tightness)
