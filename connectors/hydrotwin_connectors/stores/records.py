"""Alerts, their audit trail, events, condition totals and checkpoints."""

import json
from typing import Any

import orjson
from pydantic import BaseModel

from hydrotwin_connectors.stores.batch import Run
from hydrotwin_connectors.stores.checkpoint import Checkpoint
from hydrotwin_connectors.stores.database import Session, plain
from hydrotwin_connectors.stores.tables import (
    ALERT_CHANGES,
    ALERTS,
    CHECKPOINTS,
    ESTIMATES,
    EVENT_ESTIMATES,
    EVENT_SIGNALS,
    EVENTS,
    SECOND,
    SIGNALS,
    TOTALS,
    Micros,
    Table,
    micros,
)
from hydrotwin_schemas.alert import Alert, AlertChange
from hydrotwin_schemas.event import RecordedEvent

_HOUR = 3600 * SECOND
_LARGEST = 2**63 - 1


def to_json(record: BaseModel) -> str:
    """Strict JSON, from which NaN and the infinities come back as what they were."""

    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [strict(item) for item in value]
        if hasattr(value, "tolist"):
            return strict(value.tolist())
        if isinstance(value, str):
            return plain(value)
        # Pydantic reads these texts as numbers wherever it expects one.
        return json.dumps(value) if isinstance(value, float) and value - value != 0 else value

    return json.dumps(strict(record.model_dump()), separators=(",", ":"), default=str)


def _when(t: float | None) -> Micros | None:
    return None if t is None else micros(t)


def write_change(session: Session, run: Run, change: AlertChange, superseded: bool) -> None:
    """A superseded change is one that the plant's next worker did not carry on from."""
    plant, alert = run.layout.plant, change.alert
    row = {
        "plant": plant,
        "sequence": change.sequence,
        "t": micros(change.t),
        "change": change.change,
        "alert_id": alert.id,
        "changed_by": change.by,
        "note": change.note,
        "superseded": superseded,
        "run": run.id,
        "record": to_json(change),
    }
    if superseded:
        session.insert(ALERT_CHANGES, row)
        return
    session.upsert(ALERT_CHANGES, row, where="alert_changes.superseded")
    row = {
        "plant": plant,
        **alert.model_dump(include={"id", "kind", "subject", "severity", "message"}),
        "raised_t": micros(alert.raised_at),
        "cleared_t": _when(alert.cleared_at),
        "acknowledged_t": _when(alert.acknowledged_at),
        "acknowledged_by": alert.acknowledged_by,
        "sequence": change.sequence,
        "alert": to_json(alert),
    }
    session.upsert(ALERTS, row, where="alerts.sequence < excluded.sequence")


def write_event(session: Session, run: Run, event: RecordedEvent) -> None:
    """Its frames are copied to where retention does not reach."""
    plant, start, end = run.layout.plant, micros(event.lead_in), micros(event.end)
    times = {"lead_in_t": start, "start_t": micros(event.start), "end_t": end}
    row = {"plant": plant, "id": event.id, "kind": event.kind, "run": run.id}
    session.insert(EVENTS, row | times | {"event": to_json(event)})
    runs = "SELECT run FROM runs WHERE plant = ? AND last_t >= ?"
    for source, target in ((SIGNALS, EVENT_SIGNALS), (ESTIMATES, EVENT_ESTIMATES)):
        columns = ", ".join(source.columns)
        session.execute(
            f"INSERT INTO {target.name} ({columns}) SELECT {columns} FROM {source.name} "
            f"WHERE run IN ({runs}) AND t >= ? AND t <= ? ON CONFLICT DO NOTHING",
            *(plant, start, start, end),
        )


def write_totals(session: Session, run: Run, t: float, totals: str) -> None:
    """The last totals of each hour are kept."""
    when = micros(t)
    row = {"plant": run.layout.plant, "hour": when - when % _HOUR, "t": when, "run": run.id}
    session.upsert(TOTALS, row | {"totals": totals}, where="totals.t <= excluded.t")


def write_checkpoint(session: Session, run: Run, token: int, checkpoint: Checkpoint) -> None:
    row = {"run": run.id, "plant": run.layout.plant, "token": token, "serial": checkpoint.serial}
    row |= {"t": micros(checkpoint.t), "checkpoint": checkpoint.encode()}
    session.upsert(CHECKPOINTS, row, where="checkpoints.serial < excluded.serial")


def read_checkpoint(session: Session, plant: str) -> Checkpoint | None:
    rows = session.execute(
        "SELECT checkpoint FROM checkpoints WHERE run = "
        "(SELECT run FROM checkpoints WHERE plant = ? ORDER BY token DESC, serial DESC LIMIT 1)",
        plant,
    )
    return Checkpoint.decode(rows[0][0], f"the stored checkpoint of {plant}") if rows else None


def read_last_sequence(session: Session, plant: str) -> int | None:
    sql = "SELECT max(sequence) FROM alert_changes WHERE plant = ? AND NOT superseded"
    last: int | None = session.execute(sql, plant)[0][0]
    return last


def read_alerts(session: Session, plant: str, start: float, end: float, limit: int) -> list[Alert]:
    columns = "raised_t", "cleared_t", "sequence", "alert"
    texts = _overlapping(session, ALERTS, columns, plant, micros(start), micros(end), limit)
    return [Alert.model_validate_json(text) for text in texts]


def _overlapping(
    session: Session,
    table: Table,
    columns: tuple[str, str, str, str],
    plant: str,
    start: Micros,
    end: Micros,
    limit: int,
) -> list[str]:
    """The records whose time meets a span, newest first, without going through older ones.

    The columns are a record's beginning, its end (null while it lasts), a tie-breaker and its text.
    """
    began, ended, tie, text = columns
    select = f"SELECT {began}, {tie}, {text} FROM {table.name} WHERE plant = ?"
    rows = session.execute(
        f"{select} AND {began} >= ? AND {began} <= ? AND coalesce({ended}, {began}) >= ? "
        f"ORDER BY {began} DESC, {tie} DESC LIMIT ?",
        *(plant, start, end, start, limit),
    )
    if len(rows) < limit:
        # Few last at any one time. The coalesce keeps the planner to the index of their ends.
        earlier = f"{select} AND coalesce({began}, {ended}) <= ? AND {ended}"
        last = Micros(min(start - 1, end))
        lasting = session.execute(
            f"{earlier} IS NULL UNION ALL {earlier} >= ?", plant, last, plant, last, start
        )
        rows += sorted(lasting, key=tuple, reverse=True)
    return [row[-1] for row in rows[:limit]]


def read_changes(
    session: Session, plant: str, after: int, limit: int, alert_id: str | None
) -> list[AlertChange]:
    only = [] if alert_id is None else [plain(alert_id)]
    rows = session.execute(
        "SELECT record FROM alert_changes WHERE plant = ? AND sequence > ? AND NOT superseded "
        f"{'AND alert_id = ? ' if only else ''}ORDER BY sequence, t LIMIT ?",
        *(plant, max(-1, min(after, _LARGEST)), *only, limit),
    )
    return [AlertChange.model_validate_json(text) for (text,) in rows]


def read_events(
    session: Session, plant: str, start: float, end: float, limit: int
) -> list[RecordedEvent]:
    columns = "start_t", "end_t", "id", "event"
    texts = _overlapping(session, EVENTS, columns, plant, micros(start), micros(end), limit)
    return [RecordedEvent.model_validate_json(text) for text in texts]


def read_event(session: Session, plant: str, event_id: str) -> RecordedEvent | None:
    sql = "SELECT event FROM events WHERE plant = ? AND id = ? ORDER BY start_t DESC LIMIT 1"
    rows = session.execute(sql, plant, plain(event_id))
    return RecordedEvent.model_validate_json(rows[0][0]) if rows else None


def read_totals(
    session: Session, plant: str, start: float, end: float, limit: int
) -> list[tuple[float, dict[str, Any]]]:
    rows = session.execute(
        "SELECT t, totals FROM totals WHERE plant = ? AND t >= ? AND t <= ? "
        "ORDER BY hour DESC LIMIT ?",
        *(plant, micros(start), micros(end), limit),
    )
    return [(t / SECOND, orjson.loads(text)) for t, text in reversed(rows)]
