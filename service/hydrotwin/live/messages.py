"""What passes between a plant's runner and the API, in one process or through Redis."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from hydrotwin_schemas.alert import Alert
from hydrotwin_schemas.condition_report import Table
from hydrotwin_schemas.link_health import LinkCounts
from hydrotwin_schemas.snapshot import Snapshot


class Message(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, frozen=True)


class LinkHealth(Message):
    """One source."""

    protocol: str
    connected: bool
    problem: str = ""
    """Why it is not connected."""
    since: float | None = None
    """When it last connected or was lost."""
    round_trip: float | None = None
    clock_skew: float | None = None
    """Seconds by which its clock is ahead of ours."""
    reconnects: int = 0
    bad_tags: dict[str, str] = {}
    """Why a tag cannot be read, by signal."""
    counts: LinkCounts = LinkCounts()


class SignalHealth(Message):
    source: str | None
    """Null where no source has a tag for it."""
    age: float | None
    """Seconds since its last good reading; null if there has been none."""
    rate: float | None = None
    """Readings a second, as achieved."""


class StorageHealth(Message):
    ok: bool = True
    problem: str = ""
    spool_bytes: int = 0
    """What waits on disk for the database."""


class Health(Message):
    """How the following of one plant is going."""

    t: float
    """When this was written, in Unix seconds."""
    phase: Literal["starting", "running", "failed", "stopped", "lost"]
    """`lost`: nothing has been heard from the plant's worker, and the rest of this is old."""
    reason: str = ""
    worker: str = ""
    """Host and process."""
    frames: int = 0
    """Stepped since the worker took the plant."""
    restarts: int = 0
    lag: float | None = None
    """Seconds from the last frame's time until its estimate was published."""
    step_time: float | None = None
    """Median of the last 600 steps, in seconds."""
    step_time_p99: float | None = None
    dropped: dict[str, int] = {}
    """What each bounded queue has had to drop."""
    links: dict[str, LinkHealth] = {}
    signals: dict[str, SignalHealth] = {}
    storage: StorageHealth = StorageHealth()
    look_ahead_problem: str = ""
    """Why there is no fresh look-ahead."""


class Report(Message):
    """Published every second, and after each snapshot that changes an alert."""

    health: Health
    alerts: list[Alert] | None
    """The open ones; None until the twin has started."""
    sequence: int
    """Of the last change that `alerts` reflects."""
    plant_digest: str
    """Of the worker's plant file. An API server with another file cannot read its snapshots."""


class Forecast(NamedTuple):
    """A finished look-ahead."""

    t: float
    body: bytes
    """As JSON."""


Update = Snapshot | Report | Forecast


class AlertAction(Message):
    type: Literal["alert"] = "alert"
    action: Literal["acknowledge", "shelve", "unshelve"]
    alert: str
    by: str
    note: str | None = None
    duration: float | None = None


class RunWhatIf(Message):
    type: Literal["what_if"] = "what_if"
    scenario: dict[str, Any]
    probes: list[str]


class ReadCondition(Message):
    type: Literal["condition"] = "condition"
    power: float | None = None
    table: Table | None = None
    """Answer with this table as CSV, rather than with the whole report as JSON."""


class RecordInspection(Message):
    type: Literal["inspection"] = "inspection"
    inspection: dict[str, Any]
    by: str


Command = Annotated[
    AlertAction | RunWhatIf | ReadCondition | RecordInspection, Field(discriminator="type")
]


class Refusal(Exception):
    """A request that is turned down, with the HTTP status that says why."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(status, detail)
        self.status, self.detail = status, detail
