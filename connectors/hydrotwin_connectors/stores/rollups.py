"""Minimum, mean and maximum over stretches of time, each level made from the one below."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrotwin_connectors.stores.batch import STATUS_CODES, from_bfloat16
from hydrotwin_connectors.stores.columns import Selection
from hydrotwin_connectors.stores.tables import LATEST, LEVELS, Level


class Buckets(NamedTuple):
    """Rows of [time, series], in SI. A single frame is the smallest bucket."""

    t: NDArray[np.int64]
    """When each begins."""
    frames: NDArray[np.int64]
    tracking: NDArray[np.int64]
    """How many of its frames had the status `tracking`."""
    low: NDArray[Any]
    mean: NDArray[Any]
    high: NDArray[Any]
    std: NDArray[Any]
    """The mean standard deviation; NaN for signals."""
    counts: NDArray[Any]
    """How many of its frames had a value, which weighs its mean against others."""

    def rows(self, which: slice | NDArray[Any]) -> "Buckets":
        return Buckets._make(array[which] for array in self)


def buckets_of_frames(
    selection: Selection,
    t: NDArray[np.int64],
    status: NDArray[Any],
    estimates: NDArray[np.float32],
    std: NDArray[np.uint16],
    rise: NDArray[np.float16],
    fall: NDArray[np.float16],
    readings: NDArray[np.float64],
) -> Buckets:
    with np.errstate(over="ignore", invalid="ignore"):
        mean = np.hstack([estimates, readings * selection.factors + selection.shifts])
    known = np.abs(mean) <= np.finfo(np.float32).max
    mean[~known] = np.nan
    low, high, spread = mean.copy(), mean.copy(), np.full(mean.shape, np.nan)
    low[:, selection.heads] -= fall
    high[:, selection.heads] += rise
    spread[:, : std.shape[1]] = from_bfloat16(std)
    tracking = (status == STATUS_CODES["tracking"]).astype(np.int64)
    return Buckets(t, np.ones_like(t), tracking, low, mean, high, spread, known.astype(np.int64))


def concatenate(parts: Sequence[Buckets]) -> Buckets:
    return Buckets._make(map(np.concatenate, zip(*parts, strict=True)))


def merge(rows: Buckets, keys: NDArray[np.int64]) -> Buckets:
    """One bucket for each stretch of equal keys, beginning when its first row does."""
    starts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
    counts = np.add.reduceat(rows.counts, starts)

    def weighted(values: NDArray[Any]) -> NDArray[np.float64]:
        with np.errstate(invalid="ignore"):
            sums = np.add.reduceat(np.where(rows.counts > 0, values * rows.counts, 0.0), starts)
            return np.asarray(sums / counts)

    return Buckets(
        t=rows.t[starts],
        frames=np.add.reduceat(rows.frames, starts),
        tracking=np.add.reduceat(rows.tracking, starts),
        low=np.fmin.reduceat(rows.low, starts),
        mean=weighted(rows.mean),
        high=np.fmax.reduceat(rows.high, starts),
        std=weighted(rows.std),
        counts=counts,
    )


def bucket_start(t: int, level: Level) -> int:
    return t - t % level.width


class Roller:
    """Holds, for each level, the finer rows of the bucket that is still open.

    A bucket closes once the run has a frame after it. What is held here is in the store as well,
    so a roller can always be built again, and nothing is lost with it.
    """

    def __init__(self, waiting: Sequence[Sequence[Buckets]] = ()) -> None:
        self._waiting = [list(parts) for parts in waiting] or [[] for _ in LEVELS]

    def add(self, frames: Buckets) -> list[tuple[Level, Buckets]]:
        """The buckets that these frames close."""
        self._waiting[0].append(frames)
        return self._close([bucket_start(int(frames.t[-1]), level) for level in LEVELS])

    def finish(self) -> list[tuple[Level, Buckets]]:
        """All that are still open."""
        return self._close([LATEST + 1] * len(LEVELS))

    def _close(self, limits: list[int]) -> list[tuple[Level, Buckets]]:
        closed: list[tuple[Level, Buckets]] = []
        for i, (level, limit) in enumerate(zip(LEVELS, limits, strict=True)):
            if not self._waiting[i] or self._waiting[i][0].t[0] >= limit:
                continue
            rows = concatenate(self._waiting[i])
            cut = int(np.searchsorted(rows.t, limit))
            self._waiting[i] = [rows.rows(slice(cut, None))] if cut < len(rows.t) else []
            done = merge(rows.rows(slice(cut)), rows.t[:cut] // level.width)
            done = done._replace(t=done.t - done.t % level.width)
            closed.append((level, done))
            if i + 1 < len(LEVELS):
                self._waiting[i + 1].append(done)
        return closed
