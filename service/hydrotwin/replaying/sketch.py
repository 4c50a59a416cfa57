"""Series of any length in fixed memory, for plots."""

from typing import NamedTuple

import numpy as np

from hydrotwin_solvers.hydraulics.kernel.records import Vector

_MOST_BUCKETS = 2000


class Trace(NamedTuple):
    t: Vector
    mean: Vector
    low: Vector
    high: Vector


class Sketch:
    """Rows are merged into buckets, which keep their mean and their extremes."""

    def __init__(self, columns: int, rows: int) -> None:
        self.width = max(-(-rows // _MOST_BUCKETS), 1)
        """Rows in a bucket."""
        shape = (-(-rows // self.width), columns + 1)
        self._sums, self._counts = np.zeros(shape), np.zeros(shape)
        self._low, self._high = np.full(shape, np.nan), np.full(shape, np.nan)
        self._rows = 0

    def add(self, times: Vector, values: Vector) -> None:
        """`values` is [row, column], with NaN for what is unknown."""
        rows = np.column_stack([values, times])
        buckets = (self._rows + np.arange(len(rows))) // self.width
        self._rows += len(rows)
        into, starts = np.unique(buckets, return_index=True)
        known = np.isfinite(rows)
        self._sums[into] += np.add.reduceat(np.where(known, rows, 0.0), starts)
        self._counts[into] += np.add.reduceat(known, starts, dtype=float)
        self._low[into] = np.fmin(self._low[into], np.fmin.reduceat(rows, starts))
        self._high[into] = np.fmax(self._high[into], np.fmax.reduceat(rows, starts))

    def trace(self, column: int) -> Trace:
        filled = self._counts[:, column] > 0
        t, mean = (self._sums[filled, i] / self._counts[filled, i] for i in (-1, column))
        return Trace(t, mean, self._low[filled, column], self._high[filled, column])
