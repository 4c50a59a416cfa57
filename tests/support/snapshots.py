"""Made-up snapshots whose every number is known, for the tests of storage."""

import numpy as np

from hydrotwin_schemas.alert import Alert, AlertChange
from hydrotwin_schemas.event import Extreme, RecordedEvent
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Snapshot
from tests.support.paths import ALPINE

# A whole hour, at which the buckets of every level begin.
T0 = 1_700_002_800.0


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


def write(store, layout, snapshots, plant="alpine", token=None):
    writer = store.writer(plant, layout, token)
    try:
        for one in snapshots:
            writer.put(one)
        assert writer.flush(), writer.health()
    finally:
        writer.close()
