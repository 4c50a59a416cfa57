"""Alerts: what monitors find, and what operators see of it."""

from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

Severity = Literal["low", "medium", "high", "critical"]
RANK: dict[Severity, int] = {"low": 0, "medium": 1, "high": 2, "critical": 3}
Change = Literal["raised", "updated", "cleared", "acknowledged", "shelved", "unshelved"]


@dataclass(frozen=True, slots=True)
class Finding:
    """Something that is wrong right now. A monitor repeats it for as long as it lasts."""

    kind: str
    subject: str
    """The id of an element, a signal or a source."""
    severity: Severity
    message: str
    details: dict[str, Any] = field(default_factory=dict)
    """Plain JSON in SI, with the unit in each key, such as `position_m`."""
    aspect: str = ""
    """Tells apart findings of one kind on one subject, such as overflow and air intake."""
    on_delay: float = 0.0
    """Seconds for which it must last before it is raised."""
    off_delay: float = 0.0
    """Seconds for which it must be gone before it is cleared."""


class Alert(BaseModel):
    """One occurrence, from being raised until it is both cleared and acknowledged."""

    model_config = ConfigDict(frozen=True)

    id: str
    """Unique within its plant, and safe in a URL."""
    kind: str
    subject: str
    aspect: str = ""
    severity: Severity
    message: str
    details: dict[str, Any] = {}
    raised_at: float
    cleared_at: float | None = None
    acknowledged_at: float | None = None
    acknowledged_by: str | None = None
    shelved_until: float | None = None
    repeats: int = 0
    """How often the same thing was raised just before, each time within ten minutes of clearing."""


class AlertChange(BaseModel):
    """A line of the audit trail: who did what when, and the alert as it then stood."""

    model_config = ConfigDict(frozen=True)

    sequence: int
    """Counts a plant's changes without gaps, so that a client can resume."""
    t: float
    change: Change
    alert: Alert
    by: str | None = None
    note: str | None = None
