"""The store lets one worker at a time write a plant, and each batch count once."""

from contextlib import closing
from dataclasses import replace

import pytest

from hydrotwin_connectors.stores import timescale
from hydrotwin_connectors.stores.appender import Appender
from hydrotwin_connectors.stores.batch import join
from hydrotwin_connectors.stores.checkpoint import Checkpoint, Fence
from hydrotwin_connectors.stores.errors import StoreUnavailable
from hydrotwin_connectors.stores.packing import pack
from tests.support.snapshots import T0, batch, change, numbers, rolled_up, snapshot, ticks


def test_a_batch_that_is_sent_again_changes_nothing(store, layout):
    first = batch(layout, ticks(layout, 0, 25), changes=[change(1, T0)])
    second = batch(layout, ticks(layout, 25, 40), run=first.run, last=True)
    appender = Appender()
    stored = [
        store.append(appender, b).stored for b in (first, first, join([first, second]), second)
    ]
    assert stored == [25, 0, 15, 0]
    assert numbers(store) == list(range(40))
    assert rolled_up(store) == [40] * 5
    assert len(store.alert_changes("alpine")) == 1


def test_an_outdated_token_only_fills_the_gap_before_its_successor(store, layout):
    old = batch(layout, ticks(layout, 0, 15), token=1, changes=[change(1, T0)])
    store.append(Appender(), old)
    successor = replace(old.run, token=2, id=2, resumed_sequence=2)
    current = Checkpoint(T0, 2, 1, 3, pack({"of": "successor"}))
    theirs = change(3, T0 + 5, alert_id="theirs")
    new = batch(layout, ticks(layout, 50, 60), run=successor, changes=[theirs], checkpoint=current)
    store.append(Appender(), replace(new, last=True))

    carried_on, phantom = change(2, T0 + 2), change(3, T0 + 6, alert_id="phantom")
    late = batch(
        layout,
        ticks(layout, 15, 70),
        run=old.run,
        changes=[carried_on, phantom],
        totals=[(T0, "{}")],
        checkpoint=Checkpoint(T0 + 7, 1, 99, 3, pack({"of": "the old worker"})),
    )
    outcome = store.append(Appender(), late)
    assert (outcome.stored, outcome.refused, outcome.fenced) == (35, 20, True)
    assert numbers(store) == list(range(60))
    assert rolled_up(store) == [60] * 5
    assert [each.alert.id for each in store.alert_changes("alpine")] == ["a1", "a2", "theirs"]
    assert "phantom" not in [alert.id for alert in store.alerts("alpine")]
    assert store.checkpoint("alpine").state == {"of": "successor"}
    assert store.totals("alpine") == []
    with store.transaction() as session:
        assert session.execute("SELECT alert_id FROM audit_trail WHERE superseded") == [
            ("phantom",)
        ]


def test_a_writer_learns_that_it_has_been_replaced(opened, layout):
    first, second = (opened(name).writer("alpine", layout) for name in ("one", "other"))
    for writer, t in ((first, T0), (second, T0 + 1), (first, T0 + 2)):
        writer.put(snapshot(layout, t))
        assert writer.flush()
    assert first.fenced and not second.fenced
    assert first.health().refused_frames == 1
    assert not first.health().ok
    first.close()
    second.close()


def test_a_successor_fences_the_old_worker_before_it_reads_the_checkpoint(opened, layout):
    old = opened("one").writer("alpine", layout, fence := Fence(1))
    old.resume()
    old.put(snapshot(layout, T0, alerts=[change(1, T0)]), {"alerts": 1})
    assert old.flush()
    new = opened("other").writer("alpine", layout, Fence(2))
    assert new.resume().checkpoint.state == {"alerts": 1}
    old.put(snapshot(layout, T0 + 1, alerts=[change(2, T0 + 1)]), {"alerts": 2})
    assert old.flush() and old.fenced and fence.broken
    assert [each.sequence for each in opened().alert_changes("alpine")] == [1]
    old.close()
    new.close()


def test_what_a_dead_worker_published_and_never_stored_reaches_the_audit_trail(store, layout):
    changes = [change(i, T0 + i) for i in (1, 2, 3)]
    store.append(Appender(), batch(layout, token=1, changes=changes[:1]))
    left = Checkpoint(T0 + 3, 1, 9, 3, pack({"alerts": 3}))
    with closing(store.writer("alpine", layout, Fence(2, left, changes))) as writer:
        assert writer.resume().sequence == 3
        assert writer.flush()
    assert store.alert_changes("alpine") == changes


@pytest.mark.parametrize("database", ["timescale"], indirect=True)
def test_a_worker_that_is_paused_inside_a_transaction_does_not_keep_its_successor_out(
    opened, layout, monkeypatch
):
    monkeypatch.setattr(timescale, "_LONGEST_STALL", 0)
    paused, successor = opened(), opened()
    with pytest.raises(StoreUnavailable), paused.transaction(write=True) as session:
        Appender().append(session, batch(layout, ticks(layout, 0, 5), token=1))
        successor.append(Appender(), batch(layout, ticks(layout, 5, 8), token=2))
    assert numbers(successor) == [5, 6, 7]
