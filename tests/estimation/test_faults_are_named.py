import numpy as np
import pytest

from benchmarks.campaign import faults, trials
from benchmarks.campaign.world import World, frames, plant_named
from hydrotwin_connectors.recordings.recording import Recording
from hydrotwin_schemas.frame import Frame, Quality
from hydrotwin_schemas.snapshot import SignalState
from hydrotwin_solvers.diagnosis import diagnostician
from tests.support.estimation import (
    IDS,
    PLANT,
    TRUE,
    estimator,
    followed,
    recorded,
    rms,
    truth,
    verdicts,
    with_signals,
)
from tests.support.paths import RECORDINGS, measured


@pytest.mark.parametrize(
    ("name", "verdict", "onset", "within", "details"),
    [
        ("burst", ("leak", "penstock"), 480, 10, {"position_m": 300, "flow_m3s": 0.32}),
        ("rockfall", ("head_loss", "tunnel"), 480, 120, {"loss_s2m5": 0.010}),
        ("valve_closure", ("closure", "unit2"), 480, 30, {"missing_share": 1}),
        ("drifting_sensor", ("sensor", "u1_pressure"), 400, 120, {"symptom": "drifting"}),
        ("frozen_sensor", ("sensor", "surge_level"), 480, 30, {"symptom": "stuck"}),
    ],
)
def test_each_reference_fault_gives_one_right_alert(name, verdict, onset, within, details):
    twin = estimator()
    result = trials.follow(PLANT, frames(*recorded(name, start=300, end=640)), estimator=twin)
    assert verdicts(result.raised) == [verdict] and result.cleared == []
    assert 0 < result.raised[0].t - onset < within
    (finding,) = twin.findings()
    for key, true in details.items():
        assert finding.details[key] == (true if key == "symptom" else pytest.approx(true, rel=0.15))


def test_the_wincc_log_raises_nothing():
    assert trials.follow(PLANT, Recording(RECORDINGS / "healthy_wincc.csv", PLANT)).raised == []


def test_trollheim_raises_nothing_but_its_unexplained_flow():
    plant = plant_named("trollheim")
    result = trials.follow(plant, Recording(measured("trollheim/start_and_load.csv"), plant))
    assert len(result.raised) == len(result.cleared) <= 1
    assert all(705 < t < 770 for t, _ in result.raised)


@pytest.mark.parametrize(
    ("symptom", "signal"),
    [
        ("stuck", "u2_needle"),
        ("stuck", "penstock_flow"),
        ("jumping", "surge_level"),
        ("jumping", "lake_level"),
        ("drifting", "penstock_flow"),
        ("noisy", "u2_pressure"),
        ("out_of_range", "valve_chamber_pressure"),
        ("out_of_range", "u1_needle"),
    ],
)
def test_a_faulty_sensor_is_stood_in_for_and_returns(symptom, signal):
    times, readings = recorded(end=540, every=10)
    world = World(PLANT, 5)
    world.sigma[0] *= 25
    faults.spoil(world, symptom, times, readings, 290, signal, repair=410)
    twin, i = estimator(probes=TRUE), IDS.index(signal)
    early, late = times < 409, times >= 409
    result = trials.follow(PLANT, frames(times[early], readings[early]), estimator=twin)
    assert verdicts(result.raised) == [("sensor", signal)]
    assert rms((result.values - truth(times[early]))[-20:])[0] < 0.4
    snapshots = [twin.step(frame) for frame in frames(times[late], readings[late])]
    assert snapshots[0].signal_state[i] == SignalState.EXCLUDED
    assert twin.findings() == [] and snapshots[-1].signal_state[i] != SignalState.EXCLUDED


def test_a_sensor_that_is_dead_from_the_start():
    times, readings = recorded(end=60, every=2)
    readings[:, IDS.index("u1_pressure")] = 0
    result = followed(times, readings)
    assert verdicts(result.raised) == [("sensor", "u1_pressure")]
    assert rms((result.values - truth(times))[-100:])[0] < 0.3


def test_a_sensor_at_the_end_of_its_range_while_the_plant_is_not():
    times, readings = recorded(end=80, every=5)
    readings[times > 50, IDS.index("u1_pressure")] = 100
    result = followed(times, readings, with_signals(PLANT, u1_pressure={"range": (0, 100)}))
    assert [found.details["symptom"] for _, found in result.raised] == ["out_of_range"]


def test_signals_that_freeze_together_give_one_alert():
    times, readings = recorded(start=200, end=290, every=2)
    readings[(times > 230) & (times < 260)] = readings[150]
    result = followed(times, readings)
    assert verdicts(result.raised) == verdicts(result.cleared) == [("link", "signals")]


@pytest.mark.parametrize(
    ("kind", "options"),
    [("leak", {"pipe": "penstock"}), ("head_loss", {"pipe": "penstock"}), ("closure", {})],
)
def test_the_estimate_stays_right_through_a_fault_and_a_repair_clears_it(kind, options):
    world, times = World(PLANT, 6), np.arange(0, 400, 0.5)
    world.operate(times[-1])
    fault = getattr(faults, kind)(world, 100, repair=230, **options)
    readings, true = world.record(times, TRUE)
    result = followed(times, readings)
    assert verdicts(result.raised) == verdicts(result.cleared) == [fault[:2]]
    assert result.cleared[0].t > 230
    assert rms((result.values - true)[(times > 190) & (times < 230)])[2] < 0.5


def test_a_loss_that_takes_an_hour_is_not_learnt_away():
    plant = plant_named("rig")
    world, times = World(plant, 8), np.arange(0, 1.5 * 3600, 2.0)
    world.programme.follow(world.model.input_slot("valve.opening"), [0], [0.7])
    world.programme.follow(world.model.slots["pipe.friction_ratio"], [600, 5400], [1, 1.7])
    readings, _ = world.record(times)
    assert verdicts(trials.follow(plant, frames(times, readings)).raised) == [("head_loss", "pipe")]


def test_an_investigation_that_fails_does_not_stop_the_twin(monkeypatch):
    def fail(*_, **__):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(np.linalg, "svd", fail)
    result = followed(*recorded("burst", start=440, end=490, every=10))
    assert np.isfinite(result.values).all() and result.raised == []


def test_a_second_fault_is_named_while_the_first_lasts():
    times, readings = recorded("burst", start=400, end=620)
    readings[times > 580, IDS.index("u2_pressure")] += 0.5
    expected = [("leak", "penstock"), ("sensor", "u2_pressure")]
    assert verdicts(followed(times[::2], readings[::2]).raised) == expected


def test_where_sensors_cannot_tell_it_says_divergence():
    plant = with_signals(PLANT, u1_pressure=None, u2_pressure=None)
    world, times = World(plant, 7), np.arange(0, 220, 1.0)
    for name in world.units:
        world.programme.follow(world.model.input_slot(f"{name}.opening"), [0], [0.7])
    world.programme.follow(world.model.slots["unit1.discharge_ratio"], [80, 100], [1, 0.7])
    result = trials.follow(plant, frames(times, world.record(times)[0]))
    ((_, finding),) = result.raised
    assert (
        finding.kind == "divergence" and "unit1" in finding.message and "unit2" in finding.message
    )


def test_what_no_cause_explains_is_called_divergence():
    times, readings = recorded(start=200, end=420, every=10)
    for name, swing in ("surge_level", 3), ("penstock_flow", -2), ("u1_pressure", 1):
        readings[:, IDS.index(name)] += swing * np.sin((times - 280) / 9) * (times > 280)
    assert [kind for kind, _ in verdicts(followed(times, readings).raised)] == ["divergence"]


@pytest.mark.parametrize("seed", [2, 3])
def test_links_that_stall_raise_no_anomaly(seed):
    """A stalled link vouches for its last values until it is noticed, and then gives nothing."""
    (times, readings), rng = recorded(), np.random.default_rng(seed)
    readings, quality = readings.copy(), np.full(readings.shape, Quality.GOOD, np.uint8)
    start = 60.0
    while (start := start + rng.uniform(15, 70)) < times[-1]:
        end = start + rng.uniform(2, 20)
        signals = [1, 2, 4, 5, 6, 7] if rng.random() < 0.7 else [0, 3]
        rows = np.flatnonzero((times > start) & (times < end))
        lost, held = np.ix_(rows, signals), np.ix_(rows[:25], signals)
        readings[lost], quality[lost] = np.nan, Quality.MISSING
        readings[held], quality[held] = readings[rows[0] - 1, signals], Quality.HELD
        start = end
    twin = estimator()
    for frame in map(Frame, times, readings, quality):
        twin.step(frame)
        assert twin.findings() == [], frame.t


def test_a_leak_behind_the_surge_tank_is_found_by_a_review(monkeypatch):
    """It never raises the alarm, as the filter gives way to it."""
    monkeypatch.setattr(diagnostician, "_ALARM", np.inf)
    world = trials.world_named("drawn", 3)
    trial = trials.faulty(world, 1, "leak", share=0.05, pipe="tunnel")
    assert trial.is_right and trial.plainness < 30


def test_instruments_that_lag_without_saying_so_raise_no_anomaly():
    world, times = World(PLANT, 1), np.arange(0, 700, 1.0)
    world.operate(times[-1], stops=True)
    readings, _ = world.record(times)
    for name, lag in ("u1_needle", 0.25), ("u2_needle", 0.25), ("surge_level", 1.5):
        readings[:, IDS.index(name)] = np.interp(times - lag, times, readings[:, IDS.index(name)])
    assert followed(times, readings).raised == []


def test_a_start_that_the_gates_signal_shows_late_is_no_leak():
    world, times = trials.world_named("drawn", 2), np.arange(0, 300, 1.0)
    for name in world.units:
        starts = name == world.units[0]
        slot = world.model.input_slot(f"{name}.opening")
        world.programme.follow(slot, [100.3, 200], [0, 0.55 * starts])
    readings, _ = world.record(times)
    needle = readings[:, list(world.plant.signals).index("needle1")]
    needle[101] = needle[100]
    assert trials.follow(world.plant, frames(times, readings)).raised == []


@pytest.mark.parametrize(
    ("name", "seed"), [("alpine", [1, 0, 0, 5, 10]), ("drawn", [9100, 6, 0, 2, 10])]
)
def test_neither_a_whole_closure_nor_the_ringing_after_it_blames_a_sensor(name, seed):
    assert trials.faulty(trials.world_named(name, seed), 1, "closure").is_right


def test_a_francis_units_start_is_no_leak():
    world, day = trials.world_named("low_head", 6407), 6 * 3600
    world.operate(day, stops=True, standstill=(0.4 * day, 0.6 * day))
    times = np.arange(0, 4100, 1.0)
    assert trials.follow(world.plant, frames(times, world.record(times)[0])).raised == []


@pytest.mark.parametrize("ajar", [0, 0.1])
def test_a_gate_is_called_ajar_only_if_it_is(ajar):
    """Slow frames alias the ringing behind shut guide vanes, which an opening would damp."""
    world, times = trials.world_named("low_head", 6407), np.arange(0, 420, 1.0)
    first, second = (world.model.input_slot(f"{name}.opening") for name in world.units)
    world.programme.follow(first, [300, 300 + 12.6 * (1 - ajar / 0.8)], [0.8, ajar])
    world.programme.follow(second, [0], [0.8])
    readings, _ = world.record(times)
    vanes = readings[:, list(world.plant.signals).index("u1_vanes")]
    vanes -= 100 * ajar * np.clip((times - 311) / 1.6, 0, 1)
    raised = trials.follow(world.plant, frames(times, readings)).raised
    assert len(raised) == bool(ajar) and all("1" in found.subject for _, found in raised)


def test_a_closure_that_goes_on_after_it_is_named_gives_no_second_alert():
    assert trials.faulty(trials.world_named("drawn", [9400, 7, 1, 2, 100]), 10, "closure").is_right


def test_a_sensor_that_creeps_for_an_hour_is_not_learnt_away():
    plant = plant_named("rig")
    world, times = World(plant, 9), np.arange(0, 1.5 * 3600, 2.0)
    world.operate(times[-1])
    readings, _ = world.record(times)
    i = list(plant.signals).index("middle_pressure")
    readings[:, i] += world.sigma[i] * np.maximum(times - 600, 0) / 300
    raised = trials.follow(plant, frames(times, readings)).raised
    assert verdicts(raised) == [("sensor", "middle_pressure")]
