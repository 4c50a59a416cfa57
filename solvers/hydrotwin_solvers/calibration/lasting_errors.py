"""How large a signal's slowest errors are likely to be, which the residuals show only in part."""

import numpy as np

from hydrotwin_solvers.hydraulics.kernel.records import Vector

_LIFETIMES = 8
_SIZES = np.geomspace(1e-3, 30, 32)
"""Of the lasting part, as a share of what the residuals show."""


def likely_covariance(edges: Vector, factors: Vector, shown: Vector, misfit: Vector) -> Vector:
    """Of one trace's coefficients, each a sum of `factors` times its running total at `edges`.

    The error is taken as white noise plus a part whose correlation decays exponentially. All sizes
    and lifetimes are weighed by how well they explain the `misfit` in the orthonormal directions
    that the fit has left alone, the columns of `shown`: that is the restricted likelihood.
    """
    places, where = np.unique(edges, return_inverse=True)
    sums = np.zeros((len(misfit), len(places)))
    np.add.at(sums, (np.arange(len(misfit)), where.reshape(edges.shape)), factors)
    apart, seen = np.abs(places[:, None] - places), misfit @ shown
    variance = max(float(seen @ seen) / max(len(seen), 1), 1.0)
    whites = np.geomspace(1, 2 * variance, 16)
    shapes, likelihoods = [], []
    for lifetime in np.geomspace(np.diff(places).min() / 2, apart.max() / 2, _LIFETIMES):
        # The variance of the sum between two places gives the covariance of all such sums.
        between = 2 * lifetime * (apart + lifetime * np.expm1(-apart / lifetime))
        shape = -0.5 * sums @ between @ sums.T
        spreads, axes = np.linalg.eigh(shown.T @ shape @ shown)
        scale = variance / (spreads.mean() if len(spreads) else shape.max())
        variances = np.add.outer(whites, np.outer(_SIZES, scale * np.maximum(spreads, 0)))
        likelihoods.append(-0.5 * np.sum(np.log(variances) + (seen @ axes) ** 2 / variances, -1))
        shapes.append(scale * shape)
    odds = np.exp(likelihoods - np.max(likelihoods))
    odds /= odds.sum()
    white = odds.sum(axis=(0, 2)) @ whites * np.eye(len(misfit))
    return np.asarray(white + np.tensordot(odds.sum(axis=1) @ _SIZES, shapes, 1))
