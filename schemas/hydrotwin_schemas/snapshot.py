"""What comes out of the twin at every frame."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hydrotwin_schemas.alert import AlertChange
from hydrotwin_schemas.event import RecordedEvent
from hydrotwin_schemas.frame import Frame

Status = Literal["starting", "tracking", "uncertain"]

# What a part of the twin saves: nested dicts and lists of JSON values and numpy arrays.
Saved = dict[str, Any]


class SignalState(IntEnum):
    """What the twin made of a signal in one frame. Stored, so the numbers never change."""

    IDLE = 0
    """No new reading, and none overdue."""
    USED = 1
    STALE = 2
    """No good reading for longer than its usual interval allows."""
    BAD = 3
    SATURATED = 4
    OUTLIER = 5
    EXCLUDED = 6
    """Diagnosed as faulty; the estimate stands in for it."""


@dataclass(slots=True)
class Snapshot:
    """The twin's estimate at a frame's time, in SI. Its arrays are never written to again."""

    frame: Frame
    status: Status
    reason: str
    """Why the status is not `tracking`, for an operator to read."""
    values: NDArray[np.float64]
    """One for each of `Layout.addresses`."""
    std: NDArray[np.float64]
    forecast: NDArray[np.float64]
    """The same values before this frame's readings corrected them."""
    head_high: NDArray[np.float64]
    """Highest head since the last frame at each of the layout's stations, in its order."""
    head_low: NDArray[np.float64]
    measured: NDArray[np.float64]
    """Each signal's reading in SI; NaN where there is none."""
    expected: NDArray[np.float64]
    """What the twin predicted for each signal's reading; NaN for what it does not model."""
    signal_state: NDArray[np.uint8]
    alerts: list[AlertChange] = field(default_factory=list)
    events: list[RecordedEvent] = field(default_factory=list)
    """Those that ended with this frame."""

    @property
    def t(self) -> float:
        return self.frame.t
