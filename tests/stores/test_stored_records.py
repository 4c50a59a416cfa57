"""Alerts with their audit trail, events, totals and checkpoints."""

import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hydrotwin_schemas.errors import InputError
from tests.support.snapshots import T0, change, event, snapshot, ticks, write


def test_the_audit_trail_keeps_every_change_and_the_alert_its_last_state(store, layout):
    same = {"alert_id": "a", "raised_at": T0}
    seen = same | {"acknowledged_at": T0 + 1, "acknowledged_by": "night shift"}
    changes = [
        change(1, T0, **same),
        change(2, T0 + 1, "acknowledged", by="night shift", note="Looking into it", **seen),
        change(3, T0 + 2, "cleared", cleared_at=T0 + 2, **seen),
        change(4, T0 + 9, details={"position_m": 450.0}),
    ]
    write(store, layout, [snapshot(layout, each.t, alerts=[each]) for each in changes])
    assert store.alert_changes("alpine") == changes
    assert store.alert_changes("alpine", after=1, limit=2) == changes[1:3]
    assert store.alert_changes("alpine", after=10**30) == []
    assert store.alert_changes("alpine", alert_id="a") == changes[:3]
    assert store.alerts("alpine") == [changes[3].alert, changes[2].alert]
    assert store.alerts("alpine", T0 + 3, T0 + 4) == []
    assert store.alerts("alpine", T0 + 100) == [changes[3].alert]
    assert store.alerts("another") == []


def test_users_text_stays_text(store, layout):
    note = "Robert'); DROP TABLE alerts; -- 100% ? ünï\n"
    changes = [change(1, T0, note=note, by=note), change(2, T0, note="a\0b\ud800", message="\0")]
    write(store, layout, [snapshot(layout, T0, alerts=changes)])
    first, second = store.alert_changes("alpine")
    assert (first.note, first.by, second.note) == (note, note, "a\ufffdb?")
    assert store.alert_changes("alpine", alert_id="\0' OR ''='") == []


def test_an_event_comes_back_even_with_a_figure_that_is_not_a_number(store, layout):
    odd = event(T0, T0 + 5, "odd").model_copy(update={"errors": {"dead": math.nan}})
    later = event(T0 + 50, T0 + 60)
    write(store, layout, [snapshot(layout, T0 + 60, events=[odd, later])])
    assert math.isnan(store.event("alpine", "odd").errors["dead"])
    assert store.events("alpine", T0 + 55) == [later]
    assert store.event("alpine", "none") is None


def test_the_last_totals_of_each_hour_are_kept(store, layout):
    writer = store.writer("alpine", layout)
    for minutes in (10, 50, 70):
        writer.put_totals(T0 + 60 * minutes, {"starts": minutes, "damage": np.array([1e-9])})
        assert writer.flush()
    writer.close()
    assert store.totals("alpine") == [
        (T0 + 3000, {"starts": 50, "damage": [1e-9]}),
        (T0 + 4200, {"starts": 70, "damage": [1e-9]}),
    ]


def test_another_machine_resumes_from_the_checkpoint_and_the_frames_since(opened, layout):
    writer = opened("one").writer("alpine", layout)
    assert writer.resume() == (None, [], None, ())
    writer.put(snapshot(layout, T0 - 1, alerts=[change(7, T0 - 1)]), {"heads": np.arange(3.0)})
    for one in ticks(layout, 0, 5):
        writer.put(one)
    writer.close()
    writer = opened("other").writer("alpine", layout)
    resume = writer.resume()
    writer.close()
    assert_array_equal(resume.checkpoint.state["heads"], [0, 1, 2])
    assert [frame.values[0] for frame in resume.frames] == [0, 1, 2, 3, 4]
    assert resume.sequence == 7


def test_the_later_checkpoint_wins_although_the_clock_was_set_back(store, layout):
    for t, name in ((T0 + 1000, "earlier"), (T0, "later")):
        writer = store.writer("alpine", layout)
        writer.resume()
        writer.put_checkpoint(t, {"name": name})
        writer.close()
    assert store.checkpoint("alpine").state == {"name": "later"}


def test_two_writers_cannot_share_a_spool(store, layout):
    writer = store.writer("alpine", layout)
    with pytest.raises(InputError, match="another hydrotwin is using"):
        store.writer("alpine", layout)
    writer.close()
