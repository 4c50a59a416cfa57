"""What one transaction stores, already in the stored number formats."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import PackageNotFoundError, version
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hydrotwin_connectors.stores.checkpoint import Checkpoint, newest
from hydrotwin_connectors.stores.columns import StoredLayout
from hydrotwin_connectors.stores.tables import SECOND
from hydrotwin_schemas.alert import AlertChange
from hydrotwin_schemas.event import RecordedEvent
from hydrotwin_schemas.snapshot import Snapshot

# Stored, so the numbers never change.
STATUS_CODES = {"starting": 0, "tracking": 1, "uncertain": 2}


def _release() -> str:
    try:
        return version("hydrotwin")
    except PackageNotFoundError:
        return "unknown"


@dataclass(frozen=True)
class Run:
    layout: StoredLayout
    token: int | None
    """None outside a fleet: the store then gives the run the plant's next token."""
    resumed_sequence: int | None = None
    """The last alert change of the state that it began with."""
    id: int = field(default_factory=lambda: secrets.randbits(52))
    release: str = field(default_factory=_release)


def to_bfloat16(values: NDArray[Any]) -> NDArray[np.uint16]:
    """The upper half of each float32, rounded away from zero: its range, with 8 bits' precision."""
    bits = np.where(np.isnan(values), np.nan, values).astype(np.float32).view(np.uint32)
    return ((bits + 0xFFFF) >> 16).astype("<u2")


def from_bfloat16(halves: NDArray[np.uint16]) -> NDArray[np.float32]:
    return (halves.astype(np.uint32) << 16).view(np.float32)


def _excursion(distance: NDArray[np.float64]) -> NDArray[np.float16]:
    """Rounded up, by at most 0.1%, so that a peak is never stored lower than it was."""
    distance = np.fmax(distance, 0)
    short = distance.astype("<f2")
    return np.where(short < distance, np.nextafter(short, np.float16(np.inf)), short)


class Frames(NamedTuple):
    """Arrays with a row for each frame."""

    t: NDArray[np.int64]
    readings: NDArray[np.float64]
    """Exactly as read, so that a replay gives the same estimates."""
    quality: NDArray[np.uint8]
    state: NDArray[np.uint8]
    status: NDArray[np.uint8]
    estimates: NDArray[np.float32]
    std: NDArray[np.uint16]
    rise: NDArray[np.float16]
    """How far each station's head has been above its estimate since the frame before."""
    fall: NDArray[np.float16]

    @classmethod
    def of(cls, snapshots: Sequence[Snapshot], layout: StoredLayout) -> Self:
        values = np.array([snapshot.values for snapshot in snapshots])
        expected = np.array([snapshot.expected for snapshot in snapshots])
        heads = values[:, layout.everything.heads]
        with np.errstate(over="ignore", invalid="ignore"):
            return cls(
                t=np.array([round(snapshot.t * SECOND) for snapshot in snapshots], "<i8"),
                readings=np.array([snapshot.frame.values for snapshot in snapshots], "<f8"),
                quality=np.array([snapshot.frame.quality for snapshot in snapshots], np.uint8),
                state=np.array([snapshot.signal_state for snapshot in snapshots], np.uint8),
                status=np.array([STATUS_CODES[s.status] for s in snapshots], np.uint8),
                estimates=np.hstack([values, expected]).astype("<f4"),
                std=to_bfloat16(np.array([snapshot.std for snapshot in snapshots])),
                rise=_excursion(np.array([snapshot.head_high for snapshot in snapshots]) - heads),
                fall=_excursion(heads - np.array([snapshot.head_low for snapshot in snapshots])),
            )

    def between(self, after: int, before: int) -> "Frames | None":
        first, stop = np.searchsorted(self.t, [after + 1, before])
        return Frames._make(array[first:stop] for array in self) if first < stop else None


@dataclass(frozen=True, eq=False)
class Batch:
    run: Run
    frames: Frames | None = None
    changes: Sequence[AlertChange] = ()
    events: Sequence[RecordedEvent] = ()
    totals: Sequence[tuple[float, str]] = ()
    """Times and JSON."""
    checkpoint: Checkpoint | None = None
    last: bool = False
    """The run ends with it."""

    @property
    def frame_count(self) -> int:
        return 0 if self.frames is None else len(self.frames.t)

    @property
    def size(self) -> int:
        """Roughly, in bytes."""
        state = len(self.checkpoint.packed_state) if self.checkpoint else 0
        records = 1000 * (len(self.changes) + len(self.events))
        records += sum(len(text) for _, text in self.totals)
        return sum(array.nbytes for array in self.frames or ()) + state + records

    def essentials(self) -> "Batch":
        """What is kept when there is no room for all: the alerts and the events."""
        return replace(self, frames=None, totals=(), checkpoint=None)


def join(batches: Sequence[Batch]) -> Batch:
    """Consecutive batches of one run as one."""
    if len(batches) == 1:
        return batches[0]
    parts = [batch.frames for batch in batches if batch.frames is not None]
    return Batch(
        batches[0].run,
        Frames._make(map(np.concatenate, zip(*parts, strict=True))) if parts else None,
        [change for batch in batches for change in batch.changes],
        [event for batch in batches for event in batch.events],
        [totals for batch in batches for totals in batch.totals],
        newest(batch.checkpoint for batch in batches),
        batches[-1].last,
    )
