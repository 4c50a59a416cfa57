import numpy as np
import pytest

from benchmarks import efficiency as campaign
from hydrotwin_schemas.condition import Inspection
from tests.support.condition import DAY, MIDNIGHT, Bench, at_opening, example, rig

METERS = """
  power: {measures: unit.power, unit: W, sigma: 2000}
  flow: {measures: penstock.flow@start, unit: m3/s, sigma: 0.002}
"""


def curve(opening):
    return 0.9 - 0.2 * (opening - 0.75) ** 2


def point(opening, change=0.0, head=100.0):
    flow = 10 * opening * (head / 100) ** 0.5
    power = (curve(opening) + change) * 1e4 * head * flow
    flows = dict.fromkeys(["flow", "unit.flow", "penstock.flow@start"], flow)
    return at_opening(opening) | flows | {"power": power, "unit.net_head": head}


def days(bench, changes, openings=(0.5, 0.8), head=100.0):
    for change in changes:
        bench.t = MIDNIGHT + DAY * ((bench.t - MIDNIGHT) // DAY + 1)
        for opening in openings:
            bench.hold(600, point(opening, change, head), period=60)


def trend(bench):
    return bench.report().units["unit"].efficiency


def ramp_test(bench, change=0.0, down_minutes=30, hysteresis=0.0):
    bench.hold(600, point(0.4, change))
    for ends, minutes, lag in ((0.4, 1), 30, 0), ((1, 0.4), down_minutes, hysteresis):
        for opening in np.linspace(*ends, 6 * minutes):
            bench.step(point(opening, change + lag), period=10)
    bench.hold(300)
    return trend(bench).ramp_tests[-1]


def test_the_twin_finds_half_a_point_within_a_week_and_none_on_the_sound_unit():
    (found_after, worn), (false_alert, sound) = campaign.follow(hours=0.8, seed=0).values()
    assert campaign.LOST_ON < found_after < 7
    assert abs(worn.change + 0.005) < worn.uncertainty < 0.003
    assert false_alert is None
    assert abs(sound.change) < sound.uncertainty


def test_a_lasting_drop_raises_an_alert_and_one_bad_day_does_not():
    bench = Bench(rig(METERS))
    days(bench, [0, 0, 0, -0.02, 0, 0, 0, 0, -0.005, -0.005, -0.005])
    assert not bench.alerts("efficiency")
    bench.restart()
    days(bench, [-0.005] * 20)
    assert bench.alerts("efficiency")[0].details["change"] == pytest.approx(-0.005, abs=1e-4)
    found = trend(bench).days
    assert [day.change for day in found[:8]] == pytest.approx(
        [0, 0, -0.02, 0, 0, 0, 0, -0.005], abs=1e-4
    )
    assert [found[i].status for i in (2, 7, -1)] == ["outlier", "final", "provisional"]
    days(bench, [0] * 4)
    assert not bench.alerts("efficiency")


def test_other_loads_and_heads_are_no_change_and_do_not_hide_one():
    bench = Bench(rig(METERS))
    days(bench, [0] * 3)
    days(bench, [0] * 4, openings=(0.3, 0.95), head=90)
    assert trend(bench).change == pytest.approx(0, abs=1e-4)
    days(bench, [-0.01] * 4)
    days(bench, [-0.01] * 5, openings=(0.65, 0.7), head=110)
    assert trend(bench).change == pytest.approx(-0.01, abs=1e-4)

    bench.monitor.inspect(Inspection(element="unit", new_reference=True), "ann")
    days(bench, [-0.01] * 5)
    assert not bench.alerts("efficiency")


def test_a_users_reference_is_read_at_the_power_for_the_rated_head():
    reference = "condition: {units: {unit: {efficiency: {reference: [[2 MW, 0.8], [9 MW, 0.94]]}}}}"
    bench = Bench(rig(METERS + reference))
    days(bench, [0], openings=(0.75, 0.75), head=81)
    assert (trend(bench).index, trend(bench).flow_from) == (pytest.approx(0.9), "flow")
    assert trend(bench).change == pytest.approx(0.9 - (0.8 + 0.02 * (6.75 - 2)))


def test_restless_minutes_and_distrusted_sensors_are_left_out():
    bench = Bench(rig(METERS))
    for opening in np.tile([0.5, 0.6], 60):
        bench.step(point(opening), period=10)
    bench.hold(600, point(0.5), signal_state=np.array([1, 1, 6], np.uint8))
    assert trend(bench).index is None


def test_without_a_flowmeter_the_opening_gives_the_flow():
    bench = Bench(rig(METERS.split("  flow:")[0]))
    given = point(0.5)
    del given["flow"]
    bench.hold(300, given | {"unit.flow": 4.5})
    assert (trend(bench).index, trend(bench).flow_from) == (pytest.approx(curve(0.5)), "opening")


def test_each_unit_takes_the_most_exact_flowmeter_that_serves_it():
    report = Bench(example("fieschertal")).report()
    assert [unit.efficiency.flow_from for unit in report.units.values()] == ["bottom_flow"] * 2


def test_a_slow_ramp_is_found_and_evaluated():
    bench = Bench(rig(METERS))
    first = ramp_test(bench)
    powers, indices = np.transpose(first.curve)
    assert indices == pytest.approx(curve(powers / indices / 1e7), abs=1e-4)
    evenly = np.interp(np.linspace(powers[0], powers[-1], 999), powers, powers / indices / 1e7)
    assert first.efficiency == pytest.approx(curve(evenly).mean(), abs=1e-4)
    assert np.polyval(first.flow_cubic, 0.7) == pytest.approx(7)
    assert (first.valid, first.failed_checks, first.change) == (True, [], None)
    bench.restart()
    assert ramp_test(bench, -0.004).change == pytest.approx(-0.004, abs=2e-4)

    hurried = ramp_test(bench, down_minutes=20)
    assert (hurried.valid, hurried.failed_checks) == (True, ["the two ramps' slopes differ"])
    assert not ramp_test(bench, down_minutes=20, hysteresis=0.005).valid
    assert len(trend(bench).ramp_tests) == 4
