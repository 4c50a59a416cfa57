"""How a source of signals is doing."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel

LinkState = Literal["connecting", "up", "down"]


@dataclass(slots=True)  # counted for every sample, which a model is slow at
class LinkCounts:
    """Totals since the service started."""

    samples: int = 0
    bad: int = 0
    """Samples that the source marked as invalid."""
    late: int = 0
    """Samples that came after their frame had gone."""
    duplicate: int = 0
    out_of_order: int = 0
    future: int = 0
    """Samples stamped later than they arrived."""
    lost: int = 0
    """Missed polls and messages, and overflows of the server's queues or of ours."""
    clock_steps: int = 0
    outages: int = 0


class SourceHealth(BaseModel):
    protocol: str
    state: LinkState
    reason: str
    """Why it is down."""
    since: float
    """When it came into this state, in Unix seconds."""
    skew_s: float | None
    """The source's clock less ours; null if it sends no time."""
    round_trip_s: float | None
    rate_hz: float
    """Samples a second that have lately arrived, over all of its tags."""
    bad_tags: dict[str, str]
    """Why a tag cannot be read, by signal."""
    counts: LinkCounts


class AcquisitionHealth(BaseModel):
    sources: dict[str, SourceHealth]
    frames: int
    skipped_frames: int
    """Frames left out because the twin fell behind, or the computer's clock jumped forward."""
    clock_steps: int
    """Steps of this computer's clock."""
