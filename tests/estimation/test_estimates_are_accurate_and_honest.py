import numpy as np
import pytest

from benchmarks.campaign import trials
from benchmarks.campaign.world import World, frames, plant_named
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
)


@pytest.fixture(scope="module")
def healthy():
    times, readings = recorded()
    twin = estimator(probes=TRUE)
    result, settled = trials.follow(PLANT, frames(times, readings), estimator=twin), times >= 60
    return twin, result.raised, (result.values - truth(times))[settled], result.std[settled]


def test_unmeasured_heads_are_right_and_their_spread_is_honest(healthy):
    _, _, errors, std = healthy
    assert rms(errors)[0] < 0.2 and rms(errors)[2] < 0.3
    assert all(0.9 <= share <= 0.99 for share in covered(errors, std)[[0, 2]])
    assert covered(errors, std).min() > 0.9


def test_the_spread_is_honest_in_the_ringing_after_a_trip_at_one_reading_a_second():
    times, readings = recorded(every=10)
    result, ringing = trials.follow(PLANT, frames(times, readings), TRUE), times > 700
    assert covered((result.values - truth(times))[ringing], result.std[ringing])[0] > 0.85


def test_the_healthy_recording_raises_nothing(healthy):
    assert healthy[1] == []


@pytest.mark.parametrize(
    ("name", "true", "within"),
    [
        ("tunnel.friction_ratio", 1.2, 0.03),
        ("penstock.friction_ratio", 1.2, 0.03),
        ("penstock.wave_speed_ratio", 0.95, 0.01),
        ("unit1.discharge_ratio", 1.02, 0.008),
        ("unit2.discharge_ratio", 1.02, 0.008),
        ("surge_tank.inflow_loss_ratio", 1.15, 0.03),
    ],
)
def test_parameters_approach_those_of_the_recorded_plant(healthy, name, true, within):
    assert healthy[0].tracker.filter.learnt()[name][0] == pytest.approx(true, abs=within)


def test_the_ensemble_starts_with_the_estimate_and_has_its_spread(healthy):
    twin = healthy[0]
    model, states = twin.ensemble(61)
    values = model.probes(TRUE).read(states)
    assert values[0] == pytest.approx(twin.probe_values)
    assert values[1:].std(axis=0) == pytest.approx(twin.probe_std, rel=0.5)


@pytest.mark.parametrize(("name", "rate"), [("rig", 10), ("low_head", 2), ("creek", 1)])
def test_the_same_defaults_serve_plants_of_other_sizes(name, rate):
    world, raised, errors, std = trials.healthy(plant_named(name), 1, rate, 300)
    # Alpine's bound of 0.2 m is 0.04% of its head, and twice the noise of its better gauge.
    assert rms(errors).max() < max(4e-4 * world.sizes.head, 2 * world.sizes.resolution)
    assert covered(errors, std).min() > 0.88
    assert raised == []


def test_six_units_with_190_signals():
    plant = plant_named("hongrin_leman")
    world, times = World(plant, 2), np.arange(0, 25, 0.2)
    world.operate(times[-1])
    probes = ["penstock.head@300m", "feeder_b.flow@end"]
    readings, true = world.record(times, probes)
    result = trials.follow(plant, frames(times, readings), probes)
    errors, std = (result.values - true)[50:], result.std[50:]
    assert rms(errors)[0] < 0.3 and rms(errors)[1] < 0.1
    assert (np.abs(errors) < 4 * std).all() and result.raised == []


def test_a_start_in_the_middle_of_a_trip():
    times, readings = recorded(start=704, end=800)
    result = followed(times, readings)
    errors, std = (result.values - truth(times))[times > 735], result.std[times > 735]
    assert rms(errors)[0] < 0.3 and rms(errors)[4] < 0.1
    assert covered(errors, std)[[0, 4]].min() > 0.8
    assert result.raised == []


def test_a_free_run_ignores_the_measurements_and_says_how_little_it_knows():
    times, readings = recorded(end=200, every=5)
    spoilt = readings + np.array([bool(s.measures) for s in PLANT.signals.values()])
    first, second = (estimator(free_run=True, probes=TRUE) for _ in range(2))
    result = trials.follow(PLANT, frames(times, readings), estimator=first)
    last = [second.step(frame) for frame in frames(times, spoilt)][-1]
    assert np.array_equal(second.probe_values, result.values[-1])
    assert last.signal_state[IDS.index("surge_level")] == SignalState.IDLE
    errors = result.values - truth(times)
    assert rms(errors)[0] > 1 and covered(errors, result.std).min() > 0.9


def test_a_peak_between_two_frames_is_kept():
    times, readings = recorded(start=640, end=740, every=10)
    twin, station = estimator(), LAYOUT.index["penstock.head@end"] - LAYOUT.heads.start
    snapshots = [twin.step(frame) for frame in frames(times, readings)]
    for before, snapshot in zip(times[60:], snapshots[61:], strict=False):
        true = truth(np.linspace(before, snapshot.t, 11)[1:])[:, 1]
        assert snapshot.head_high[station] == pytest.approx(true.max(), abs=2.5)
        assert snapshot.head_low[station] == pytest.approx(true.min(), abs=2.5)


def test_noise_does_not_open_a_shut_needle():
    times, readings = recorded(start=730, end=760)
    twin = estimator()
    flows = [twin.step(f).values[LAYOUT.index["unit1.flow"]] for f in frames(times, readings)]
    assert np.count_nonzero(flows) <= 3


def test_denser_water_presses_harder_at_the_same_head():
    times, readings = recorded(end=1)
    pressures = []
    for density in 1000, 1020:
        twin = estimator(free_run=True, probes=["penstock.pressure@end"])
        twin.set_density(density)
        pressures.append(trials.follow(PLANT, frames(times, readings), estimator=twin).values[-1])
    assert pressures[1] / pressures[0] == pytest.approx(1.02)
