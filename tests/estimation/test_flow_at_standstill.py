import numpy as np
import pytest

from benchmarks.campaign.trials import follow
from benchmarks.campaign.world import World, frames
from hydrotwin_connectors.stores.packing import pack, unpack
from tests.support.estimation import IDS, PLANT, estimator, verdicts, with_signals

METER = IDS.index("penstock_flow")


def recording(seed, duration, openings=((0,), (0,))):
    world, times = World(PLANT, seed), np.arange(0, duration, 2.0)
    for name in world.units:
        world.programme.follow(world.model.input_slot(f"{name}.opening"), *openings)
    return world, times


def test_a_leak_that_grew_unnoticed_shows_once_the_units_stop():
    world, times = recording(1, 2200, ([1500, 1700], [0.7, 0]))
    flow, position = 0.5, 450
    pressure = world.model.probes([f"penstock.pressure@{position}m"]).read(world.settled())[0]
    world.state[world.model.slots["penstock.leak_position"]] = position
    hole = flow / np.sqrt(2 * pressure / PLANT.water.density)
    world.programme.follow(world.model.slots["penstock.leak_area"], [100, 1400], [0, hole])
    ((t, found),) = follow(PLANT, frames(times, world.record(times)[0])).raised
    assert found.kind in ("leak", "divergence") and t < 1700 + 300
    assert found.details["flow_m3s"] == pytest.approx(flow, rel=0.2)


def test_the_alert_outlasts_a_restart_and_a_run_and_clears_at_a_dry_standstill():
    world, times = recording(2, 1600, ([400, 500, 800, 900], [0, 0.5, 0.5, 0]))
    readings, _ = world.record(times)
    readings[:, METER] += 0.5 * np.clip((1200 - times) / 700, 0, 1) * (times < 1200)
    first, second, early = estimator(), estimator(), times < 300
    (raised,) = follow(PLANT, frames(times[early], readings[early]), estimator=first).raised
    assert raised.finding.aspect == "standstill" and "penstock_flow" in raised.finding.message
    second.restore(unpack(pack(first.save()), "state"))
    result = follow(PLANT, frames(times[~early], readings[~early]), estimator=second)
    assert verdicts(result.cleared) == [("divergence", "penstock_flow")]
    assert result.cleared[0].t > 900 and second.findings() == []


def test_seeping_gates_and_wild_readings_raise_nothing():
    world, times = recording(3, 900)
    readings, _ = world.record(times)
    readings[:, METER] += 0.01 * world.sizes.flow
    readings[100::100, METER] = 5000
    assert follow(PLANT, frames(times, readings)).raised == []


def test_a_surge_between_frames_that_are_minutes_apart_is_no_flow():
    plant = with_signals(PLANT, penstock_flow={"measures": "tunnel.flow@start"})
    world, times = World(plant, 4), np.arange(0, 3000, 120.0)
    for name in world.units:
        world.programme.follow(world.model.input_slot(f"{name}.opening"), [600, 630], [0.8, 0])
    assert follow(plant, frames(times, world.record(times)[0])).raised == []


def test_the_alert_does_not_hide_a_later_divergence():
    world, times = recording(5, 1100, ([300, 400], [0, 0.6]))
    readings, _ = world.record(times)
    readings[:, METER] += 0.45
    for name, swing, period in ("surge_level", 3, 57), ("u1_pressure", 1, 31):
        readings[:, IDS.index(name)] += swing * np.sin(2 * np.pi * times / period) * (times > 600)
    first, *later = follow(PLANT, frames(times, readings)).raised
    assert first.finding.aspect == "standstill" and any(t > 600 for t, _ in later)
