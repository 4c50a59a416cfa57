"""Alerts with their audit trail, events, totals and checkpoints."""

import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hydrotwin_connectors.stores import records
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


def test_alerts_and_events_are_those_whose_time_meets_the_span(store, layout):
    random = np.random.default_rng(1)
    spans = [(T0 + t, T0 + t + d) for t, d in random.integers(0, (40, 15), (60, 2)).tolist()]
    changes = [change(n, t, cleared_at=end if n % 7 else None) for n, (t, end) in enumerate(spans)]
    events = [event(t - 1, end, f"e{n:02}") for n, (t, end) in enumerate(spans)]
    write(store, layout, [snapshot(layout, T0, alerts=changes, events=events)])
    newest_first = sorted(range(60), key=lambda n: (spans[n][0], n), reverse=True)
    for start, end, limit in random.integers((-5, -5, 1), (60, 60, 40), (100, 3)).tolist():
        start, end = T0 + start, T0 + end
        begun = [n for n in newest_first if spans[n][0] <= end]
        alerts = [changes[n].alert for n in begun if spans[n][1] >= start or n % 7 == 0]
        assert store.alerts("alpine", start, end, limit) == alerts[:limit]
        found = [events[n] for n in begun if spans[n][1] >= start]
        assert store.events("alpine", start, end, limit) == found[:limit]


def work_of(store, read, *arguments):
    """SQLite's instructions, or the blocks that PostgreSQL fetches."""
    with store.transaction() as session:
        if session.dialect == "sqlite":
            steps = []
            session._connection.set_progress_handler(lambda: steps.append(1), 1)
            read(session, "alpine", *arguments)
            session._connection.set_progress_handler(None, 1)
            return len(steps)
        fetched = (
            "SELECT sum(pg_stat_get_xact_blocks_fetched(oid))::int FROM pg_class "
            "WHERE relnamespace = 'hydrotwin'::regnamespace"
        )
        [(before,)] = session.execute(fetched)
        read(session, "alpine", *arguments)
        return session.execute(fetched)[0][0] - before


@pytest.mark.parametrize("read", [records.read_alerts, records.read_events])
def test_listing_the_latest_does_not_go_through_the_history(store, layout, read):
    def add(numbers):
        changes = [change(n, T0 + n, cleared_at=T0 + n + 2 if n else None) for n in numbers]
        events = [event(T0 + n - 1, T0 + n + 2, f"e{n}") for n in numbers]
        write(store, layout, [snapshot(layout, T0 + numbers[-1], alerts=changes, events=events)])
        with store.transaction(write=True) as session:
            if session.dialect != "sqlite":  # as PostgreSQL does by itself within a minute
                session.execute("ANALYZE alerts, events")
        spans = (T0 + numbers[-10], math.inf, 1000), (-math.inf, math.inf, 10)
        return np.array([work_of(store, read, *span) for span in spans])

    short, long = add(range(300)), add(range(300, 3000))
    assert (long > 0).all() and (long < 2 * short).all()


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
