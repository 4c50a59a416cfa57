"""A runner's updates as bytes. Fields go by name, so that releases can be mixed."""

from dataclasses import fields

import numpy as np
import orjson

from hydrotwin.live.messages import Forecast, Report, Update
from hydrotwin_connectors.redis.streams import Kind
from hydrotwin_connectors.stores.records import to_json
from hydrotwin_schemas.alert import AlertChange
from hydrotwin_schemas.event import RecordedEvent
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.snapshot import Snapshot

FORMAT = 1
_FIELDS = {field.name for field in fields(Snapshot)}
_PLAIN = sorted(_FIELDS - {"frame", "alerts", "events"})


def encode(update: Update) -> tuple[Kind, bytes]:
    """One line of JSON, and after it any bytes that it describes."""
    if isinstance(update, Report):
        return "report", _joined({}, to_json(update).encode())
    if isinstance(update, Forecast):
        return "forecast", _joined({"t": update.t}, update.body)
    given = {name: getattr(update, name) for name in _PLAIN}
    given |= {"readings": update.frame.values, "quality": update.frame.quality}
    arrays = {name: value for name, value in given.items() if isinstance(value, np.ndarray)}
    head = {
        "t": float(update.t),
        "plain": {name: value for name, value in given.items() if name not in arrays},
        "arrays": [(name, array.dtype.str, array.size) for name, array in arrays.items()],
        "alerts": [to_json(change) for change in update.alerts],
        "events": [to_json(event) for event in update.events],
    }
    return "snapshot", _joined(head, *(array.tobytes() for array in arrays.values()))


def _joined(head: dict[str, object], *parts: bytes) -> bytes:
    line = orjson.dumps(head | {"format": FORMAT}, option=orjson.OPT_SERIALIZE_NUMPY)
    return b"".join([line, b"\n", *parts])


def decode(kind: str, data: bytes) -> Update:
    line, _, rest = data.partition(b"\n")
    head = orjson.loads(line)
    if head["format"] > FORMAT:
        raise ValueError("its worker runs a later release of hydrotwin")
    if kind == "report":
        return Report.model_validate_json(rest)
    if kind == "forecast":
        return Forecast(head["t"], rest)
    given, offset = head["plain"], 0
    for name, dtype, size in head["arrays"]:
        given[name] = np.frombuffer(rest, dtype, size, offset)
        offset += given[name].nbytes
    return Snapshot(
        frame=Frame(head["t"], given["readings"], given["quality"]),
        alerts=[AlertChange.model_validate_json(text) for text in head["alerts"]],
        events=[RecordedEvent.model_validate_json(text) for text in head["events"]],
        **{name: value for name, value in given.items() if name in _FIELDS},
    )
