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
_FADING = 0.6
_RINGING_ERROR = 0.025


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


def least_scatter(readings: Vector, sigma: float, ringing_span: float) -> Vector:
    """For each scale. Those up to `ringing_span` readings long hold the water hammer.

    Its size hangs on details that no model has right, and errs alike in every cycle. Taken at the
    sensor's noise, it would bend the opening curves to match. So an error of a few percent in all
    of it counts as one reading's worth.
    """
    floors = []
    for level, scale in enumerate(haar(readings), start=1):
        rings = 2**level <= min(ringing_span, len(readings) / _FEW)
        energy = max(float(scale @ scale) - len(scale) * sigma**2, 0.0) if rings else 0.0
        floors.append(np.sqrt(sigma**2 + _RINGING_ERROR**2 * energy))
    return np.array(floors)


class Weighting:
    """Frozen at the residuals that it is made from."""

    def __init__(self, residuals: Sequence[Vector], floors: Sequence[Vector]) -> None:
        self._weights, self.understated = np.hstack(list(map(_weights, residuals, floors)))
        """By how much each coefficient's scatter is likely to exceed what it is weighed by."""

    def __call__(self, residuals: Sequence[Vector]) -> Vector:
        scales = [scale for residual in residuals for scale in haar(residual)]
        return np.asarray(self._weights * np.concatenate(scales))


def _weights(residual: Vector, floors: Vector) -> Vector:
    """Rows of weights, and of how much they understate the scatter."""
    columns, scatter, likely, growth = [], floors[0], floors[0], 1.0
    scales = haar(residual)
    for scale, floor in zip(scales, floors, strict=True):
        own = float(np.sqrt(np.mean(scale**2))) if scale is not scales[-1] else 0.0
        if len(scale) >= _FEW:
            growth = min(max(own / scatter, 1.0), 2.0)
            likely = scatter = max(own, floor)
        else:  # a scatter that was growing with the scale goes on to do so, ever less
            growth **= _FADING
            scatter = max(own, scatter, floor)
            likely = max(likely * growth, scatter)
        # Beyond Huber's limit a coefficient counts by its size and not by its square.
        excess = np.maximum(np.abs(scale) / (_HUBER * scatter), 1.0) if own else np.ones(len(scale))
        columns.append([1 / (scatter * np.sqrt(excess)), np.full(len(scale), likely / scatter)])
    return np.hstack(columns)
