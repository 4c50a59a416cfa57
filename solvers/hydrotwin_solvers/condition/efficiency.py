"""A unit's efficiency from day to day, after the continuous monitoring of Felix (2017)."""

import math
import statistics
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Literal

from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.condition_report import EfficiencyDay, EfficiencyTrend, RampTest
from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.condition import ramp_test
from hydrotwin_solvers.condition.batch import Means
from hydrotwin_solvers.condition.efficiency_index import IndexGauge, Point
from hydrotwin_solvers.condition.ledger import Minute
from hydrotwin_solvers.condition.periods import day_name
from hydrotwin_solvers.condition.reference_curve import ReferenceCurve

# In a steady minute the load moves by less than this share of the rated power.
_STEADY = 0.01
_LEAST_MINUTES = 10
# Errors last for some minutes, and no day is known better than the reference.
_MINUTES_ALIKE = 10
_LEAST_ERROR = 5e-4
_OUTLIER, _NEIGHBOURS = 0.001, 5
_BASELINE_DAYS = 7
_DAYS_KEPT, _TESTS_KEPT = 400, 30


@dataclass
class _Day:
    day: int
    minutes: int = 0
    total: float = 0.0
    squares: float = 0.0
    noise: float = 0.0
    """The sum of the minutes' variances."""

    @property
    def change(self) -> float:
        return self.total / self.minutes

    @property
    def error(self) -> float:
        scatter, noise = self.squares / self.minutes - self.change**2, self.noise / self.minutes
        variance = noise + max(scatter - noise, 0.0) * min(_MINUTES_ALIKE, self.minutes)
        return math.sqrt(variance / self.minutes + _LEAST_ERROR**2)


@dataclass
class _State:
    learning_since: float | None = None
    index: float | None = None
    baseline: list[float] = field(default_factory=list)
    """The changes of the first sound days, which show how far the learnt curve is off."""
    alert: list[float] = field(default_factory=list)
    """The loss and its uncertainty, while it lasts."""


class Efficiency:
    def __init__(self, layout: Layout, name: str) -> None:
        self._name, self._gauge = name, IndexGauge(layout, name)
        self._settings = layout.plant.condition.unit(name).efficiency
        self._rated = layout.plant.all(Machine)[name].rated_power
        self._recent: list[Point] = []
        self._tests: list[RampTest] = []
        self.start_again()

    def start_again(self) -> None:
        given = self._settings.reference
        self._curve = ReferenceCurve(
            [(p / self._rated, index) for p, index in given] if given else None
        )
        self._state, self._days = _State(), list[_Day]()
        self._first_test: RampTest | None = None

    def close(self, minute: Minute, means: Means, density: float) -> None:
        if self._days and self._days[-1].day < minute.day:
            self._begin_day(minute.day)
        point = self._gauge.read(minute.end, means, density)
        if point is None or minute.seconds == 0:
            self._recent = []
            return
        if self._recent and point.t - self._recent[-1].t > minute.seconds + 30:
            self._recent = []
        self._recent = [*self._recent[-ramp_test.MOST_MINUTES :], point]
        if ramps := ramp_test.find_ramps(self._recent):
            self._add_test(*ramps)
        last = self._recent[-2] if len(self._recent) > 1 else None
        if last and max(abs(point.load - last.load), point.unrest) < _STEADY:
            self._compare(point, minute.day)

    def findings(self) -> Iterator[Finding]:
        if self._state.alert:
            loss, uncertainty = self._state.alert
            message = (
                f"{self._name} has lost {100 * loss:.2f} ± {100 * uncertainty:.2f} points of "
                "efficiency, or a power or flow sensor has drifted."
            )
            details = {"change": -loss, "uncertainty": uncertainty}
            yield Finding("efficiency", self._name, "medium", message, details)

    def report(self) -> EfficiencyTrend:
        days = [day for day in self._days if day.minutes >= _LEAST_MINUTES]
        change, uncertainty = self._recent_change(days) if days else (None, None)
        return EfficiencyTrend(
            index=self._state.index,
            flow_from=self._gauge.flow_from,
            change=change,
            uncertainty=uncertainty,
            reference=[(load * self._rated, index) for load, index in self._curve.rows()],
            days=[
                EfficiencyDay(
                    day=day_name(day.day),
                    change=day.change,
                    uncertainty=2 * day.error,
                    minutes=day.minutes,
                    status=_status(days, i),
                )
                for i, day in enumerate(days)
            ],
            ramp_tests=self._tests,
        )

    def save(self) -> Saved:
        return {
            "flow_from": self._gauge.flow_from,
            "reference": [list(row) for row in self._settings.reference or ()],
            "state": asdict(self._state),
            "curve": self._curve.save(),
            "days": [dict(vars(day)) for day in self._days],
            "recent": {key: [getattr(p, key) for p in self._recent] for key in Point._fields},
            "tests": [test.model_dump() for test in self._tests],
            "first_test": self._first_test and self._first_test.model_dump(),
        }

    def restore(self, saved: Saved) -> None:
        self.start_again()
        self._tests = [RampTest(**test) for test in saved["tests"]]
        # Another flowmeter or another reference makes another index.
        reference = [list(row) for row in self._settings.reference or ()]
        if (saved["flow_from"], saved["reference"]) != (self._gauge.flow_from, reference):
            return
        self._state, self._days = _State(**saved["state"]), [_Day(**day) for day in saved["days"]]
        self._curve.restore(saved["curve"])
        columns = (saved["recent"][key] for key in Point._fields)
        self._recent = [Point(*row) for row in zip(*columns, strict=True)]
        self._first_test = saved["first_test"] and RampTest(**saved["first_test"])

    def _compare(self, point: Point, today: int) -> None:
        state = self._state
        state.index = point.efficiency
        if state.learning_since is None:
            state.learning_since = point.t
            state.baseline = [0.0]
        learning = point.t - state.learning_since < self._settings.learning_time
        change = point.efficiency - self._curve.at(point)
        if math.isnan(change) or (learning and not self._settings.reference):
            self._curve.learn(point, self._known_change())
            return
        if not self._days:
            self._days.append(_Day(today))
        day = self._days[-1]
        day.minutes, day.noise = day.minutes + 1, day.noise + point.error**2
        day.total, day.squares = day.total + change, day.squares + change**2

    def _known_change(self) -> float:
        return next((day.change for day in self._days[::-1] if day.minutes >= _LEAST_MINUTES), 0.0)

    def _add_test(self, up: list[Point], down: list[Point]) -> None:
        test = ramp_test.evaluate(up, down, self._rated, self._first_test)
        self._tests = [*self._tests, test][-_TESTS_KEPT:]
        if test.valid:
            self._first_test = self._first_test or test
            for point in [point for point in up + down if math.isnan(self._curve.at(point))]:
                self._curve.learn(point, self._known_change())

    def _begin_day(self, today: int) -> None:
        state, settings, ended = self._state, self._settings, self._days[-1]
        days = [day for day in self._days if day.minutes >= _LEAST_MINUTES][-_DAYS_KEPT:]
        self._days = [*days, _Day(today)]
        if ended.minutes < _LEAST_MINUTES or len(days) < settings.days:
            return
        if (
            len(days) > settings.days
            and len(state.baseline) < _BASELINE_DAYS
            and not settings.reference
        ):
            passed = days[-settings.days - 1].change
            state.baseline += [passed] if abs(passed) < settings.drop and not state.alert else []
        change, uncertainty = self._recent_change(days)
        level = statistics.fmean(state.baseline)
        every_day = all(level - day.change > settings.drop / 2 for day in days[-settings.days :])
        raised = every_day and -change > max(settings.drop, uncertainty)
        state.alert = (
            [-change, uncertainty]
            if raised or (state.alert and -change > settings.drop / 2)
            else []
        )

    def _recent_change(self, days: list[_Day]) -> tuple[float, float]:
        """Against the baseline, with two standard deviations."""
        recent, baseline = days[-self._settings.days :], self._state.baseline
        groups = [day.change for day in recent], baseline
        freedom = len(recent) + len(baseline) - 2
        scatter = (
            sum(statistics.pvariance(g) * len(g) for g in groups) / freedom if freedom else 0.0
        )
        variance = max(scatter, statistics.fmean(day.error**2 for day in recent))
        weight = 1 / len(recent) + (0 if self._settings.reference else 1 / len(baseline))
        return statistics.fmean(groups[0]) - statistics.fmean(baseline), 2 * math.sqrt(
            variance * weight
        )


def _status(days: list[_Day], i: int) -> Literal["provisional", "final", "outlier"]:
    """An outlier differs from the days before it and from those after; a real step does not."""
    before, after = days[max(i - _NEIGHBOURS, 0) : i], days[i + 1 : i + 1 + _NEIGHBOURS]
    if len(after) < _NEIGHBOURS:
        return "provisional"
    means = [sum(day.change for day in side) / len(side) for side in (before, after) if side]
    apart = len(means) == 2 and all(abs(days[i].change - mean) > _OUTLIER for mean in means)
    return "outlier" if apart else "final"
