"""Gauss-Newton steps towards the nearest best fit, with weights that follow the residuals."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import lsq_linear

from hydrotwin_schemas.errors import InputError
from hydrotwin_solvers.calibration.problem import Problem
from hydrotwin_solvers.calibration.slopes import Mask, Slopes
from hydrotwin_solvers.calibration.weighting import Weighting
from hydrotwin_solvers.hydraulics.grid import Grid
from hydrotwin_solvers.hydraulics.kernel.records import Vector

Fineness = tuple[int, float]
"""Reaches in all, and by how much wave speeds may grow on that grid."""
ROUGH: Fineness = 100, 1.04

_FIRST_RADIUS, _LEAST_RADIUS = 1.5, 1e-3
_POOR, _GOOD = 0.25, 0.7
"""What a step gains, as a share of what was foretold."""
_FELT = 0.05
_REWEIGHINGS = 5
_MOST_RETREATS = 4
_STALE = 0.3
"""A value's slope is renewed once it has moved by so many prior standard deviations."""


class Descent:
    """Holds the best vector so far, with its misfit, weights and slopes."""

    def __init__(self, problem: Problem, ran: Callable[[], None]) -> None:
        self._problem, self._ran = problem, ran
        self.x = np.zeros(problem.size)
        self.weighting = Weighting(problem)
        self.slopes = Slopes(problem.size, len(problem.scales.band))
        self._sloped_at = np.full(problem.size, np.inf)
        self._offsets = problem.keyed("offset")
        self._waves = problem.keyed("wave_speed", "wall_damping")
        # The misfit is linear in offsets, and far from it in wave speeds.
        self._reach = np.select([self._offsets, problem.keyed("wave_speed")], [np.inf, 0.25], 1.0)
        self._enough = 4 + 2e-4 * len(problem.scales.band)
        """A fall in the sum of squares that is not worth another step."""
        self.prepare(ROUGH)

    def misfit(self, x: Vector, grid: Grid) -> Vector | None:
        """None if no plant can have these values."""
        self._ran()
        try:
            coefficients = self._problem.in_scales(self._problem.residuals(x, grid))
        except InputError:
            return None
        return coefficients if np.isfinite(coefficients).all() else None

    def prepare(self, fineness: Fineness) -> None:
        """Take a grid that suits the present vector, and weigh the misfit on it as it is."""
        self.grid = self._problem.grid(self.x, *fineness)
        self.here = self._problem.in_scales(self._problem.residuals(self.x, self.grid))
        if not np.isfinite(self.here).all():
            raise InputError(
                "the model does not stay finite under the recorded driving signals; "
                "check their units, and the plant with hydrotwin check"
            )
        self.weights = self.weighting(self.here)

    def renew(self, entries: Mask) -> None:
        """Only the slopes of waves need the present grid. The rough one does for the others."""
        entries = entries & (np.isinf(self._sloped_at) | ~self._offsets)
        if (waves := entries & self._waves).any():
            self._renew_on(self.grid, waves)
        if (others := entries & ~self._waves).any():
            self._renew_on(self._problem.grid(self.x, *ROUGH), others)
        self._sloped_at[entries] = self.x[entries]

    def descend(self, free: Mask, fineness: Fineness, most_steps: int) -> None:
        """Slopes are dear, so most are kept for as long as they foretell the steps well."""
        self.prepare(fineness)
        if not free.any():
            return
        precision = np.asarray(np.linalg.inv(self._problem.prior[np.ix_(free, free)]), dtype=float)
        self._radius, misled = _FIRST_RADIUS, False
        for _ in range(most_steps):
            felt = self.slopes.influence(self.weights) > _FELT
            stale = np.abs(self.x - self._sloped_at) > _STALE
            self.renew(free & (stale | felt & (self._waves | misled)))
            gain, foretold = self._step(free, precision)
            misled = not misled and gain < _POOR * foretold and foretold > self._enough
            if gain < self._enough and not misled:
                return
            self.prepare(fineness)

    def _step(self, free: Mask, precision: Vector) -> tuple[float, float]:
        """Within a trust region. Returns the fall in the cost, and the fall that was foretold."""
        low, high = ((bound - self.x)[free] for bound in self._problem.bounds(self.grid))
        self._reweigh(free, precision, low, high)
        normal = self.slopes.normal(free, self.weights) + precision
        gradient = self.slopes.pull(free, self.weights**2 * self.here) + precision @ self.x[free]
        before, reach = self._cost(self.x, self.here, free, precision), self._reach[free]
        for _ in range(_MOST_RETREATS):
            limits = np.clip([-self._radius * reach, self._radius * reach], low, high)
            step, x = _best_step(normal, gradient, *limits), self.x.copy()
            x[free] += step
            foretold = float(-step @ (2 * gradient + normal @ step))
            there = self.misfit(x, self.grid)
            gain = before - self._cost(x, there, free, precision)
            if gain < _POOR * foretold:
                self._radius = max(0.3 * np.abs(step / reach).max(), _LEAST_RADIUS)
            elif gain > _GOOD * foretold:
                self._radius *= 2
            if there is not None and gain > 0:
                self.x, self.here = x, there
                break
            if foretold < self._enough:
                break
        return gain, foretold

    def _renew_on(self, grid: Grid, entries: Mask) -> None:
        high = self._problem.bounds(grid)[1]
        self.slopes.renew(lambda x: self.misfit(x, grid), self.x, high, entries)

    def _cost(self, x: Vector, misfit: Vector | None, free: Mask, precision: Vector) -> float:
        if misfit is None:
            return np.inf
        return float(np.sum((self.weights * misfit) ** 2) + x[free] @ precision @ x[free])

    def _reweigh(self, free: Mask, precision: Vector, low: Vector, high: Vector) -> None:
        """Weigh the slow bands by what would be left of them, were they alone fitted.

        Weighed by its present size, a slow error excuses itself: the fit would give up a flow
        meter to match the size of the water hammer. Only what no value can remove is excused.
        """
        slow = self.weighting.slow
        slopes, here, left = self.slopes.of(free, slow), self.here[slow], self.here * ~slow
        for _ in range(_REWEIGHINGS):
            weights = self.weighting(left)[slow]
            weighted = slopes * weights
            normal = weighted @ weighted.T + precision
            gradient = weighted @ (weights * here) + precision @ self.x[free]
            left[slow] = here + _best_step(normal, gradient, low, high) @ slopes
        self.weights[slow] = self.weighting(left)[slow]


def _best_step(normal: Vector, gradient: Vector, low: Vector, high: Vector) -> Vector:
    root = np.linalg.cholesky(normal)
    target = -solve_triangular(root, gradient, lower=True)
    limits = low, np.maximum(high, low + 1e-12)
    return np.asarray(lsq_linear(root.T, target, limits, method="bvls").x)
