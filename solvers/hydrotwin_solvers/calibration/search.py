"""Finds the best fit: rough and wide at first, since periods have false optima, then fine."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from hydrotwin_schemas.errors import InputError
from hydrotwin_solvers.calibration.problem import Problem
from hydrotwin_solvers.calibration.weighting import Weighting, least_scatter
from hydrotwin_solvers.hydraulics.kernel.records import Vector

Mask = NDArray[np.bool_]

# Reaches in all, and by how much wave speeds may grow on that grid.
_ROUGH, _FINE, _FINEST = (100, 1.04), (250, 1.02), (500, 1.01)
_MOST_ROUNDS = 4
_MOST_TRIALS = 8
_ENOUGH = 10.0
"""A change in the sum of squares that is not worth another step."""
_NUDGE = 5e-4
_STRAIGHT = 0.3
_AREAS, _WAVE_SPEEDS = np.linspace(-2.4, 2.4, 13), np.linspace(-2.5, 2.5, 21)
_LEAST_INFLUENCE = 1.0
"""A value is fitted if one prior standard deviation moves the weighted residuals by this much."""
_FAILED = 1e4


class Solution(NamedTuple):
    x: Vector
    free: Mask
    jacobian: Vector
    residuals: Vector
    """Both weighted."""
    regridded: Vector
    """The same residuals on a grid twice as fine."""
    understated: Vector
    rivals: Vector
    """How far from each value another was found that fits about as well."""


class Search:
    def __init__(self, problem: Problem, progress: Callable[[float], None]) -> None:
        self._problem, self._progress = problem, progress
        self._floors = []
        for _, name, series in problem.traces:
            signal, span = problem.plant.signals[name], 4 * problem.round_trip / series.step
            self._floors.append(least_scatter(series.values * signal.scale, signal.sigma, span))
        self._x = np.zeros(problem.size)
        self._rivals: dict[int, Vector] = {}
        self._trials = 0

    def solve(self, allowed: Mask) -> Solution:
        """Fit what is `allowed`, as far as the readings say anything of it."""
        starts = np.arange(len(self._x)) >= self._problem.first_start
        everything = np.ones_like(starts)
        self._settle(starts, _ROUGH, 1)
        self._reweigh()
        free = starts | allowed & self._influential(self._jacobian(self._x, everything), 0.1)
        speeds, dampings = self._keyed("wave_speed") & free, self._keyed("wall_damping") & free
        slow = free & ~speeds & ~dampings
        for area in np.flatnonzero(self._keyed("area") & free):
            self._scan([area], _AREAS, _ROUGH)
        self._settle(slow, _ROUGH, 1)
        if speeds.any():
            self._find_wave_speeds(slow, speeds)
        # Where a pipe hardly rings, its damping would only hide a wrong wave speed.
        quiet = dampings & ~self._loudest(dampings)
        allowed, free = allowed & ~quiet, free & ~quiet
        self._settle(free, _FINE, _MOST_ROUNDS)

        # Under the final weights: what the readings say nothing of goes back to the file's value.
        jacobian = self._jacobian(self._x, everything)
        fitted, free = free, starts | allowed & self._influential(jacobian, _LEAST_INFLUENCE)
        if self._x[~free].any() or (free & ~fitted).any():
            self._x[~free] = 0
            self._settle(free, _FINE, 2)
            jacobian[:, free] = self._jacobian(self._x, free)
        residuals = self._weighted(self._x)
        self._problem.regrid(self._x, *_FINEST)
        regridded = self._weighted(self._x)
        rivals = np.zeros(len(self._x))
        for i, values in self._rivals.items():
            rivals[i] = np.abs(values - self._x[i]).max()
        understated = self._weighting.understated
        return Solution(self._x, free, jacobian, residuals, regridded, understated, rivals)

    def _find_wave_speeds(self, slow: Mask, speeds: Mask) -> None:
        # All together first: one pipe alone may find a resonance that makes up for another's error.
        self._scan(list(np.flatnonzero(speeds)), _WAVE_SPEEDS, _ROUGH)
        self._settle(slow | self._loudest(speeds), _ROUGH, 2)
        self._prepare(*_FINE)
        jacobian = self._jacobian(self._x, slow | speeds)
        for speed in np.flatnonzero(speeds):
            others = jacobian[:, np.flatnonzero(slow | speeds) != speed]
            self._rivals[int(speed)] = self._scan([speed], _WAVE_SPEEDS, _FINE, others)

    def _prepare(self, reaches: int, headroom: float) -> None:
        self._problem.regrid(self._x, reaches, headroom)
        self._reweigh()

    def _reweigh(self) -> None:
        residuals = self._problem.residuals(self._x)
        if not all(np.isfinite(residual).all() for residual in residuals):
            raise InputError(
                "the model does not stay finite under the recorded driving signals; "
                "check their units, and the plant with hydrotwin check"
            )
        self._weighting = Weighting(residuals, self._floors)
        self._count = sum(map(len, residuals))
        # Sums of squares this close differ by less than any model's own error could explain.
        self._alike = _ENOUGH + 2e-3 * self._count

    def _settle(self, free: Mask, grid: tuple[int, float], rounds: int) -> None:
        """The weights follow from the residuals, so fit and weigh in turn."""
        for _ in range(rounds):
            self._prepare(*grid)
            if self._descend(free) < self._alike:
                return

    def _weighted(self, x: Vector, keep: bool = True) -> Vector:
        self._trials += 1
        self._progress(1 - math.exp(-self._trials / (10 * len(x) + 50)))
        try:
            weighted = self._weighting(self._problem.residuals(x, keep))
        except InputError:  # no plant can have these values
            return np.full(self._count, _FAILED)
        return np.nan_to_num(weighted, nan=_FAILED, posinf=_FAILED, neginf=-_FAILED)

    def _jacobian(self, x: Vector, free: Mask) -> Vector:
        here, (_, high) = self._weighted(x), self._problem.bounds()
        columns = np.empty((int(free.sum()), len(here)))
        for column, i in zip(columns, np.flatnonzero(free), strict=True):
            nudged, nudge = x.copy(), _NUDGE if x[i] + _NUDGE < high[i] else -_NUDGE
            nudged[i] += nudge
            there = self._weighted(nudged, keep=False)
            column[:] = 0 if (there == _FAILED).any() else (there - here) / nudge
        return columns.T

    def _influential(self, jacobian: Vector, least: float) -> Mask:
        """A curve is fitted whole, so that rows which were not visited follow the others."""
        found: Mask = np.linalg.norm(jacobian, axis=0) >= least
        for entries in self._problem.entries.values():
            found[entries] = found[entries].any()
        return found

    def _descend(self, free: Mask) -> float:
        """Returns by how much the sum of squares fell."""
        if not free.any():
            return 0.0
        low, high = (bound[free] for bound in self._problem.bounds())
        root = np.linalg.inv(np.linalg.cholesky(self._problem.prior[np.ix_(free, free)]))

        def whole(part: Vector) -> Vector:
            x = self._x.copy()
            x[free] = part
            return x

        def misfit(part: Vector) -> Vector:
            return np.append(self._weighted(whole(part)), root @ part)

        # From a point on a bound, the solver would start with a vanishing step and give up.
        margin = np.minimum(0.01, (high - low) / 2)
        first = np.clip(self._x[free], low + margin, high - margin)
        before = float(np.sum(misfit(first) ** 2))
        periods = self._keyed("wave_speed") | self._keyed("wall_damping") | self._keyed("area")
        last: list[Vector] = []

        def slopes(part: Vector) -> Vector:
            """While the last slopes foretell the misfit well, only those of periods are renewed."""
            here, renewed = misfit(part), free
            if last:
                was, there, matrix = last
                foretold = matrix @ (part - was)
                if np.linalg.norm(here - there - foretold) < _STRAIGHT * np.linalg.norm(foretold):
                    renewed = free & periods
                matrix = matrix.copy()
            else:
                matrix = np.vstack([np.empty((self._count, len(part))), root])
            matrix[: self._count, renewed[free]] = self._jacobian(whole(part), renewed)
            last[:] = part, here, matrix
            return matrix

        # Counted from the present point, the first step may be a whole standard deviation.
        found = least_squares(
            lambda step: misfit(first + step),
            np.zeros(len(first)),
            lambda step: slopes(first + step),
            bounds=(low - first, high - first),
            ftol=_ENOUGH / max(before, 10 * _ENOUGH),
            max_nfev=_MOST_TRIALS,
        )
        self._x = whole(first + found.x)
        return before - 2 * float(found.cost)

    def _keyed(self, key: str) -> Mask:
        found = np.zeros(len(self._x), dtype=bool)
        for parameter in self._problem.parameters:
            found[self._problem.entries[parameter.name]] = parameter.key == key
        return found

    def _loudest(self, among: Mask) -> Mask:
        """Those with at least a tenth of the greatest influence among them."""
        influence = np.zeros(len(among))
        influence[among] = np.linalg.norm(self._jacobian(self._x, among), axis=0)
        return np.asarray(among & (influence >= 0.1 * influence.max(initial=0)))

    def _scan(
        self,
        entries: list[np.intp],
        values: Vector,
        grid: tuple[int, float],
        others: Vector | None = None,
    ) -> Vector:
        """Move entries to the best of these values, and return all that fit about as well.

        With the Jacobian of the `others`, each value is judged as if they had been fitted to it.
        """
        trials, costs = np.tile(self._x, (len(values) + 1, 1)), []
        trials[1:, entries] = values[:, None]
        if others is not None:
            spread = np.linalg.inv(others.T @ others + np.eye(others.shape[1]))
        for x in trials:
            with suppress(InputError):
                self._problem.regrid(x, *grid)
            weighted = self._weighted(x)
            costs.append(weighted @ weighted + x @ x)
            if others is not None:
                costs[-1] -= (pull := weighted @ others) @ spread @ pull
        self._x = trials[np.argmin(costs)]
        self._problem.regrid(self._x, *grid)
        return np.asarray(trials[np.array(costs) < min(costs) + self._alike, entries[0]])
