"""Weigh every explanation of what the sensors have read since the origin.

The healthy plant is replayed first. If that fits, nothing more is done. Otherwise the shortlisted
causes are each fitted by Gauss–Newton through the full model, and compared by their evidence.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.valves import Stroked
from hydrotwin_solvers.assimilation.filter import Filter
from hydrotwin_solvers.assimilation.kernel.records import Matrix
from hydrotwin_solvers.diagnosis.causes import Cause, causes
from hydrotwin_solvers.diagnosis.courses import Courses
from hydrotwin_solvers.diagnosis.history import Evidence
from hydrotwin_solvers.diagnosis.likelihood import Fit, Likelihood
from hydrotwin_solvers.diagnosis.nuisances import gauge_lags, nuisances, off_design
from hydrotwin_solvers.diagnosis.replay import WILD, Replay
from hydrotwin_solvers.diagnosis.shortlist import Course, Shortlist, choose, plausibility
from hydrotwin_solvers.diagnosis.work import Work, each

# The slow error of a healthy sensor: shares of its noise, and of how far its value has ranged.
_SLOW_NOISE, _SLOW_RANGE, _SLOW_MACHINE_RANGE = 0.3, 0.002, 0.05
_ORIGIN_DOUBT = 1.5
_SMALL_STEP = 0.01
# The χ² by which the healthy plant must miss.
LEAST_MISFIT, _CHANCE_MISFIT = 18.0, 0.3
_ITERATIONS = 5
# Fits overrate themselves, since no model of the errors is quite right.
_TEMPER = 0.7
_HOPELESS = 25.0
_RECENT = 15.0
_ALL_BUT_SHUT = 0.03
# Shares of a pipe by which a leak is misplaced: by the grid and the wave speed, and by frames so
# slow that a wave crosses the pipe between two of them.
_POSITION_ERROR, _ALIASED_ERROR = 0.03, 0.2


@dataclass
class Explanation:
    course: Course
    score: float = -math.inf
    """The log of its posterior odds against a healthy plant."""
    fit: Fit | None = None
    effect: Matrix = field(default_factory=lambda: np.zeros((0, 0)))
    """On the readings, [row, sensor]."""
    position_std: float = 0.0


@dataclass
class Outcome:
    explanations: list[Explanation]
    """The best first. None, if the healthy plant fits."""
    misses: Matrix
    """By how much each sensor has lately differed from the healthy plant."""
    ranges: Matrix
    """How far each should have ranged."""
    explained: float = 0.0
    """The share of the slow differences that the best explanation removes."""
    misfit: float = 0.0
    """The χ² beyond noise that it leaves."""
    healthy_misfit: float = 0.0
    size: float = 0.0
    """Of the best, now."""
    unrest: float = 0.0
    """The share of the plant's flow that a healthy manoeuvre might have misplaced."""
    at_seat: bool = False
    """The best begins just as a gate leaves or reaches its seat, where the model is worst."""
    state: Matrix = field(default_factory=lambda: np.zeros(0))
    """The healthy plant's, now."""


class Investigation:
    def __init__(self, ensemble: Filter, evidence: Evidence, known: list[Cause]) -> None:
        self._filter, self._evidence, self._known = ensemble, evidence, known
        self._replay = Replay(ensemble, evidence)
        self.suspicious = False
        """The healthy plant has been tried, and clearly does not fit."""
        self._period = float(evidence.times[-1]) / len(evidence.times)
        self._alarm = min(
            int(np.searchsorted(evidence.times, evidence.alarm)), len(evidence.times) - 1
        )

    def run(self) -> Work[Outcome]:
        evidence, replay = self._evidence, self._replay
        healthy, errors = yield from replay.healthy()
        further = [
            d._replace(change=0.2 * d.change)
            for d in nuisances(self._filter, evidence, replay.states[1:])
        ]
        wrong_curves = yield from replay.effects(further)
        errors *= _ORIGIN_DOUBT
        wrong_curves /= 0.2
        doubts = [*errors, *wrong_curves, *gauge_lags(self._filter, evidence, healthy)]
        residual = np.clip(evidence.readings - healthy, -1e5 * evidence.noise, 1e5 * evidence.noise)
        for sensor, oldest, _ in zip(*replay.windows, strict=True):
            residual[evidence.times < oldest, sensor] = np.nan
        outcome = Outcome(
            [], self._lately(residual), np.ptp(healthy, axis=0), state=replay.states[-1]
        )
        blown_up = not all(np.abs(series[-1]).max() < WILD / 2 for series in (healthy, *doubts))
        if blown_up or not np.isfinite(residual).any():
            return outcome
        tolerance = self._filter.instruments.sensors["tolerance"]
        share = np.where(tolerance > 0, _SLOW_MACHINE_RANGE, _SLOW_RANGE)
        slow = np.hypot(_SLOW_NOISE * (evidence.noise + tolerance), share * outcome.ranges)
        shortlist = Shortlist(evidence.times, self._alarm, residual, evidence.noise, slow)
        yield from shortlist.allow_for(doubts, evidence.noise + tolerance)
        outcome.healthy_misfit = shortlist.misfit()
        if outcome.healthy_misfit < LEAST_MISFIT:
            return outcome

        # Among many sensors and nuisances, some always miss by chance.
        self.suspicious = outcome.healthy_misfit > LEAST_MISFIT + _CHANCE_MISFIT * (len(slow) - 8)
        self._courses = Courses(self._filter, replay, evidence.times, healthy)
        self._likelihood = Likelihood(
            np.isfinite(residual).astype(float), self._period, evidence.noise, slow
        )
        self._target = self._likelihood.transform(np.nan_to_num(residual))
        self._doubts = yield from each(self._likelihood.transform, doubts)
        self._null = yield from self._likelihood.fit(self._target, [self._doubts])
        rivals = yield from self._shortlist(shortlist)
        outcome.explanations = yield from self._refine(rivals)
        if outcome.explanations:
            self._assess(outcome, residual, doubts, slow)
            outcome.misfit = shortlist.misfit(outcome.explanations[0].effect)
        return outcome

    def _shortlist(self, shortlist: Shortlist) -> Work[list[Course]]:
        replay, rows = self._replay, len(self._evidence.times)
        every = causes(self._filter, self._evidence, replay.states[self._alarm], self._known)
        physical = [cause for cause in every if cause.form != "reading"]
        steps = [
            self._courses.departure(
                cause, np.full(rows, self._courses.nudge(cause, _SMALL_STEP)), cause.position
            )
            for cause in physical
        ]
        responses = iter((yield from replay.step_responses(steps, self._alarm)))
        ranked = []
        for cause in every:
            if cause.form == "reading":
                response = np.zeros(self._evidence.readings.shape)
                response[:, cause.slot] = cause.unit
            else:
                response = next(responses) / self._courses.nudge(cause, _SMALL_STEP)
            gain, course = shortlist.best(cause, response, self._courses.reported(cause))
            ranked += [(gain, course)] if gain > 0 else []
            yield shortlist.cost(response)
        return choose(ranked, self._period)

    def _refine(self, courses: list[Course]) -> Work[list[Explanation]]:
        """All rivals share each replay. One that has no hope left is dropped."""
        found = [Explanation(course) for course in courses]
        trials = dict(enumerate(courses))
        for iteration in range(_ITERATIONS):
            simulated = yield from self._courses.simulate(list(trials.values()))
            for (i, course), effects in zip(list(trials.items()), simulated, strict=True):
                before = found[i].score
                trials[i] = yield from self._improve(found[i], course, *effects)
                if abs(found[i].score - before) < 0.3 and found[i].course is course:
                    del trials[i]
                yield 1e-3
            best = max((explanation.score for explanation in found), default=0.0)
            margin = _HOPELESS + abs(best) * (0.6 if iteration == 0 else 0.2)
            trials = {i: course for i, course in trials.items() if found[i].score > best - margin}
            if not trials:
                break
        return sorted((e for e in found if e.fit), key=lambda explanation: -explanation.score)

    def _improve(
        self, best: Explanation, course: Course, effect: Matrix, free: Matrix, slopes: Matrix
    ) -> Work[Course]:
        """Score a course, and return the next to try.

        `free` are effects that enter linearly, the first being more of the same. `slopes` are
        those of the onset, duration and position.
        """
        likelihood = self._likelihood
        target = self._target - likelihood.transform(effect)
        columns = [self._doubts, likelihood.transform(free)]
        fit = yield from likelihood.fit(target, columns, best.fit.residual if best.fit else None)
        amounts, precision = yield from likelihood.solve(
            target, [*columns, likelihood.transform(slopes)], fit.residual
        )
        first = len(self._doubts)
        # Occam's factor: of the nuisances, whose share is much the same for all, none is counted.
        own = _log_determinant(precision) - _log_determinant(precision[:first, :first])
        scaled = self._courses.resized(course, fit.amounts[first])
        score = (
            _TEMPER * (self._null.cost - fit.cost) - own / 2 + plausibility(scaled, self._period)
        )
        if not score > best.score or not self._courses.near(course, fit.amounts[first]):
            return self._courses.between(best.course, course) if best.fit else scaled
        best.course, best.score, best.fit = scaled, score, fit
        best.effect = effect + np.tensordot(fit.amounts[first:], free, 1)
        if course.cause.form == "leak":
            length = self._filter.model.plant.all(Pipe)[course.cause.subject].length
            fitted = math.sqrt(np.linalg.inv(precision)[-1, -1]) / 3
            speed = self._filter.model.grid.pipes[course.cause.subject].wave_speed
            aliased = _ALIASED_ERROR * min(speed * self._period / length, 1.0)
            best.position_std = length * math.hypot(fitted, max(_POSITION_ERROR, aliased))
        return self._courses.moved(course, amounts[first], amounts[first + len(free) :])

    def _assess(
        self, outcome: Outcome, residual: Matrix, doubts: list[Matrix], slow: Matrix
    ) -> None:
        best, times = outcome.explanations[0], self._evidence.times
        assert best.fit is not None
        blocks = np.array_split(np.flatnonzero(times >= min(best.course.onset, times[-4])), 4)
        left = residual - best.effect
        for amount, doubt in zip(best.fit.amounts, doubts, strict=False):
            left -= amount * doubt
        if (early := times < best.course.onset).sum() >= 3:
            left -= _mean(left[early])
        scale = np.hypot(self._evidence.noise, slow)
        unexplained, effect = (
            np.array(
                [_mean(np.where(np.isfinite(residual), series, np.nan)[block]) for block in blocks]
            )
            / scale
            for series in (left, best.effect)
        )
        excess = np.maximum(np.abs(unexplained) - 1, 0)
        outcome.explained = float(1 - np.sum(excess**2) / (np.sum(effect**2) + 1e-9))
        outcome.size = self._courses.size_now(best.course, best.effect)
        outcome.unrest, outcome.at_seat = self._unrest(), self._at_seat(best.course.onset)

    def _at_seat(self, onset: float) -> bool:
        slots, gates = self._filter.model.slots, self._filter.sizes.regulating
        near = np.abs(self._evidence.times - onset) < max(_RECENT, 5 * self._period)
        openings = self._replay.states[1:, [slots[f"{name}.opening"] for name in gates]]
        shut = openings[near] < _ALL_BUT_SHUT
        return bool((shut.any(axis=0) & ~shut.all(axis=0)).any())

    def _unrest(self) -> float:
        ensemble, times, states = self._filter, self._evidence.times, self._replay.states[1:]
        recent, total = times > times[-1] - max(_RECENT, 5 * self._period), 0.0
        for name in ensemble.sizes.regulating:
            flow = states[:, ensemble.model.slots[f"{name}.flow"]]
            crude = off_design(ensemble, name, times[recent], states[recent])
            total += 0.005 * np.ptp(flow) + (0.3 if crude else 0.02) * np.ptp(flow[recent])
            # Seals and dead bands spoil the curve of a gate that is all but shut.
            opening = states[recent, ensemble.model.slots[f"{name}.opening"]]
            if opening.min() < _ALL_BUT_SHUT < opening.max():
                total += 0.01 * ensemble.model.plant.all(Stroked)[name].rated_flow
            total += 0.2 * crude * np.abs(flow[recent]).max()
        return total / ensemble.sizes.flow

    def _lately(self, residual: Matrix) -> Matrix:
        return _mean(residual[-max((len(residual) - self._alarm) // 4, 3) :])


def _mean(series: Matrix) -> Matrix:
    """Over the rows that have a reading; zero if none has."""
    return np.asarray(np.nansum(series, axis=0) / np.maximum(np.isfinite(series).sum(axis=0), 1))


def _log_determinant(precision: Matrix) -> float:
    return float(np.linalg.slogdet(precision)[1])
