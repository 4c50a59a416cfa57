"""The tables, as both databases have them.

A *layout* is a plant file with the order of its series. A *run* is one writer's stretch of rising
time under one layout. Rows of frames and roll-ups belong to a run, and are only ever appended.
"""

from typing import Literal, NamedTuple, cast

Kind = Literal["int", "real", "bool", "time", "text", "json", "bytes", "float32s", "float64s"]

SECOND = 1_000_000
_HOUR = 3600 * SECOND
_DAY = 24 * _HOUR
# The years 1 to 9999, which both databases and their clients can show.
EARLIEST, LATEST = -62_135_596_800 * SECOND, 253_402_300_799 * SECOND


class Micros(int):
    """Unix microseconds. As a query's parameter it becomes the database's own kind of time."""


def micros(t: float) -> Micros:
    return Micros(round(min(max(t * SECOND, EARLIEST), LATEST)))


class Table(NamedTuple):
    name: str
    columns: dict[str, Kind]
    key: str
    unique: bool = True
    chunk: int | None = None
    """The time that one chunk covers, where TimescaleDB partitions the table."""


def _table(name: str, columns: str, key: str, unique: bool = True, chunk: int = 0) -> Table:
    kinds = {column: cast(Kind, kind) for column, kind in map(str.split, columns.split(","))}
    return Table(name, kinds, key, unique, chunk or None)


PLANTS = _table("plants", "plant text, token int", "plant")
LAYOUTS = _table("layouts", "layout int, plant text, plant_file text", "layout")
SERIES = _table(
    "series",
    "layout int, kind text, name text, slot int, rollup_slot int, station int, unit text,"
    "factor real, shift real",
    "layout, kind, name",
)
RUNS = _table(
    "runs",
    "run int, plant text, layout int, token int, release text, resumed_sequence int,"
    "first_t time, last_t time, frames int, sealed bool",
    "run",
)
_SIGNALS = "t time, run int, readings float64s, quality bytes, state bytes"
_ESTIMATES = "t time, run int, status int, estimates float32s, std bytes, rise bytes, fall bytes"
SIGNALS = _table("signal_frames", _SIGNALS, "run, t", chunk=6 * _HOUR)
ESTIMATES = _table("estimate_frames", _ESTIMATES, "run, t", chunk=3 * _HOUR)
EVENT_SIGNALS = _table("event_signal_frames", _SIGNALS, "run, t")
EVENT_ESTIMATES = _table("event_estimate_frames", _ESTIMATES, "run, t")
EVENTS = _table(
    "events",
    "plant text, id text, kind text, lead_in_t time, start_t time, end_t time, run int, event json",
    "plant, start_t, id",
)
ALERTS = _table(
    "alerts",
    "plant text, id text, kind text, subject text, severity text, message text, raised_t time,"
    "cleared_t time, acknowledged_t time, acknowledged_by text, sequence int, alert json",
    "plant, raised_t, id",
)
ALERT_CHANGES = _table(
    "alert_changes",
    "plant text, sequence int, t time, change text, alert_id text, changed_by text, note text,"
    "superseded bool, run int, record json",
    "plant, sequence, t",
)
TOTALS = _table("totals", "plant text, hour time, t time, run int, totals json", "plant, hour")
CHECKPOINTS = _table(
    "checkpoints", "run int, plant text, token int, serial int, t time, checkpoint bytes", "run"
)
HORIZONS = _table("horizons", "name text, t time", "name")


class Level(NamedTuple):
    """One resolution of roll-ups. Each width is a multiple of the one before."""

    width: int
    table: Table
    retention: str
    """Its key in the settings."""


def _level(label: str, seconds: int, chunk_days: int, retention: str) -> Level:
    columns = (
        "t time, run int, frames int, tracking int, low float32s, mean float32s, high float32s,"
        "std bytes, counts bytes"
    )
    # Frames that arrive after their run was sealed add further rows for the same time.
    table = _table(f"rollup_{label}", columns, "run, t", unique=False, chunk=chunk_days * _DAY)
    return Level(seconds * SECOND, table, retention)


LEVELS = (
    _level("1s", 1, 1, "every_second"),
    _level("10s", 10, 4, "every_10_seconds"),
    _level("1min", 60, 28, "every_minute"),
    _level("10min", 600, 182, "every_10_minutes"),
    _level("1h", 3600, 728, "every_hour"),
)

TABLES = (
    *(PLANTS, LAYOUTS, SERIES, RUNS, SIGNALS, ESTIMATES, EVENT_SIGNALS, EVENT_ESTIMATES),
    *(level.table for level in LEVELS),
    *(EVENTS, ALERTS, ALERT_CHANGES, TOTALS, CHECKPOINTS, HORIZONS),
)
INDEXES = {
    "runs_by_plant": "runs (plant, token)",
    "changes_by_alert": "alert_changes (alert_id)",
    "alerts_by_end": "alerts (plant, cleared_t, raised_t)",
    "events_by_end": "events (plant, end_t, start_t)",
}
