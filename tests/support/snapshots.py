"""Made-up snapshots whose every number is known, for the tests of storage."""

import numpy as np

from hydrotwin_connectors.stores.batch import Batch, Frames, Run
from hydrotwin_connectors.stores.columns import StoredLayout
from hydrotwin_connectors.stores.tables import LEVELS
from hydrotwin_schemas.alert import Alert, AlertChange
from hydrotwin_schemas.event import Extreme, RecordedEvent
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Snapshot
from tests.support.paths import ALPINE

# A whole hour, at which the buckets of every level begin.
T0 = 1_700_002_800.0

# A site's entry for Alpine, for tests in which nothing reads its source.
_TAGS = {"lake_level": {"address": "30001", "type": "uint16"}}
_SOURCE = {"type": "modbus", "host": "127.0.0.1", "addressing": "modicon", "tags": _TAGS}
UNCONNECTED = {"file": str(ALPINE), "sources": {"plc": _SOURCE}}


def alpine_layout(old="", new=""):
    text = ALPINE.read_text()
    assert old in text
    return Layout(Plant.parse(text.replace(old, new)))


def snapshot(layout, t, level=0.0, peak=0.0, status="tracking", **records):
    """Estimate i is 1000 + i + level, and signal i reads 10 × i + level."""
    values = 1000.0 + np.arange(len(layout.addresses)) + level
    readings = 10.0 * np.arange(len(layout.plant.signals)) + level
    return Snapshot(
        frame=Frame.of(t, readings),
        status=status,
        reason="",
        values=values,
        std=np.full_like(values, 0.25),
        forecast=values,
        head_high=values[layout.heads] + peak,
        head_low=values[layout.heads] - peak / 2,
        measured=readings,
        expected=readings + 0.5,
        signal_state=np.ones(len(readings), np.uint8),
        **records,
    )


def change(sequence, t, what="raised", alert_id=None, by=None, note=None, **fields):
    alert = {"kind": "limit", "subject": "surge_tank", "severity": "high", "message": "Too high"}
    alert |= {"id": alert_id or f"a{sequence}", "raised_at": t} | fields
    return AlertChange(sequence=sequence, t=t, change=what, alert=Alert(**alert), by=by, note=note)


def event(lead_in, end, event_id="e1"):
    return RecordedEvent(
        id=event_id,
        kind="trip",
        subjects=["unit1"],
        lead_in=lead_in,
        start=lead_in + 1,
        end=end,
        extremes=[Extreme(address="surge_tank.level", lowest=1240, highest=1260)],
        errors={"surge_level": 0.1},
    )


def write(store, layout, snapshots, plant="alpine"):
    writer = store.writer(plant, layout)
    try:
        for one in snapshots:
            writer.put(one)
        assert writer.flush(), writer.health()
    finally:
        writer.close()


def batch(layout, snapshots=(), token=None, run=None, **records):
    """What a writer would send, for tests that play the writer themselves."""
    run = run or Run(StoredLayout.of("alpine", layout), token)
    return Batch(run, Frames.of(snapshots, run.layout) if snapshots else None, **records)


def ticks(layout, first, stop, period=0.1):
    """Snapshots number `first` up to `stop`, each at the level of its number."""
    return [snapshot(layout, T0 + i * period, level=i) for i in range(first, stop)]


def numbers(store, plant="alpine"):
    """Those of the stored `ticks`, with any duplicates."""
    with store.transaction() as session:
        sql = "SELECT readings FROM signal_frames JOIN runs USING (run) WHERE plant = ? ORDER BY t"
        return [int(np.frombuffer(row[0])[0]) for row in session.execute(sql, plant)]


def rolled_up(store, plant="alpine"):
    """How many frames each level of roll-ups accounts for."""
    with store.transaction() as session:
        sql = "SELECT f.frames FROM {} f JOIN runs USING (run) WHERE plant = ?"
        return [
            sum(row[0] for row in session.execute(sql.format(level.table.name), plant))
            for level in LEVELS
        ]
