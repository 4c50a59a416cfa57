"""How well an explanation fits, where the model's own errors are not known beforehand.

Residuals are split into octaves of frequency. They are expected to hold each sensor's white noise
and a slow error. Whatever more an octave holds, in any combination of sensors, is taken as model
error at a logarithmic price: the marginal of an inverse Wishart prior. So ringing that the grid
cannot follow, or an error that neighbouring sensors share, does not drown a small difference
between them.
"""

import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hydrotwin_solvers.assimilation.kernel.records import Matrix
from hydrotwin_solvers.diagnosis.work import PRODUCT_COST, Work, pieces

_SLOW_TIME = 20.0
_MOST_COEFFICIENTS, _MOST_FREQUENCIES = 10_000, 512
# The prior counts as this many observations, and one more for each sensor. It is firm for slow
# changes, which the model knows well, and loose above this frequency in hertz.
_FIRM, _LOOSE, _CORNER = 60, 4, 0.08
_PASSES = 3
# Seconds for an octave's few calls, and for each number that is copied and projected.
_OCTAVE_COST, _VALUE_COST = 6e-5, 5e-9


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

    def fit(self, target: Matrix, columns: list[Matrix], start: Matrix | None = None) -> Work[Fit]:
        """Explain `target` by stacks of columns, whose amounts are standard normal beforehand."""
        residual = np.zeros_like(target) if start is None else start
        for _ in range(_PASSES):
            amounts, _ = yield from self.solve(target, columns, residual)
            shares = np.split(amounts, np.cumsum([len(stack) for stack in columns[:-1]]))
            residual = target - sum(map(partial(np.tensordot, axes=1), shares, columns))
        cost = amounts @ amounts
        for octave, weight in self._octaves:
            powers, _ = _principal(residual[octave])
            count = octave.stop - octave.start
            beyond = np.log((weight + np.maximum(powers, count)) / (weight + count))
            cost += np.minimum(powers, count).sum() + (weight + count) * beyond.sum()
        return Fit(float(cost) / 2, amounts, residual)

    def solve(
        self, target: Matrix, columns: list[Matrix], residual: Matrix
    ) -> Work[tuple[Matrix, Matrix]]:
        """Amounts and their precision, for model errors like those in `residual`."""
        stacks, size = [*columns, target[None]], sum(len(stack) for stack in columns)
        products = np.zeros((size + 1, size + 1))
        each = size * target.shape[1] * (size * PRODUCT_COST / 2 + _VALUE_COST)
        for octave, weight in self._octaves:
            powers, directions = _principal(residual[octave])
            count = octave.stop - octave.start
            strong = directions[powers > count]
            cut = 1 - np.sqrt((weight + count) / (weight + powers[powers > count]))
            for some, cost in pieces(octave.start, octave.stop, each):
                rows = np.concatenate([stack[:, some] for stack in stacks]).reshape(
                    -1, len(strong.T)
                )
                if len(strong):
                    rows -= (rows @ strong.T * cut) @ strong
                flat = rows.reshape(size + 1, -1)
                products += flat @ flat.T
                yield _OCTAVE_COST + cost
        precision = products[:-1, :-1] * (1 + 1e-12 * np.eye(size)) + np.eye(size)
        return np.asarray(np.linalg.solve(precision, products[:-1, -1]), float), precision


def _principal(residual: Matrix) -> tuple[Matrix, Matrix]:
    """The power in each combination of sensors, and those combinations."""
    _, sizes, directions = np.linalg.svd(residual, full_matrices=False)
    return sizes**2, directions
