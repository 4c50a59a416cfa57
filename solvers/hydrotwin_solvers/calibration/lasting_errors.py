"""How large a signal's slowest errors are likely to be, which the residuals show only in part."""

import numpy as np

from hydrotwin_solvers.hydraulics.kernel.records import Vector

_SIZES = np.geomspace(1e-3, 30, 24)
"""Of the lasting part, as a share of the variance that the residuals show."""


def likely_variances(spans: Vector, energies: Vector, freedom: Vector) -> Vector:
    """For one trace's slow bands, whose last is its mean, in units of the sensor's noise.

    The error is taken as white noise plus a part whose correlation decays exponentially. All sizes
    and lifetimes are weighed by how well they explain each band's energy, given the degrees of
    `freedom` that the fit has left it.
    """
    lifetimes = np.geomspace(spans[0] / 4, spans[-1], 12)[:, None]

    def of_sum(count: Vector) -> Vector:
        """The variance of a sum of so many readings of the lasting part."""
        return np.asarray(2 * lifetimes * (count + lifetimes * np.expm1(-count / lifetimes)))

    shapes = (4 * of_sum(spans / 2) - of_sum(spans)) / spans
    shapes[:, -1] = (of_sum(spans) / spans)[:, -1]
    shown = np.maximum(energies / np.maximum(freedom, 1), 1)
    shapes /= (shapes / shown).max(axis=1, keepdims=True)
    white = np.geomspace(1, 2 * shown[0], 8)
    variances = np.add.outer(white, np.multiply.outer(_SIZES, shapes)).reshape(-1, len(spans))
    likelihood = -0.5 * (np.log(variances) @ freedom + (1 / variances) @ energies)
    return np.asarray(np.average(variances, axis=0, weights=np.exp(likelihood - likelihood.max())))
