"""How the misfit changes with each entry of the vector."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hydrotwin_solvers.hydraulics.kernel.records import Vector

Mask = NDArray[np.bool_]

_NUDGE = 5e-4
_PIECE = 8192


class Slopes:
    """The Jacobian. Each entry of it takes a run of the model, so it is kept without its weights.

    For a large plant it is the only large array, and is never copied whole.
    """

    def __init__(self, size: int, count: int) -> None:
        self._rows = np.zeros((size, count), np.float32)

    def renew(
        self, misfit: Callable[[Vector], Vector | None], x: Vector, high: Vector, entries: Mask
    ) -> None:
        here = misfit(x)
        for i in np.flatnonzero(entries):
            nudged, nudge = x.copy(), _NUDGE if x[i] + _NUDGE < high[i] else -_NUDGE
            nudged[i] += nudge
            there = misfit(nudged)
            self._rows[i] = 0 if here is None or there is None else (there - here) / nudge

    def of(self, entries: Mask, among: Mask) -> Vector:
        """As [entry, coefficient]."""
        return np.asarray(self._rows[np.ix_(entries, among)], dtype=float)

    def normal(self, entries: Mask, weights: Vector) -> Vector:
        """JᵀW²J."""
        total = np.zeros((entries.sum(),) * 2)
        for first in range(0, len(weights), _PIECE):
            piece = slice(first, first + _PIECE)
            slopes = self._rows[entries, piece] * weights[piece]
            total += slopes @ slopes.T
        return total

    def pull(self, entries: Mask, values: Vector) -> Vector:
        """Jᵀ times one value for each coefficient."""
        return np.array([self._rows[i] @ values for i in np.flatnonzero(entries)])

    def influence(self, weights: Vector) -> Vector:
        """By how much one prior standard deviation of each entry moves the weighted misfit."""
        return np.array([np.linalg.norm(row * weights) for row in self._rows])
