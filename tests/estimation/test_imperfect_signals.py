import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.campaign.trials import follow
from benchmarks.campaign.world import World, frames, plant_named
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.frame import Frame, Quality
from hydrotwin_schemas.signal import Signal
from hydrotwin_schemas.snapshot import SignalState
from tests.support.estimation import (
    IDS,
    LAYOUT,
    PLANT,
    TRUE,
    covered,
    estimator,
    followed,
    recorded,
    rms,
    truth,
    verdicts,
    with_signals,
)

NEEDLES = [IDS.index("u1_needle"), IDS.index("u2_needle")]


def assert_follows(times, result, within, after=40):
    late = times > times[0] + after
    errors, std = (result.values - truth(times))[late], result.std[late]
    assert rms(errors)[0] < within
    assert covered(errors, std)[0] > 0.85
    assert result.raised == []


@pytest.mark.parametrize(("every", "within"), [(10, 0.2), (100, 1.0)])
def test_slow_frames(every, within):
    times, readings = recorded(end=690, every=every)
    assert_follows(times, followed(times, readings), within, after=60)


def test_a_hundred_frames_a_second():
    world, times = World(PLANT, 3), np.arange(0, 20, 0.01)
    world.operate(times[-1])
    readings, true = world.record(times, TRUE)
    result = followed(times, readings)
    errors, std = (result.values - true)[1000:], result.std[1000:]
    assert rms(errors)[0] < 0.2 and covered(errors, std)[0] > 0.85 and result.raised == []


def test_irregular_times_and_a_change_of_rate():
    times, readings = recorded(start=130, end=330)
    kept = np.random.default_rng(0).random(len(times)) < np.where(times < 230, 0.6, 0.1)
    assert_follows(times[kept], followed(times[kept], readings[kept]), 0.25)


@pytest.mark.parametrize("between", [Quality.MISSING, Quality.HELD, Quality.GOOD])
def test_signals_at_different_rates(between):
    times, readings = recorded(start=120, end=240)
    quality = np.full(readings.shape, Quality.GOOD, np.uint8)
    for columns, every in (NEEDLES, 10), ([0], 100), ([IDS.index("surge_level")], 20):
        stale = np.arange(len(times)) % every
        readings[:, columns] = readings[np.arange(len(times)) - stale][:, columns]
        quality[np.ix_(stale > 0, columns)] = between
    readings[quality == Quality.MISSING] = np.nan
    result = follow(PLANT, map(Frame, times, readings, quality), TRUE)
    assert_follows(times, result, 0.5)


@pytest.mark.parametrize("name", ["u1_needle", "lake_level", "u1_pressure", "penstock_flow"])
def test_wild_readings_are_rejected(name):
    times, readings = recorded(start=200, end=290)
    readings[[450, 451, 600, 750], IDS.index(name)] = 0, 0, 1e30, -9999
    twin = estimator(probes=TRUE)
    for row, frame in enumerate(frames(times, readings)):
        snapshot = twin.step(frame)
        if row in (450, 451, 600, 750):
            assert snapshot.signal_state[IDS.index(name)] == SignalState.OUTLIER
        assert row < 400 or abs(twin.probe_values - truth([frame.t])[0])[0] < 0.6
        assert twin.findings() == []


def test_scale_offset_and_absolute_pressure():
    times, readings = recorded(end=20)
    plant = with_signals(PLANT, u1_pressure={"scale": 0.01, "offset": -3.0, "absolute": True})
    raw, i = readings.copy(), IDS.index("u1_pressure")
    raw[:, i] = (readings[:, i] + 1.01325 + 3) * 100
    assert followed(times, raw, plant).values == pytest.approx(followed(times, readings).values)


def test_a_saturated_sensor_is_neither_used_nor_blamed():
    times, readings = recorded(start=660, end=780, every=2)
    plant, i = with_signals(PLANT, surge_level={"range": (1200, 1255)}), IDS.index("surge_level")
    readings[:, i] = np.minimum(readings[:, i], 1255)
    twin = estimator(plant, probes=TRUE)
    last = [twin.step(frame) for frame in frames(times, readings)][-1]
    assert last.signal_state[i] == SignalState.SATURATED and twin.findings() == []
    assert twin.probe_values[4] == pytest.approx(truth(times[-1:])[0, 4], abs=0.3)


@pytest.mark.parametrize(
    ("lags", "within"),
    [
        ({"surge_level": (3, 0), "penstock_flow": (1, 10), "u1_pressure": (0, 2)}, 0.15),
        ({"u1_needle": (1, 0), "u2_needle": (0, 2)}, 0.5),
        (dict.fromkeys(IDS, (0, 4)), 1.0),
    ],
)
def test_late_and_averaged_readings(lags, within):
    times, readings = recorded(start=100, end=260)
    for name, (delay, average) in lags.items():
        window = np.append(np.zeros(10 * delay), np.ones(10 * average + 1)) / (10 * average + 1)
        readings[:, IDS.index(name)] = np.convolve(readings[:, IDS.index(name)], window)[:1600]
    changes = {name: {"delay": delay, "average": mean} for name, (delay, mean) in lags.items()}
    result = followed(times[200:], readings[200:], with_signals(PLANT, **changes))
    assert_follows(times[200:], result, within)


@pytest.mark.parametrize("every", [1, 10])
def test_lags_that_the_file_does_not_declare_are_learnt(every):
    times, readings = recorded(end=800)
    lags = {"u1_needle": 0.3, "u2_needle": 0.0, "surge_level": 2.5, "penstock_flow": 1.2}
    for name, lag in lags.items():
        readings[:, IDS.index(name)] = np.interp(times - lag, times, readings[:, IDS.index(name)])
    times, twin = times[::every], estimator(probes=TRUE)
    result = follow(PLANT, frames(times, readings[::every]), estimator=twin)
    learnt = {name: twin.tracker.filter.learnt()[f"{name}.lag"][0] for name in lags}
    assert learnt == pytest.approx(lags, abs=0.1, rel=0.1) and result.raised == []
    assert rms((result.values - truth(times))[times > 60])[0] < 0.2


def test_a_damped_gauge_is_taken_as_late():
    """By arctan(ωτ)/ω: τ for slow changes, and 1.57 s for the quickest load changes, at 0.5/s."""
    times, readings = recorded(end=800)
    flow, kept = readings[:, IDS.index("penstock_flow")], np.exp(-0.1 / 2.0)
    flow[:] = flow[0] + lfilter([1 - kept], [1, -kept], flow - flow[0])
    times, twin = times[::5], estimator(probes=TRUE)
    result = follow(PLANT, frames(times, readings[::5]), estimator=twin)
    assert 1.57 < twin.tracker.filter.learnt()["penstock_flow.lag"][0] < 2.0
    assert result.raised == [] and rms((result.values - truth(times))[times > 60])[0] < 0.2


@pytest.mark.parametrize("gap", [3, 40, 200, 1e7])
def test_a_gap(gap):
    times, readings = recorded(start=100, end=230 + min(gap, 200), every=2)
    kept = (times < 160) | (times > 160 + min(gap, 200))
    times, readings = times[kept], readings[kept]
    result = followed(times + (times > 160) * max(gap - 200, 0), readings)
    errors, first = result.values - truth(times), np.argmax(times > 160)
    assert result.std[first, 3] > result.std[first - 1, 3] or gap == 3
    assert rms(errors[-150:])[0] < 0.25 and result.raised == []


def test_a_lost_needle_signal_is_said_and_the_needle_is_estimated():
    times, readings = recorded(start=120, end=260)
    true, lost = readings[:, NEEDLES[1]] / 100, (times > 160) & (times < 220)
    readings[lost, NEEDLES[1]] = np.nan
    twin, column = estimator(), LAYOUT.index["unit2.opening"]
    snapshots = [twin.step(frame) for frame in frames(times, readings)]
    during = snapshots[950]
    assert during.status == "uncertain" and "unit2.opening" in during.reason
    assert during.signal_state[NEEDLES[1]] == SignalState.STALE
    assert during.std[column] > 3 * snapshots[350].std[column]
    assert during.values[column] == pytest.approx(true[950], abs=0.02)
    assert snapshots[-1].status == "tracking" and twin.findings() == []


def test_with_no_signals_at_all_the_spread_grows_and_stays_bounded():
    times, readings = recorded(end=400, every=10)
    readings[60:] = np.nan
    result = followed(times, readings)
    assert result.std[-1, 0] > 10 * result.std[59, 0] and result.std[-1, 0] < 100
    assert covered(result.values - truth(times), result.std)[0] > 0.9


def test_signals_that_arrive_a_little_after_the_start():
    times, readings = recorded(end=60)
    readings[:3, 1:], readings[:, IDS.index("surge_level")] = np.nan, np.nan
    result = followed(times, readings)
    assert np.abs(result.values - truth(times))[3:, 0].max() < 10
    assert_follows(times, result, 0.3, after=20)


def test_days_of_standstill_leave_it_ready_for_a_start():
    random, sigma = np.random.default_rng(0), [s.sigma for s in PLANT.signals.values()]
    still = [1250, 0, 0, 1250, 65 * 0.0981, 0, 500 * 0.0981, 500 * 0.0981]
    times, twin = np.arange(0, 3 * 86400, 600.0), estimator(probes=TRUE)
    times = np.append(np.arange(-1500, 0, 2.0), times)
    result = follow(
        PLANT, frames(times, random.normal(still, sigma, (len(times), 8))), estimator=twin
    )
    assert np.abs(result.values[100:750, 0] - 1250).max() < 0.3 and result.raised == []
    later, readings = recorded(end=120, every=5)
    result = follow(PLANT, frames(later + 4 * 86400, readings), estimator=twin)
    assert_follows(later, result, 0.25, after=60)


def test_a_level_that_no_signal_gives_is_found():
    times, readings = recorded(end=260, every=5)
    lake = PLANT.elements["lake"].model_copy(update={"level": 1244.0})
    plant = with_signals(PLANT, lake_level=None)
    twin = estimator(plant.model_copy(update={"elements": plant.elements | {"lake": lake}}))
    last = [twin.step(frame) for frame in frames(times, readings[:, 1:])][-1]
    column = LAYOUT.index["lake.level"]
    assert abs(last.values[column] - 1250) < 3 * last.std[column] < 3
    assert last.status == "tracking" and twin.findings() == []


def test_an_inflow_that_no_signal_gives_is_found():
    plant = with_signals(plant_named("gletsch_oberwald"), intake_flow=None)
    world, times = World(plant, 4), np.arange(0, 400, 1.0)
    world.operate(times[-1])
    world.programme.follow(world.model.input_slot("forebay.inflow"), [0, 100, 130], [4.5, 4.5, 3.5])
    readings, _ = world.record(times)
    result = follow(plant, frames(times, readings), ["forebay.inflow"])
    assert result.values[-100:].mean() == pytest.approx(3.5, abs=0.15) and result.raised == []


def test_a_signal_that_the_model_does_not_compute_is_passed_on():
    turbidity = Signal(measures="water.turbidity", unit="FNU", sigma=1)
    twin = estimator(PLANT.model_copy(update={"signals": PLANT.signals | {"mud": turbidity}}))
    snapshot = twin.step(Frame.of(0.0, np.append(recorded()[1][0], 35)))
    assert snapshot.measured[-1] == 35 and np.isnan(snapshot.expected[-1])
    assert snapshot.signal_state[-1] == SignalState.USED


def test_a_plant_without_signals_is_uncertain():
    twin = estimator(PLANT.model_copy(update={"signals": {}}))
    last = [twin.step(Frame.of(t, np.zeros(0))) for t in np.arange(20.0)][-1]
    assert last.status == "uncertain" and np.isfinite(last.std).all()


@pytest.mark.parametrize("garbage", [np.nan, 1e12])
def test_a_blow_up_is_reported_and_survived(garbage):
    times, readings = recorded(end=140, every=5)
    twin = estimator(probes=TRUE)
    follow(PLANT, frames(times[:60], readings[:60]), estimator=twin)
    twin.tracker.filter.lanes[:, 5] = garbage
    result = follow(PLANT, frames(times[60:], readings[60:]), estimator=twin)
    assert verdicts(result.raised) == verdicts(result.cleared) == [("divergence", "twin")]
    assert np.isfinite(result.std).all()
    assert rms((result.values - truth(times[60:]))[-100:])[0] < 0.3


def test_frames_must_rise_in_time():
    twin, frame = estimator(), Frame.of(5.0, recorded()[1][0])
    twin.step(frame)
    with pytest.raises(InputError, match="cannot follow"):
        twin.step(frame)


@pytest.mark.parametrize("delay", [0, 3])
def test_gauges_that_contradict_each_other_do_not_blow_the_filter_up(delay):
    times, readings = recorded(end=600, every=10)
    swings = {"surge_level": 4, "valve_chamber_pressure": 1, "u1_pressure": 2, "u2_pressure": 2}
    for (name, swing), period in zip(swings.items(), (37, 23, 17, 29), strict=True):
        readings[:, IDS.index(name)] += swing * np.sin(2 * np.pi * times / period) * (times > 100)
    tracker = estimator(with_signals(PLANT, surge_level={"delay": delay})).tracker
    heads = [tracker.step(frame).values[LAYOUT.heads] for frame in frames(times, readings)]
    # The gauges are at most 20 m out.
    assert tracker.failed_at < 0 and np.ptp(heads) < 150
