"""From a fault's course to its effect on the readings, and to how that varies with the course."""

import math

import numpy as np

from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_solvers.assimilation.filter import Filter
from hydrotwin_solvers.assimilation.kernel.records import Matrix
from hydrotwin_solvers.diagnosis.causes import Cause
from hydrotwin_solvers.diagnosis.replay import Departure, Replay
from hydrotwin_solvers.diagnosis.shortlist import Course
from hydrotwin_solvers.diagnosis.work import Work

# Prior standard deviations: of the size in shares of itself, and of the onset in seconds.
_SIZE_PRIOR, _PHANTOM_PRIOR, _ONSET_PRIOR = 2.0, 0.1, 10.0
# Shares of its size by which a fault's growth may depart from a straight line.
_BENDS = (0.12, 0.05, 0.02)
_STUCK_PRIOR = 0.3
_NUDGE = 0.02


class Courses:
    def __init__(self, ensemble: Filter, replay: Replay, times: Matrix, healthy: Matrix) -> None:
        self._filter, self._replay, self._times, self._healthy = ensemble, replay, times, healthy
        self._period = float(times[-1]) / len(times)

    def reported(self, cause: Cause) -> Matrix | None:
        """For a phantom, the path that the signal has reported, in shares of its scale."""
        if cause.form != "phantom":
            return None
        return (
            self._replay.inputs[:, self._filter.input_slots.tolist().index(cause.slot)] / cause.unit
        )

    def sizes(self, course: Course) -> Matrix:
        """How far it has grown, row by row."""
        end = course.onset + course.duration
        if (path := self.reported(course.cause)) is None:
            return course.size * self._progress(course)
        moved = np.interp(np.clip(self._times, course.onset, end), self._times, path)
        return np.asarray(course.size * (moved[0] - moved))

    def departure(self, cause: Cause, sizes: Matrix, position: float) -> Departure:
        change = cause.setting(cause.present + sizes) - cause.setting(cause.present)
        if cause.form != "leak":
            return Departure(cause.slot, change)
        return Departure(
            cause.slot,
            change,
            (self._filter.model.slots[f"{cause.subject}.leak_position"], position),
        )

    def nudge(self, cause: Cause, step: float) -> float:
        """A small change of size, away from a bound."""
        return -step if cause.bounds[1] < step else step

    def size_now(self, course: Course, effect: Matrix) -> float:
        if course.cause.form == "reading":
            return float(effect[-1, course.cause.slot] / course.cause.unit)
        return float(self.sizes(course)[-1])

    def simulate(self, courses: list[Course]) -> Work[list[tuple[Matrix, Matrix, Matrix]]]:
        """Each one's effect, its linear freedoms and its slopes, for a prior standard deviation."""
        plans = [self._variants(course) for course in courses]
        departures = [
            self.departure(course.cause, sizes, position)
            for course, plan in zip(courses, plans, strict=True)
            for sizes, position, _ in plan
            if course.cause.form != "reading"
        ]
        simulated, results = iter((yield from self._replay.effects(departures))), []
        for course, plan in zip(courses, plans, strict=True):
            if course.cause.form == "reading":
                effects = np.zeros((len(plan), *self._healthy.shape))
                effects[..., course.cause.slot] = [
                    course.cause.unit * sizes for sizes, _, _ in plan
                ]
            else:
                effects = np.array([next(simulated) for _ in plan])
            steps = np.array([step for _, _, step in plan[1:]])
            columns = (effects[1:] - effects[0]) / steps[:, None, None]
            free, slopes = np.split(columns, [len(columns) - 2 - self._is_placed(course)])
            if course.cause.form == "reading":
                free = np.concatenate([free, self._deafness(course)])
            results.append((effects[0], free, slopes))
        return results

    def resized(self, course: Course, amount: float) -> Course:
        size = course.size * (1 + self._size_prior(course) * amount)
        return course._replace(size=float(np.clip(size, *course.cause.bounds)))

    def near(self, course: Course, amount: float) -> bool:
        """Whether so much more of the same is possible, and close enough to count as linear."""
        growth = self._size_prior(course) * amount
        possible = (
            abs(self.resized(course, amount).size / (course.size or 1e-30) - 1 - growth) < 0.02
        )
        return possible and (abs(growth) < 0.6 or course.cause.form == "reading")

    def moved(self, course: Course, amount: float, steps: Matrix) -> Course:
        reach = course.duration + 3 * self._period
        onset = course.onset + np.clip(_ONSET_PRIOR * steps[0], -reach, reach)
        duration = course.duration + np.clip(reach * steps[1], -0.7 * reach, reach)
        position = course.position
        if self._is_placed(course):
            length = self._length(course)
            position = np.clip(position + length / 3 * np.clip(steps[2], -0.6, 0.6), 0, length)
        earliest = -self._times[-1] if course.cause.form == "reading" else 0.0
        onset = float(np.clip(onset, earliest, self._times[-1] - self._period))
        duration = float(np.clip(duration, self._period, self._times[-1] - onset))
        return self.resized(course, amount)._replace(
            onset=onset, duration=duration, position=float(position)
        )

    def between(self, one: Course, other: Course) -> Course:
        return Course(one.cause, *(0.5 * (a + b) for a, b in zip(one[1:], other[1:], strict=True)))

    def _progress(self, course: Course) -> Matrix:
        return np.asarray(np.clip((self._times - course.onset) / course.duration, 0, 1))

    def _variants(self, course: Course) -> list[tuple[Matrix, float, float]]:
        """Sizes, position, and the distance from the course in prior standard deviations."""
        sizes, position, progress = self.sizes(course), course.position, self._progress(course)
        plan = [
            (sizes, position, 0.0),
            (sizes * (1 - _NUDGE), position, -_NUDGE / self._size_prior(course)),
        ]
        if course.duration > 4 * self._period:
            whole = _NUDGE * sizes[-1] * (self._size_prior(course) / _SIZE_PRIOR)
            for term, bend in enumerate(_BENDS, 1):
                plan.append(
                    (sizes - whole * np.sin(math.pi * term * progress), position, _NUDGE / bend)
                )
        shift, reach = (
            0.2 * self._period + _NUDGE * course.duration,
            course.duration + 3 * self._period,
        )
        plan.append(
            (
                self.sizes(course._replace(onset=course.onset + shift)),
                position,
                shift / _ONSET_PRIOR,
            )
        )
        ongoing = course.onset + course.duration + shift > self._times[-1]
        shift = -shift if ongoing else shift
        plan.append(
            (self.sizes(course._replace(duration=course.duration + shift)), position, shift / reach)
        )
        if self._is_placed(course):
            step = math.copysign(0.05, self._length(course) / 2 - position)
            plan.append((sizes, position + step * self._length(course) / 3, step))
        return plan

    def _deafness(self, course: Course) -> Matrix:
        """A sensor may also have stopped following its quantity, wholly or in part."""
        column, true = np.zeros((1, *self._healthy.shape)), self._healthy[:, course.cause.slot]
        since = true - np.interp(course.onset, self._times, true)
        column[0, :, course.cause.slot] = _STUCK_PRIOR * since * (self._times > course.onset)
        return column

    def _size_prior(self, course: Course) -> float:
        return _PHANTOM_PRIOR if course.cause.form == "phantom" else _SIZE_PRIOR

    def _is_placed(self, course: Course) -> bool:
        return course.cause.form == "leak" and not course.cause.present

    def _length(self, course: Course) -> float:
        return self._filter.model.plant.all(Pipe)[course.cause.subject].length
