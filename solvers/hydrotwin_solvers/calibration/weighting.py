"""Weights for residuals that are correlated in time.

A model's error is mostly slow, and a sensor's noise fast. Haar's wavelets part a residual into time
scales that are nearly independent, and each scale is weighed by its own scatter. That is close to
generalised least squares, whatever the correlation is, so an hour of the same error counts once.
"""

from collections.abc import Sequence

import numpy as np

from hydrotwin_solvers.hydraulics.kernel.records import Vector

_FEW = 16
"""A scale with fewer coefficients says little, and the fit can use them up."""
_HUBER = 3.0


def haar(values: Vector) -> list[Vector]:
    """An orthonormal transform for any length: the differences at each scale, and last the mean."""
    scales, counts = [], np.ones(len(values))
    while (pairs := len(values) // 2) > 0:
        left, right = slice(0, 2 * pairs, 2), slice(1, 2 * pairs, 2)
        both = counts[left] + counts[right]
        difference = values[right] - values[left]
        scales.append(difference * np.sqrt(counts[left] * counts[right] / both))
        means = values[left] + difference * counts[right] / both
        values, counts = np.append(means, values[2 * pairs :]), np.append(both, counts[2 * pairs :])
    return [*scales, values * np.sqrt(counts)]


def places(count: int) -> Vector:
    """Where each coefficient of so many values lies, from 0 to 1."""
    sizes = [len(scale) for scale in haar(np.zeros(count))]
    return np.concatenate([(np.arange(size) + 0.5) / size for size in sizes])


class Weighting:
    """Frozen at the residuals that it is made from."""

    def __init__(self, residuals: Sequence[Vector], sigmas: Sequence[float]) -> None:
        self._weights = np.concatenate(list(map(_weights, residuals, sigmas)))

    def __call__(self, residuals: Sequence[Vector]) -> Vector:
        scales = [scale for residual in residuals for scale in haar(residual)]
        return np.asarray(self._weights * np.concatenate(scales))


def _weights(residual: Vector, sigma: float) -> Vector:
    weights, scatter = [], sigma
    scales = haar(residual)
    for scale in scales:
        own = float(np.sqrt(np.mean(scale**2))) if scale is not scales[-1] else 0.0
        scatter = max(own, sigma if len(scale) >= _FEW else scatter)
        # Beyond Huber's limit a coefficient counts by its size and not by its square.
        excess = np.maximum(np.abs(scale) / (_HUBER * scatter), 1.0) if own else np.ones(1)
        weights.append(1 / (scatter * np.sqrt(excess)))
    return np.concatenate(weights)
