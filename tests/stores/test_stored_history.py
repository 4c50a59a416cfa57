"""What goes into a store comes out again, at every resolution."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hydrotwin_connectors.stores.appender import Appender
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.frame import Quality
from tests.support.snapshots import T0, alpine_layout, batch, snapshot, write

LEVEL = "surge_tank.level"


def test_a_short_range_gives_every_frame_in_si(store, layout):
    write(store, layout, [snapshot(layout, T0 + i / 10, level=i) for i in range(50)])
    history = store.history("alpine", [LEVEL], ["u1_pressure"], start=T0 + 1, end=T0 + 2)
    steps = np.arange(10, 21)
    assert history.resolution is None
    assert_array_equal(history.t, T0 + steps / 10)
    assert_array_equal(history.probes[LEVEL].mean, 1000 + layout.index[LEVEL] + steps)
    assert_array_equal(history.probes[LEVEL].std, 0.25)
    assert_allclose(history.signals["u1_pressure"].mean, (60 + steps) * 1e5)
    assert_allclose(history.expected["u1_pressure"].mean, 60.5 + steps)


def test_any_address_follows_from_the_stations(store, layout):
    write(store, layout, [snapshot(layout, T0)])
    [pressure] = store.history("alpine", ["penstock.pressure@20m"]).probes.values()
    head = 1000 + layout.index["penstock.head@start"] + 20 / 45
    elevation = 1185 + (752 - 1185) * 20 / 900
    assert_allclose(pressure.mean, 1000 * 9.81 * (head - elevation))


@pytest.mark.parametrize("ending", ["still running", "closed", "crashed"])
def test_roll_ups_agree_with_the_frames(store, layout, ending):
    """Frames at uneven times with gaps in a signal, so that every mean needs its weights."""
    random = np.random.default_rng(1)
    times = T0 + np.cumsum(random.choice([0.05, 0.3, 4.0], 1500, p=[0.5, 0.3, 0.2]))
    times = np.concatenate([times, times[-1] + np.cumsum(random.uniform(1, 9000, 60))]).round(3)
    levels = random.normal(0, 20, len(times)).round(2)
    absent = random.random(len(times)) < 0.6
    writer = store.writer("alpine", layout)
    for i, (t, level) in enumerate(zip(times, levels, strict=True)):
        one = snapshot(layout, t, level, status="uncertain" if absent[i] else "tracking")
        one.frame.values[0] = np.nan if absent[i] else level
        writer.put(one)
        if i % 217 == 0:
            assert writer.flush()
    assert writer.flush()
    if ending == "closed":
        writer.close()
    if ending == "crashed":
        store.append(Appender(), batch(layout))
    for level, width in enumerate([1, 10, 60, 600, 3600]):
        history = history_at(store, level, [LEVEL], ["lake_level"])
        buckets = times // width * width
        assert_array_equal(history.t, np.unique(buckets))
        groups = [buckets == start for start in history.t]
        estimate, base = history.probes[LEVEL], 1000 + layout.index[LEVEL]
        assert_allclose(estimate.mean, [base + levels[g].mean() for g in groups], rtol=3e-7)
        assert_allclose(estimate.high, [base + levels[g].max() for g in groups], rtol=3e-7)
        assert_allclose(estimate.low, [base + levels[g].min() for g in groups], rtol=3e-7)
        read = [levels[g & ~absent] for g in groups]
        means = [values.mean() if len(values) else np.nan for values in read]
        assert_allclose(history.signals["lake_level"].mean, means, atol=2e-5)
        assert_allclose(history.tracking, [1 - absent[g].mean() for g in groups])
    writer.close()


def history_at(store, level, probes, signals):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hydrotwin_connectors.stores.history._level", lambda *_: level)
        return store.history("alpine", probes, signals, points=10_000)


def test_a_peak_between_two_frames_shows_in_a_years_plot(store, layout):
    times = sorted([*(T0 + 86_400.0 * np.arange(0, 366, 15)), *(T0 + 1e7 + np.arange(20) / 10)])
    frames = [snapshot(layout, t, peak=123.4 if t == T0 + 1e7 + 1 else 0) for t in times]
    write(store, layout, frames)
    address = "penstock.head@end"
    for history in (
        history_at(store, 4, [address], []),
        store.history("alpine", [address], points=10),
    ):
        head, base = history.probes[address], 1000 + layout.index[address]
        assert base + 123.4 <= head.high.max() <= base + 123.4 * 1.001
        assert base - 61.7 * 1.001 <= head.low.min() <= base - 61.7
        assert_allclose(head.mean, base)


@pytest.mark.parametrize("points", [1, 2, 7, 100])
def test_no_more_points_are_returned_than_were_asked_for(store, layout, points):
    write(store, layout, [snapshot(layout, T0 + 0.37 + i / 10, level=i) for i in range(300)])
    history = store.history("alpine", [LEVEL], points=points)
    assert points - 1 <= len(history.t) <= points
    assert history.probes[LEVEL].high.max() == 1000 + layout.index[LEVEL] + 299


def test_frames_come_back_exactly_with_their_quality(store, layout):
    frames = [snapshot(layout, T0 + i, level=np.pi * i) for i in range(5)]
    frames[2].frame.values[3], frames[2].frame.quality[3:5] = np.nan, [Quality.BAD, Quality.HELD]
    write(store, layout, frames)
    for stored, given in zip(store.frames("alpine"), frames, strict=True):
        assert stored.t == given.t
        assert_array_equal(stored.values, given.frame.values)
        assert_array_equal(stored.quality, given.frame.quality)


def test_old_data_stays_readable_when_signals_come_and_go(store, layout):
    later = alpine_layout("  lake_level: {drives", "  upper_lake: {drives")
    write(store, layout, [snapshot(layout, T0, level=1)])
    write(store, later, [snapshot(later, T0 + 1, level=2)])
    signals = store.history("alpine", [], ["lake_level", "upper_lake", "surge_level"]).signals
    assert_array_equal(signals["lake_level"].mean, [1, np.nan])
    assert_array_equal(signals["upper_lake"].mean, [np.nan, 2])
    assert_array_equal(signals["surge_level"].mean, [31, 32])


def test_each_time_is_read_with_the_plant_file_that_it_was_made_with(store, layout):
    later = alpine_layout("length: 4200 m", "length: 300 m")
    write(store, layout, [snapshot(layout, T0)])
    write(store, later, [snapshot(later, T0 + 1)])
    probes = store.history("alpine", ["tunnel.head@2100m", "penstock.head@end"]).probes
    middle = 1000 + layout.index["tunnel.head@2100m"]
    assert_array_equal(probes["tunnel.head@2100m"].mean, [middle, np.nan])
    ends = [1000 + each.index["penstock.head@end"] for each in (layout, later)]
    assert_array_equal(probes["penstock.head@end"].mean, ends)


def test_a_clock_that_steps_back_loses_no_frame(store, layout):
    times = [T0 + 10, T0 + 11, T0 + 1, T0 + 2]
    write(store, layout, [snapshot(layout, t) for t in times])
    assert store.history("alpine", [LEVEL]).t.tolist() == sorted(times)
    assert [frame.t for frame in store.frames("alpine")] == sorted(times)


def test_values_beyond_any_number_format_are_stored_as_unknown(store, layout):
    wild = snapshot(layout, T0, level=1e300, peak=np.inf)
    write(store, layout, [wild, snapshot(layout, T0 + 0.1), snapshot(layout, np.nan)])
    history = history_at(store, 0, [LEVEL], [])
    assert history.probes[LEVEL].high.tolist() == [1000 + layout.index[LEVEL]]


def test_unknown_names_are_refused_with_a_hint(store, layout):
    assert len(store.history("alpine", [LEVEL]).t) == 0
    write(store, layout, [snapshot(layout, T0)])
    with pytest.raises(InputError, match="did you mean 'surge_tank'"):
        store.history("alpine", ["surge_tnk.level"])
    with pytest.raises(InputError, match="did you mean 'surge_level'"):
        store.history("alpine", [], ["surge_levl"], start=0, end=1)
