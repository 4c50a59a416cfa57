"""A transient that the twin has found in the plant's running."""

from pydantic import BaseModel, ConfigDict


class Extreme(BaseModel):
    address: str
    lowest: float
    highest: float


class RecordedEvent(BaseModel):
    """The store keeps the frames from `lead_in` to `end` at full rate, past its retention."""

    model_config = ConfigDict(frozen=True)

    id: str
    kind: str
    """`start`, `stop`, `trip`, `mode_change` or `load_change`."""
    subjects: list[str]
    """The units that took part."""
    lead_in: float
    start: float
    end: float
    extremes: list[Extreme]
    errors: dict[str, float]
    """RMS of each measuring signal against the twin's prediction of it, in SI."""
