"""A quick look at every cause, to choose the few that deserve a proper fit.

A cause's effect is taken as linear in its size and the same whenever it begins. Time is cut into
spans that are short near the alarm and long far from it. One simulated step response then gives
the effect of any ramp from one cut to another.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrotwin_solvers.assimilation.kernel.records import Matrix
from hydrotwin_solvers.diagnosis.causes import Cause
from hydrotwin_solvers.diagnosis.work import PRODUCT_COST, Work, each, pieces

_GROWTH = 1.45
_RIVALS = 5
# Leaks and losses beyond this share of the flow or the head are ever rarer.
_LARGE = 0.08
# And so are those that take more seconds than this to grow.
_SLOW = 30.0
_RANKING_COST = 6e-8


class Course(NamedTuple):
    """A cause that grows evenly to its size. Times count from the origin."""

    cause: Cause
    size: float
    onset: float
    duration: float
    position: float


def plausibility(course: Course, period: float) -> float:
    """The log of its prior. Pipes burst and rock falls at once, while gates take their time."""
    cause, slowness = course.cause, course.duration / max(2.0, 2 * period)
    sudden = cause.form in ("leak", "inlet_loss", "friction") and not cause.present
    opens = cause.form == "throttled" and course.size < 0 and not cause.present
    snaps = cause.form == "throttled" and abs(course.size) * cause.stroke > 2 * course.duration
    unlikely = min(math.log1p(slowness**2), 3.0) + math.log1p((course.size / _LARGE) ** 2)
    unlikely += math.log1p((course.duration / max(_SLOW, 10 * period)) ** 2)
    return math.log(cause.prior) - sudden * unlikely - 3.0 * (opens + snaps)


def choose(found: list[tuple[float, Course]], period: float) -> list[Course]:
    """The first few, the best of each kind, and any change in a known fault.

    This look is rough, so lagging behind the best costs only its logarithm. The leader may have
    two places, for a leak's position.
    """
    most = max((gain for gain, _ in found), default=0.0)

    def merit(entry: tuple[float, Course]) -> float:
        return plausibility(entry[1], period) - 6 * math.log1p((most - entry[0]) / (6 + most / 100))

    chosen: list[Course] = []
    for _, course in sorted(found, key=merit, reverse=True):
        name, names = course.cause.name, [other.cause.name for other in chosen]
        has_place = len(chosen) < _RIVALS and names.count(name) < 1 + (names[:1] == [name])
        if has_place or course.cause.present or name[0] not in {kind for kind, _ in names}:
            chosen.append(course)
    return chosen


class Shortlist:
    def __init__(
        self,
        times: Matrix,
        alarm: int,
        residual: Matrix,
        white: Matrix,
        slow: Matrix,
    ) -> None:
        """`residual` is [row, sensor], NaN for no reading."""
        rows = len(times)
        self._times, self._period = np.append(0.0, times), float(times[-1]) / rows
        self.cuts, self._bins = _cuts(alarm, rows, _GROWTH), _cuts(alarm, rows, math.sqrt(_GROWTH))
        present = np.isfinite(residual)
        counts = np.add.reduceat(present, self._bins[:-1], dtype=float)
        self._lengths = np.diff(self._bins)[:, None]
        # A slow error is shared by all the short spans that it outlasts.
        shared = np.clip(5.0 / (self._lengths * self._period), 1, 8)
        variance = white**2 / np.maximum(counts, 1) + slow**2 * shared
        self._weights = (counts > 0) / np.sqrt(variance)
        self._present, self._counts = present, np.maximum(counts, 1)
        self._target = self._binned(np.nan_to_num(residual))

    def allow_for(self, nuisances: list[Matrix], offsets: Matrix) -> Work[None]:
        """Take one standard deviation of each nuisance and each offset out of all that follows."""
        binned = yield from each(self._binned, nuisances)
        steady = np.diag(offsets)[:, None] * self._weights
        self._known = known = np.concatenate([binned, steady.reshape(len(offsets), -1)])
        size, length = known.shape
        spans, products = list(pieces(0, length, size**2 * PRODUCT_COST)), np.eye(size)
        for span, cost in spans:
            products += known[:, span] @ known[:, span].T
            yield cost / 2
        self._whitening = np.linalg.inv(np.linalg.cholesky(products * (1 + 1e-12 * np.eye(size)))).T
        yield 3 * size**3 * PRODUCT_COST
        self._explained = np.empty_like(known)
        for span, cost in spans:
            self._explained[:, span] = self._whitening.T @ known[:, span]
            yield cost
        self._taken = self._explained @ self._target

    def misfit(self, effect: Matrix | None = None) -> float:
        """The χ² beyond noise that an effect leaves, in the worst sensor and in the nuisances."""
        target = self._target if effect is None else self._target - self._binned(effect)
        amounts = self._whitening @ (self._explained @ target)
        left = (target - amounts @ self._known).reshape(self._counts.shape)
        return float(
            np.maximum(left**2 - 2, 0).sum(axis=0).max() + np.maximum(amounts**2 - 2, 0).sum()
        )

    def best(
        self, cause: Cause, response: Matrix, moves: Matrix | None = None
    ) -> tuple[float, Course]:
        """The likeliest course of a cause and its merit, from its response to a step of size 1.

        With `moves`, a row-by-row path, the course can only undo a stretch of that.
        """
        columns = self._ramps(response)
        first, last = np.triu_indices(len(self.cuts), 1)
        inside = (first[:, None] <= np.arange(len(columns))) & (
            np.arange(len(columns)) < last[:, None]
        )
        steps = (
            np.diff(self.cuts) if moves is None else -np.diff(np.append(moves[0], moves)[self.cuts])
        )
        shapes = inside * steps
        totals = shapes.sum(axis=1)
        if moves is None:
            shapes = shapes / totals[:, None]
        taken = columns @ self._explained.T
        match = shapes @ (columns @ self._target - taken @ self._taken)
        power = np.einsum("ij,ij->i", shapes @ (columns @ columns.T - taken @ taken.T), shapes)
        sizes = (
            np.clip(match / (power + 1e-12), *cause.bounds)
            if moves is None
            else np.ones(len(power))
        )
        k = int(np.argmax(gains := sizes * (match - 0.5 * sizes * power)))
        onset, end = self._times[self.cuts[[first[k], last[k]]]]
        course = Course(cause, float(sizes[k]), float(onset), float(end - onset), cause.position)
        return float(gains[k]), course

    def _binned(self, series: Matrix) -> Matrix:
        means = np.add.reduceat(series * self._present, self._bins[:-1]) / self._counts
        return np.asarray((means * self._weights).ravel())

    def cost(self, response: Matrix) -> float:
        """Seconds that `best` takes."""
        products = len(self.cuts) * self._explained.size * PRODUCT_COST
        return 3e-4 + response.size * _RANKING_COST + products

    def _ramps(self, response: Matrix) -> Matrix:
        """Binned effects of a rise by 1 over each span between cuts."""
        twice = np.vstack([np.zeros(response.shape[1]), response.cumsum(axis=0).cumsum(axis=0)])
        summed = twice[np.maximum(self._bins - self.cuts[:, None], 0)]
        means = -np.diff(np.diff(summed, axis=1), axis=0) / self._lengths
        means /= np.diff(self.cuts)[:, None, None]
        return np.asarray((means * self._weights).reshape(len(means), -1))


def _cuts(alarm: int, rows: int, growth: float) -> NDArray[np.int64]:
    distances = np.round(growth ** np.arange(math.ceil(math.log(rows + 1, growth)) + 1))
    around = [0, alarm, rows, *(alarm - distances), *(alarm + distances)]
    return np.unique(np.clip(around, 0, rows).astype(np.int64))
