"""Fewer points that draw the same picture: no peak is lost, and no gap is bridged."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def thin_line(x: Floats, y: Floats, columns: int) -> tuple[Floats, Floats]:
    """Keep the lowest and highest point of each column, in their order.

    A column without a value stays as one NaN. A curve that doubles back, such as a path on a
    machine's chart, also keeps its extremes in x.
    """
    if len(x) <= 2 * columns:
        return x, y
    starts = _starts(x, columns)
    kept = [np.array([0, len(x) - 1])]
    for values in (y,) if _rises(x) else (x, y):
        kept += [_first_at(values, pick.reduceat(values, starts), starts) for pick in _EXTREMES]
    index = np.unique(np.concatenate(kept))
    return x[index], y[index]


def thin_band(x: Floats, low: Floats, high: Floats, columns: int) -> tuple[Floats, Floats, Floats]:
    """A band that contains the given one."""
    if len(x) <= 2 * columns:
        return x, low, high
    starts = _starts(x, columns)
    ends = np.append(starts[1:], len(x)) - 1
    return (
        np.column_stack([x[starts], x[ends]]).ravel(),
        np.fmin.reduceat(low, starts).repeat(2),
        np.fmax.reduceat(high, starts).repeat(2),
    )


_EXTREMES = (np.fmin, np.fmax)


def _rises(x: Floats) -> bool:
    return bool(np.all(x[1:] >= x[:-1]))


def _starts(x: Floats, columns: int) -> Indices:
    if _rises(x):
        edges = np.searchsorted(x, np.linspace(x[0], x[-1], columns, endpoint=False))
    else:
        edges = np.arange(columns) * len(x) // columns
    return np.unique(edges)


def _first_at(values: Floats, extremes: Floats, starts: Indices) -> Indices:
    """Where in each column its extreme is."""
    wanted = extremes.repeat(np.diff(starts, append=len(values)))
    hits = np.flatnonzero((values == wanted) | np.isnan(wanted))
    return hits[np.searchsorted(hits, starts)]
