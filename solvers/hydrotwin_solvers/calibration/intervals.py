"""How well the recordings determine each value."""

import numpy as np

from hydrotwin_solvers.calibration.lasting_errors import likely_variances
from hydrotwin_solvers.calibration.problem import Problem
from hydrotwin_solvers.calibration.search import Solution
from hydrotwin_solvers.hydraulics.kernel.records import Vector

_BLOCKS = 16
_SLOW = 128
"""Bands with fewer coefficients show a signal's lasting errors."""


def covariance(problem: Problem, solution: Solution) -> Vector:
    """Of the whole vector, in which the values that were not fitted keep their doubt.

    The weights allow for each signal's correlation in time. Signals also err together, and more in
    transients, so each variance is raised to what the scatter between blocks of time shows (the
    cluster-robust estimate of Liang and Zeger). The grid's own error is added to that.
    """
    free, slopes, squares = solution.free, solution.slopes, solution.weights**2
    normal = slopes.normal(np.ones_like(free), solution.weights)
    formal = np.linalg.inv(normal * np.outer(free, free) + np.linalg.inv(problem.prior))
    response, blocks = formal[:, free], _blocks(problem)
    pulls = [slopes.pull(free, squares * solution.misfit * (blocks == b)) for b in range(_BLOCKS)]
    scatter = np.var(pulls @ response.T, axis=0, ddof=1) * _BLOCKS
    # The scheme is of first order: halving the step shows half of its error.
    grid = 2 * response @ slopes.pull(free, squares * (solution.regridded - solution.misfit))
    lasting = np.diag(formal) + _unseen(problem, solution, response)
    variance = np.max([lasting, scatter, (solution.rivals / 2) ** 2], axis=0) + grid**2
    widening = np.sqrt(variance / np.diag(formal))
    # If a value that was not fitted is wrong, those that were have made up for it.
    made_up = response @ normal[np.ix_(free, ~free)]
    inherited = made_up @ problem.prior[np.ix_(~free, ~free)] @ made_up.T
    return np.asarray(formal * np.outer(widening, widening) + inherited)


def _unseen(problem: Problem, solution: Solution, response: Vector) -> Vector:
    """The variance from slow errors that the weights miss, since the fit has taken them up."""
    scales = problem.scales
    slow = scales.sizes[scales.band] < _SLOW
    weights, band = solution.weights[slow], scales.band[slow]
    slopes = solution.slopes.of(solution.free, slow) * weights
    moves = response @ slopes
    taken = np.sum(moves[solution.free] * slopes, axis=0)
    freedom = np.bincount(band, np.maximum(1 - taken, 0), len(scales.sizes))
    freedom = np.asarray(freedom, dtype=float)
    energies, variances = scales.energies(solution.misfit), np.zeros(len(scales.sizes))
    for bands in scales.bands:
        own = [b for b in bands if scales.sizes[b] < _SLOW]
        variances[own] = likely_variances(scales.spans[own], energies[own], freedom[own])
    return np.asarray(moves**2 @ np.maximum(variances[band] * weights**2 - 1, 0))


def _blocks(problem: Problem) -> Vector:
    """The block of time that each coefficient belongs to."""
    ends = np.cumsum([0, *(passage.duration for passage in problem.passages)])
    times = np.concatenate([ends[index] + t for index, _, (t, _) in problem.traces])
    return np.asarray(np.minimum(times[problem.scales.middle] * _BLOCKS // ends[-1], _BLOCKS - 1))
