"""Old rows go, coarser ones stand in for them, and events and alerts stay."""

from contextlib import closing

import pytest
from numpy.testing import assert_array_equal

from hydrotwin_connectors.stores.appender import Appender
from hydrotwin_connectors.stores.retention import expire
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.store_settings import Retention, StoreSettings
from tests.support.snapshots import (
    T0,
    batch,
    change,
    event,
    numbers,
    rolled_up,
    snapshot,
    ticks,
    write,
)

DAY = 86_400
LEVEL = "surge_tank.level"
SHORT = {"signals": "1 d", "estimates": "1 d", "every_second": "2 d"}


@pytest.fixture
def aged(opened, layout):
    """A minute of frames with an event from 20 s to 30 s, and ten days later one more frame."""
    store, old = opened(retention=SHORT), ticks(layout, 0, 600)
    old[5].alerts.append(change(1, T0))
    old[300].events.append(event(T0 + 20, T0 + 30))
    write(store, layout, [*old, snapshot(layout, T0 + 10 * DAY, level=9999)])
    expire(store, now=T0 + 10 * DAY)
    return store


def test_expired_frames_are_gone_but_events_and_alerts_stay(aged):
    assert numbers(aged) == [9999]
    assert [frame.values[0] for frame in aged.frames("alpine")] == [*range(200, 301), 9999]
    assert len(aged.alerts("alpine")) == len(aged.events("alpine")) == 1


def test_an_event_keeps_its_full_rate(aged, layout):
    history = aged.history("alpine", [LEVEL], ["lake_level"], start=T0 + 21, end=T0 + 29)
    assert history.resolution is None
    assert_array_equal(history.signals["lake_level"].mean, range(210, 291))


def test_coarser_rows_stand_in_around_it(aged, layout):
    history = aged.history("alpine", [], ["lake_level"], end=T0 + DAY)
    assert history.resolution == 10
    coarse = history.signals["lake_level"].high > history.signals["lake_level"].low
    assert_array_equal(history.t[coarse] - T0, [0, 10, 30, 40, 50])
    assert_array_equal(history.signals["lake_level"].high[coarse], [99, 199, 399, 499, 599])


def test_a_store_at_rest_keeps_its_data(opened, layout):
    store = opened(retention=SHORT)
    write(store, layout, ticks(layout, 0, 20))
    expire(store, now=T0 + 1000 * DAY)
    assert numbers(store) == list(range(20))


def test_what_a_crashed_plant_left_open_outlives_its_frames(opened, layout):
    store = opened(retention=SHORT)
    store.append(Appender(), batch(layout, ticks(layout, 0, 25)))
    write(store, layout, [snapshot(layout, T0 + 10 * DAY)], plant="other")
    expire(store, now=T0 + 10 * DAY)
    assert store.history("alpine", [], ["lake_level"]).signals["lake_level"].high.tolist() == [24]


def test_a_writer_that_was_taken_for_dead_goes_on_rolling_up(store, layout):
    with closing(store.writer("alpine", layout)) as writer:
        for first in range(0, 100, 10):
            for one in ticks(layout, first, first + 10):
                writer.put(one)
            assert writer.flush()
            if first == 0:
                write(store, layout, [snapshot(layout, T0 + 3600)], plant="other")
                expire(store, now=T0 + 3600)
    assert rolled_up(store) == [100] * 5
    with store.transaction() as session:
        assert session.execute("SELECT count(*) FROM rollup_1h")[0][0] <= 5


def test_a_clock_that_was_years_ahead_does_not_hide_what_comes_after(opened, layout):
    store = opened(retention=SHORT | {"event_frames": "1 d"})
    first = snapshot(layout, T0 - 10, events=[event(T0 - 20, T0 - 10)])
    write(store, layout, [first, snapshot(layout, T0 + 5000 * DAY)])
    expire(store, now=T0 + 5000 * DAY)
    write(store, layout, ticks(layout, 0, 20))
    expire(store, now=T0 + 2)
    assert len(store.history("alpine", start=T0 - 20, end=T0 + 2).t) == 20


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"retention": {"estimates": "30 d"}}, "'every_second' must be kept at least as long"),
        ({"retention": {"signals": 30}}, "the unit is missing"),
        ({"retention": {"signals": "5 min"}}, "at least 3600 s"),
        ({"spool_size": 5000}, "write a size with its unit"),
        ({"timescale": "postgresql://u:secret@host/db"}, "keep secrets out of this file"),
    ],
)
def test_wrong_settings_are_explained(given, cause):
    with pytest.raises((InputError, ValueError), match=cause):
        StoreSettings(**given)


def test_settings_take_units_and_forever():
    assert StoreSettings(spool_size="1.5 GiB").spool_size == 3 * 2**29
    assert Retention(signals="forever", estimates="36 h").seconds("estimates") == 1.5 * DAY
