"""How well the recordings determine each value."""

import numpy as np

from hydrotwin_solvers.calibration.lasting_errors import likely_covariance
from hydrotwin_solvers.calibration.problem import Problem
from hydrotwin_solvers.calibration.search import Solution
from hydrotwin_solvers.calibration.weighting import SLOW
from hydrotwin_solvers.hydraulics.kernel.records import Vector

_BLOCKS = 16
_TAKEN = 0.1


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
    scales, unseen = problem.scales, np.zeros(problem.size)
    for bands in scales.bands:
        slow = np.isin(scales.band, [band for band in bands if scales.sizes[band] < SLOW])
        weights = solution.weights[slow]
        slopes = solution.slopes.of(solution.free, slow) * weights
        moves = response @ slopes
        taken, directions = np.linalg.eigh(slopes.T @ moves[solution.free])
        shown = np.linalg.qr(weights[:, None] * directions[:, taken < _TAKEN])[0]
        errors = likely_covariance(
            scales.edges[:, slow], scales.factors[:, slow], shown, solution.misfit[slow]
        )
        unseen += np.sum((moves * weights) @ errors * (moves * weights) - moves**2, axis=1)
    return np.maximum(unseen, 0)


def _blocks(problem: Problem) -> Vector:
    """The block of time that each coefficient belongs to."""
    ends = np.cumsum([0, *(passage.duration for passage in problem.passages)])
    times = np.concatenate([ends[index] + t for index, _, (t, _) in problem.traces])
    return np.asarray(np.minimum(times[problem.scales.edges[1]] * _BLOCKS // ends[-1], _BLOCKS - 1))
