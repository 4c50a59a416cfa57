"""Finds the best fit: rough and wide at first, since periods have false optima, then fine."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.errors import InputError
from hydrotwin_solvers.calibration.descent import ROUGH, Descent, Fineness
from hydrotwin_solvers.calibration.problem import Problem
from hydrotwin_solvers.calibration.slopes import Mask, Slopes
from hydrotwin_solvers.hydraulics.kernel.records import Vector

FINE: Fineness = 500, 1.01
_MEDIUM, _FINEST = (250, 1.02), (1000, 1.005)
_AREAS, _WAVE_SPEEDS = np.linspace(-2.4, 2.4, 13), np.linspace(-2.5, 2.5, 21)
_LEAST_INFLUENCE = 1.0
"""A value is fitted if one prior standard deviation moves the weighted residuals by this much."""


class Solution(NamedTuple):
    x: Vector
    free: Mask
    slopes: Slopes
    weights: Vector
    influence: Vector
    misfit: Vector
    regridded: Vector
    """The same on a grid twice as fine."""
    rivals: Vector
    """How far from each value another was found that fits about as well."""


class Search:
    def __init__(self, problem: Problem, progress: Callable[[float], None]) -> None:
        self._problem, self._progress = problem, progress
        self._rivals: dict[int, Vector] = {}
        self._share = self._stage_end = 0.0
        self._descent = Descent(problem, self._ran)

    def solve(self, allowed: Mask) -> Solution:
        """Fit what is `allowed`, as far as the readings say anything of it."""
        problem, descent = self._problem, self._descent
        starts = np.arange(problem.size) >= problem.first_start
        everything = np.ones_like(starts)
        self._stage(0.2)
        descent.descend(starts, ROUGH, 4)
        descent.renew(allowed & ~starts)
        free = starts | allowed & self._influential(0.1)
        speeds, dampings = problem.keyed("wave_speed") & free, problem.keyed("wall_damping") & free
        slow = free & ~speeds & ~dampings
        self._stage(0.45)
        areas = problem.keyed("area") & free
        for area in np.flatnonzero(areas):
            self._scan([area], _AREAS, ROUGH)
        if descent.x[areas].any():  # another period changes every slope
            descent.renew(slow & self._influential(0.1))
        descent.descend(slow, ROUGH, 8)
        self._stage(0.7)
        if speeds.any():
            self._find_wave_speeds(slow, speeds)
        # Where a pipe hardly rings, its damping would only hide a wrong wave speed.
        quiet = dampings & ~self._loudest(dampings)
        allowed, free = allowed & ~quiet, free & ~quiet
        self._stage(0.85)
        descent.descend(free, FINE, 12)

        # Under the final weights: what the readings say nothing of goes back to the file's value.
        self._stage(1.0)
        descent.renew(everything)
        free = starts | allowed & self._influential(_LEAST_INFLUENCE)
        descent.x[~free] = 0
        descent.descend(free, FINE, 4)
        x, rivals = descent.x, np.zeros(problem.size)
        for i, values in self._rivals.items():
            rivals[i] = np.abs(values - x[i]).max()
        finer = descent.misfit(x, problem.grid(x, *_FINEST))
        regridded = descent.here if finer is None else finer
        slopes, weights = descent.slopes, descent.weights
        influence = slopes.influence(weights)
        return Solution(x, free, slopes, weights, influence, descent.here, regridded, rivals)

    def _stage(self, end: float) -> None:
        self._share, self._stage_end = self._stage_end, end

    def _ran(self) -> None:
        """How many runs a stage takes is not known, so its end is approached ever more slowly."""
        self._share += (self._stage_end - self._share) / (self._problem.size + 20)
        self._progress(self._share)

    def _find_wave_speeds(self, slow: Mask, speeds: Mask) -> None:
        # All together first: one pipe alone may find a resonance that makes up for another's error.
        self._scan(list(np.flatnonzero(speeds)), _WAVE_SPEEDS, ROUGH)
        self._descent.descend(slow | self._loudest(speeds), _MEDIUM, 5)
        normal = self._descent.slopes.normal(slow | speeds, self._descent.weights)
        for speed in np.flatnonzero(speeds):
            others = (slow | speeds) & (np.arange(len(slow)) != speed)
            kept = others[slow | speeds]
            spread = np.linalg.inv(normal[np.ix_(kept, kept)] + np.eye(kept.sum()))
            self._rivals[int(speed)] = self._scan([speed], _WAVE_SPEEDS, _MEDIUM, (others, spread))

    def _influential(self, least: float) -> Mask:
        """A curve is fitted whole, so that rows which were not visited follow the others."""
        found: Mask = self._descent.slopes.influence(self._descent.weights) >= least
        for entries in self._problem.entries.values():
            found[entries] = found[entries].any()
        return found

    def _loudest(self, among: Mask) -> Mask:
        """Those with at least a tenth of the greatest influence among them."""
        self._descent.prepare(_MEDIUM)
        self._descent.renew(among)
        influence = among * self._descent.slopes.influence(self._descent.weights)
        return np.asarray(among & (influence >= 0.1 * influence.max(initial=0)))

    def _scan(
        self,
        entries: list[np.intp],
        values: Vector,
        fineness: Fineness,
        refitted: tuple[Mask, Vector] | None = None,
    ) -> Vector:
        """Move entries to the best of these values, and return all that fit about as well.

        Given other entries and their covariance, each value is judged as if they were `refitted`.
        """
        descent = self._descent
        trials, costs = np.tile(descent.x, (len(values) + 1, 1)), np.full(len(values) + 1, math.inf)
        trials[1:, entries] = values[:, None]
        for i, x in enumerate(trials):
            try:
                misfit = descent.misfit(x, self._problem.grid(x, *fineness))
            except InputError:  # no plant can have these values
                continue
            if misfit is not None:
                costs[i] = np.sum((descent.weights * misfit) ** 2) + x @ x
                if refitted:
                    pull = descent.slopes.pull(refitted[0], descent.weights**2 * misfit)
                    costs[i] -= pull @ refitted[1] @ pull
        descent.x = trials[np.argmin(costs)]
        # Sums of squares this close differ by less than any model's own error could explain.
        alike = 10 + 2e-3 * len(descent.weights)
        return np.asarray(trials[costs <= costs.min() + alike, entries[0]])
