"""How well an explanation fits, where the model's own errors are not known beforehand.

Residuals are split into octaves of frequency. They are expected to hold each sensor's white noise
and a slow error. Whatever more an octave holds, in any combination of sensors, is taken as model
error at a logarithmic price: the marginal of an inverse Wishart prior. So ringing that the grid
cannot follow, or an error that neighbouring sensors share, does not drown a small difference
between them.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hydrotwin_solvers.assimilation.kernel.records import Matrix

_SLOW_TIME = 20.0
_MOST_COEFFICIENTS, _MOST_FREQUENCIES = 10_000, 512
# The prior counts as this many observations, and one more for each sensor. It is firm for slow
# changes, which the model knows well, and loose above this frequency in hertz.
_FIRM, _LOOSE, _CORNER = 60, 4, 0.08
_PASSES = 3


class Fit(NamedTuple):
    cost: float
    """Minus the log likelihood, with the price of the amounts."""
    amounts: Matrix
    residual: Matrix


class Likelihood:
    def __init__(self, present: Matrix, period: float, white: Matrix, slow: Matrix) -> None:
        """`present` marks the readings, [row, sensor]. The others are standard deviations."""
        rows, sensors = present.shape
        count = min(rows, _MOST_FREQUENCIES, max(_MOST_COEFFICIENTS // sensors, 32))
        memory, filled = _SLOW_TIME / period, present.mean(axis=0)
        frequencies = math.pi * np.arange(count) / rows
        spectrum = max(2 * memory, 1.0) / (1 + (frequencies * memory) ** 2)
        variance = white**2 + np.outer(spectrum, slow**2 * filled)
        variance[0] += rows * filled * (white**2 + slow**2)
        self._present, self._scale = present, 1 / np.sqrt(variance * np.maximum(filled, 0.05))
        edges = [0, *(2**k for k in range(2, 12) if 2**k < 0.8 * count), count]
        self._octaves = [
            (
                slice(low, high),
                sensors + _LOOSE + _FIRM / (1 + (high / (2 * rows * period * _CORNER)) ** 2),
            )
            for low, high in pairwise(edges)
        ]

    def transform(self, series: Matrix) -> Matrix:
        """[..., row, sensor] to [..., frequency, sensor], in expected standard deviations."""
        from scipy.fft import dct

        spectrum: Matrix = dct(series * self._present, norm="ortho", axis=-2)
        return np.asarray(spectrum[..., : len(self._scale), :] * self._scale)

    def fit(self, target: Matrix, columns: Matrix, start: Matrix | None = None) -> Fit:
        """Explain `target` by `columns`, whose amounts are standard normal beforehand."""
        residual = np.zeros_like(target) if start is None else start
        for _ in range(_PASSES):
            amounts, _ = self.solve(target, columns, residual)
            residual = target - np.tensordot(amounts, columns, 1)
        cost = amounts @ amounts
        for octave, weight in self._octaves:
            powers, _ = _principal(residual[octave])
            count = octave.stop - octave.start
            beyond = np.log((weight + np.maximum(powers, count)) / (weight + count))
            cost += np.minimum(powers, count).sum() + (weight + count) * beyond.sum()
        return Fit(float(cost) / 2, amounts, residual)

    def solve(self, target: Matrix, columns: Matrix, residual: Matrix) -> tuple[Matrix, Matrix]:
        """Amounts and their precision, for model errors like those in `residual`."""
        both = np.concatenate([columns, target[None]])
        for octave, weight in self._octaves:
            powers, directions = _principal(residual[octave])
            count = octave.stop - octave.start
            if (strong := powers > count).any():
                cut = 1 - np.sqrt((weight + count) / (weight + powers[strong]))
                both[:, octave] -= (both[:, octave] @ directions[strong].T * cut) @ directions[
                    strong
                ]
        flat = both.reshape(len(both), -1)
        products = flat @ flat.T
        precision = products[:-1, :-1] * (1 + 1e-12 * np.eye(len(columns))) + np.eye(len(columns))
        return np.asarray(np.linalg.solve(precision, products[:-1, -1]), float), precision


def _principal(residual: Matrix) -> tuple[Matrix, Matrix]:
    """The power in each combination of sensors, and those combinations."""
    _, sizes, directions = np.linalg.svd(residual, full_matrices=False)
    return sizes**2, directions
