"""Frames and roll-ups into their tables and out again."""

import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrotwin_connectors.stores.batch import Frames, from_bfloat16, to_bfloat16
from hydrotwin_connectors.stores.columns import Selection, StoredLayout
from hydrotwin_connectors.stores.database import Session
from hydrotwin_connectors.stores.rollups import Buckets, buckets_of_frames
from hydrotwin_connectors.stores.tables import (
    ESTIMATES,
    EVENT_ESTIMATES,
    EVENT_SIGNALS,
    SIGNALS,
    Level,
    Micros,
    Table,
)


class Span(NamedTuple):
    """The rows of some runs from `start` up to, but without, `stop`."""

    runs: Sequence[int]
    start: int
    stop: int

    def of(self, table: Table) -> tuple[str, Micros, Micros]:
        """What follows FROM, and its parameters."""
        runs = ", ".join(f"{run:d}" for run in self.runs)
        sql = f"{table.name} WHERE run IN ({runs}) AND t >= ? AND t < ? ORDER BY run, t"
        return sql, Micros(self.start), Micros(self.stop)


def matrix(blobs: Sequence[bytes], dtype: str) -> NDArray[Any]:
    return np.frombuffer(b"".join(blobs), dtype).reshape(len(blobs), -1)


def _blobs(*arrays: NDArray[Any]) -> list[list[bytes]]:
    return [[row.tobytes() for row in array] for array in arrays]


def write_frames(session: Session, run: int, frames: Frames) -> None:
    keys = frames.t.tolist(), [run] * len(frames.t)
    signals = _blobs(frames.readings, frames.quality, frames.state)
    session.copy(SIGNALS, list(zip(*keys, *signals, strict=True)))
    estimates = _blobs(frames.estimates, frames.std, frames.rise, frames.fall)
    session.copy(ESTIMATES, list(zip(*keys, frames.status.tolist(), *estimates, strict=True)))


def write_rollups(
    session: Session, run: int, layout: StoredLayout, level: Level, buckets: Buckets
) -> None:
    with np.errstate(over="ignore"):
        floats = [array.astype("<f4") for array in (buckets.low, buckets.mean, buckets.high)]
    std = to_bfloat16(buckets.std[:, : len(layout.everything.std_slots)])
    # Most series have a value in every frame, and then no counts are stored.
    counts = [
        b"" if (row == frames).all() else zlib.compress(row.astype("<u4").tobytes(), 1)
        for row, frames in zip(buckets.counts, buckets.frames, strict=True)
    ]
    numbers = buckets.t.tolist(), [run] * len(counts), buckets.frames.tolist()
    columns = *numbers, buckets.tracking.tolist(), *_blobs(*floats, std), counts
    session.copy(level.table, list(zip(*columns, strict=True)))


def read_frames(
    session: Session, span: Span, selection: Selection, of_events: bool = False
) -> list[Buckets]:
    """As one part, or none if there are no rows."""
    estimates, signals = (EVENT_ESTIMATES, EVENT_SIGNALS) if of_events else (ESTIMATES, SIGNALS)
    picks = [
        session.pick_floats("estimates", 4, selection.estimate_slots),
        session.pick_bytes("std", 2, selection.std_slots),
        session.pick_bytes("rise", 2, selection.stations),
        session.pick_bytes("fall", 2, selection.stations),
    ]
    rows = session.select(["run", "t", "status", *picks], *span.of(estimates))
    if not rows:
        return []
    runs, t, status, values, std, rise, fall = zip(*rows, strict=True)
    readings = [b""] * len(rows)
    if selection.signal_slots:
        pick = session.pick_floats("readings", 8, selection.signal_slots)
        rows = session.select(["run", "t", pick], *span.of(signals))
        found = {(row[0], row[1]): row[2] for row in rows}
        expired = np.full(len(selection.signal_slots), np.nan, "<f8").tobytes()
        readings = [found.get(key, expired) for key in zip(runs, t, strict=True)]
    arrays = map(matrix, (values, std, rise, fall, readings), ("<f4", "<u2", "<f2", "<f2", "<f8"))
    return [buckets_of_frames(selection, np.array(t), np.array(status), *arrays)]


def read_rollups(session: Session, level: Level, span: Span, selection: Selection) -> list[Buckets]:
    """As one part, or none if there are no rows."""
    slots = selection.rollup_slots
    picks = [session.pick_floats(column, 4, slots) for column in ("low", "mean", "high")]
    picks += [session.pick_bytes("std", 2, selection.std_slots), "counts"]
    rows = session.select(["t", "frames", "tracking", *picks], *span.of(level.table))
    if not rows:
        return []
    t, frames, tracking, low, mean, high, std, counts = zip(*rows, strict=True)
    weights = np.repeat(np.array(frames)[:, None], len(slots), axis=1)
    wanted = np.array(slots, dtype=np.intp)
    for i, packed in enumerate(counts):
        if packed:
            weights[i] = np.frombuffer(zlib.decompress(packed), "<u4")[wanted]
    spread = np.full(weights.shape, np.nan)
    spread[:, : len(selection.std_slots)] = from_bfloat16(matrix(std, "<u2"))
    lows, means, highs = (matrix(blobs, "<f4").astype(float) for blobs in (low, mean, high))
    numbers = np.array(t), np.array(frames), np.array(tracking)
    return [Buckets(*numbers, lows, means, highs, spread, weights)]
