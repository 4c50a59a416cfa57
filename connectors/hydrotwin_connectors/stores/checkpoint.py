"""A twin's saved state, with what is needed to tell which of several copies is the newest."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from hydrotwin_connectors.stores.packing import pack, unpack
from hydrotwin_schemas.alert import AlertChange
from hydrotwin_schemas.snapshot import Saved


@dataclass(frozen=True)
class Checkpoint:
    t: float
    """Of the last frame that the state has seen."""
    token: int | None
    """The fencing token of the worker that made it; None outside a fleet."""
    serial: int
    """One more than that of the checkpoint before it. Unlike `t`, it never steps back."""
    sequence: int | None
    """Of the last alert change that the state includes."""
    packed_state: bytes

    @cached_property
    def state(self) -> Saved:
        return unpack(self.packed_state, "the checkpoint")

    def encode(self) -> bytes:
        place = {"t": self.t, "token": self.token, "serial": self.serial, "sequence": self.sequence}
        return pack(place | {"state": np.frombuffer(self.packed_state, np.uint8)})

    @classmethod
    def decode(cls, data: bytes, what: str = "the checkpoint") -> Self:
        saved = unpack(data, what)
        state = saved["state"].tobytes()
        return cls(saved["t"], saved["token"], saved["serial"], saved["sequence"], state)

    def follows(self, other: "Checkpoint") -> bool:
        if self.token is None or other.token is None:
            return self.serial > other.serial
        return (self.token, self.serial) > (other.token, other.serial)


@dataclass
class Fence:
    """A worker's right to write one plant of a fleet, and what goes with it from worker to worker.

    Redis carries the checkpoint and the alert changes, so a standby can take over even while the
    database is down.
    """

    token: int
    checkpoint: Checkpoint | None = None
    """At first what the last worker left; then the writer keeps it up to date."""
    changes: Sequence[AlertChange] = ()
    """What the last worker published, and may not have stored."""
    broken: bool = False
    """The store has seen a higher token."""


def newest(checkpoints: Iterable[Checkpoint | None]) -> Checkpoint | None:
    best = None
    for checkpoint in checkpoints:
        if checkpoint is not None and (best is None or checkpoint.follows(best)):
            best = checkpoint
    return best
