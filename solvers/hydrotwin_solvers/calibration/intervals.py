"""How well the recordings determine each value."""

import numpy as np

from hydrotwin_solvers.calibration.problem import Problem
from hydrotwin_solvers.calibration.search import Solution
from hydrotwin_solvers.calibration.weighting import places
from hydrotwin_solvers.hydraulics.kernel.records import Vector

_BLOCKS = 16


def covariance(problem: Problem, solution: Solution) -> Vector:
    """Of the whole vector, in which the values that were not fitted keep their doubt.

    The weights allow for each signal's correlation in time. Signals also err together, and more in
    transients, so each variance is raised to what the scatter between blocks of time shows (the
    cluster-robust estimate of Liang and Zeger). The grid's own error is added to that.
    """
    held = ~solution.free
    jacobian = solution.jacobian * solution.free
    formal = np.linalg.inv(jacobian.T @ jacobian + np.linalg.inv(problem.prior))
    blocks = _blocks(problem)
    pulls = [solution.residuals[blocks == b] @ jacobian[blocks == b] for b in range(_BLOCKS)]
    scatter = np.var(pulls @ formal, axis=0, ddof=1) * _BLOCKS
    # The scheme is of first order: halving the step shows half of its error.
    grid = 2 * formal @ (jacobian.T @ (solution.regridded - solution.residuals))
    slow = solution.understated > 1
    unseen = (solution.understated[slow] ** 2 - 1) @ (jacobian[slow] @ formal) ** 2
    variance = (
        np.max([np.diag(formal) + unseen, scatter, (solution.rivals / 2) ** 2], axis=0) + grid**2
    )
    widening = np.sqrt(variance / np.diag(formal))
    # If a value that was not fitted is wrong, those that were have made up for it.
    made_up = formal @ (jacobian.T @ solution.jacobian[:, held])
    inherited = made_up @ problem.prior[np.ix_(held, held)] @ made_up.T
    return np.asarray(formal * np.outer(widening, widening) + inherited)


def _blocks(problem: Problem) -> Vector:
    """The block of time that each weighted residual belongs to."""
    ends = np.cumsum([0, *(passage.duration for passage in problem.passages)])
    times = [
        ends[index] + t[(places(len(t)) * len(t)).astype(int)]
        for index, _, (t, _) in problem.traces
    ]
    return np.asarray(np.minimum(np.concatenate(times) * _BLOCKS // ends[-1], _BLOCKS - 1))
