import numpy as np
import pytest

from hydrotwin import load_plant
from hydrotwin.demo.examples import plant_file
from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.layout import Layout
from hydrotwin_solvers.events.trips import TripWatch
from tests.support.condition import RATED_SPEED, Bench, at_opening, rig

ROTOR = {"rotor": ("    closing_time", "    inertia: 90 t m2\n    closing_time")}
BREAKER = '  breaker: {drives: unit.breaker, unit: "1", sigma: 0.01}\n'


def settings(keys):
    return f"condition: {{currency: EUR, units: {{unit: {{{keys}}}}}}}"


def unit(bench):
    return bench.report().units["unit"]


def counts(bench):
    return unit(bench).starts, unit(bench).stops, unit(bench).trips


def hours(bench, element="unit"):
    return {row.mode: row.hours for row in bench.report().by_mode if row.element == element}


def run_up(bench, seconds, opening=0.1):
    for speed in np.linspace(0, 1, seconds):
        bench.step(
            at_opening(opening)
            | {"unit.breaker": 0, "unit.power": 0, "unit.speed": speed * RATED_SPEED}
        )


def one_run(bench):
    bench.hold(600, at_opening(0))
    bench.move(0, 0.9, 60)
    bench.hold(1800)
    bench.move(0.9, 0, 60)
    bench.hold(600)


def test_starts_stops_hours_and_energy():
    bench = Bench(rig(settings("initial: {running_time: 100 h, starts: 7, reversals: 5}")))
    for _ in range(3):
        one_run(bench)
    assert counts(bench) == (10, 3, 0)
    assert unit(bench).running_hours == pytest.approx(100 + 3 * 1920 / 3600, abs=0.005)
    assert {zone.name: zone.hours for zone in unit(bench).zones}["above 80%"] == pytest.approx(
        1.51, abs=0.01
    )
    assert sum(cell.hours for cell in unit(bench).chart) == pytest.approx(
        unit(bench).running_hours - 100
    )
    rows = [row for row in bench.report().by_mode if row.element == "unit"]
    assert sum(row.energy_mwh for row in rows) == pytest.approx(3 * 8.1 * 1860 / 3600, rel=0.002)
    assert sum(hours(bench).values()) == pytest.approx(bench.report().counted_hours)
    assert hours(bench) == hours(bench, "penstock")
    wear = bench.report().actuators["unit.opening"]
    assert (wear.reversals, wear.strokes) == (5 + 5, pytest.approx(5.4))


def test_the_unloading_before_a_stop_is_booked_to_the_stop():
    bench = Bench(rig())
    bench.hold(630, at_opening(0.9))
    bench.step({"head": 171})
    bench.move(0.9, 0, 60)
    bench.hold(600)
    damage = {row.mode: row.damage for row in bench.report().by_mode if row.element == "penstock"}
    assert damage == {"generating": 0, "stopping": pytest.approx(0.5 / 2e6), "standstill": 0}


def test_a_breaker_that_opens_under_load_is_a_trip():
    bench = Bench(rig(BREAKER, **ROTOR))
    bench.hold(60, at_opening(0.9))
    bench.hold(3, {"unit.breaker": 0, "unit.power": 0}, period=1)
    bench.hold(600, at_opening(0))
    assert counts(bench) == (0, 0, 1)


@pytest.mark.parametrize(("signals", "expected"), [("", (0, 0, 1)), (BREAKER, (0, 1, 0))])
def test_a_closure_at_full_rate_is_a_trip_unless_the_breaker_says_otherwise(signals, expected):
    bench = Bench(rig(signals))
    bench.hold(60, at_opening(0.9))
    bench.move(0.9, 0, 19)
    bench.hold(60)
    assert counts(bench) == expected


def test_noise_on_a_shut_or_steady_gate_starts_and_wears_nothing():
    random = np.random.default_rng(0)
    for opening, held in (0.0, 1), (0.6, 1), (0.6, 10):
        bench = Bench(rig(noise=("0.0003", "0.004")))
        for reading in np.repeat(opening + 0.004 * random.normal(size=9000 // held), held):
            bench.step(at_opening(max(reading, 0)) | {"needle": reading}, period=0.1)
        assert counts(bench) == (0, 0, 0)
        wear = bench.report().actuators["unit.opening"]
        assert (wear.reversals, wear.strokes) == (0, 0)


def test_regulation_is_recognised_and_its_travel_counted_through_noise():
    bench, times = Bench(rig()), np.arange(0, 1200, 0.1)
    noise = 0.0003 * np.random.default_rng(1).normal(size=len(times))
    for reading in 0.6 + 0.01 * np.cos(2 * np.pi * times / 20) + noise:
        bench.step(at_opening(reading) | {"needle": reading}, period=0.1)
    wear = bench.report().actuators["unit.opening"]
    assert (wear.reversals, wear.strokes) == (119, pytest.approx(2.4, rel=0.03))
    assert hours(bench)["regulating"] == pytest.approx(19 / 60, abs=0.001)
    bench.hold(600)
    assert unit(bench).mode == "generating"


def test_what_happened_in_a_gap_is_counted_once_and_is_no_trip():
    bench = Bench(rig())
    bench.hold(600, at_opening(0.9))
    bench.t += 3600
    bench.hold(600, at_opening(0))
    bench.t += 7200
    bench.hold(600, at_opening(0.9))
    assert counts(bench) == (1, 1, 0)
    assert not unit(bench).recent_starts
    assert bench.report().coverage == pytest.approx(3 * 590 / (10800 + 1790))


def test_the_damage_chart_tells_a_gentle_start_from_a_hard_one():
    chart = "damage_chart: {speed: [0, 1], opening: [0, 0.2, 0.5],"
    chart += " damage_per_hour: [[0, 0, 0], [0, 0.72, 0]]}"
    bench = Bench(rig(BREAKER + settings(chart), **ROTOR))
    for seconds, opening in (100, 0.1), (80, 0.2):
        bench.hold(300, at_opening(0), period=1)
        run_up(bench, seconds, opening)
        bench.hold(300, at_opening(0.9), period=1)
        bench.hold(30, at_opening(0))
    gentle, hard = unit(bench).recent_starts
    assert (gentle.run_up_s, hard.run_up_s) == pytest.approx((100, 80), abs=1.1)
    assert (gentle.damage, hard.damage) == pytest.approx((100 * 1e-4 / 2, 80 * 2e-4 / 2))
    assert unit(bench).damage == pytest.approx(0.013)


def test_without_a_chart_there_is_no_damage_and_the_report_says_why():
    bench = Bench(rig())
    one_run(bench)
    assert unit(bench).damage is unit(bench).costs is unit(bench).recent_starts[0].damage is None
    assert any("damage_chart" in note for note in bench.report().notes)


def test_a_pumps_time_against_its_closed_valve_is_kept_with_its_start():
    pump = "type: pump\n    from: sump\n    to: nozzle\n    inertia: 9 t m2"
    plant = rig(
        BREAKER,
        kind=("type: pelton\n    node: nozzle\n    elevation: 0 m", pump),
        power=("9 MW", "11 MW"),
        sump=("elements:", "elements:\n  river: {type: tailwater, node: sump, level: 0 m}"),
    )
    bench = Bench(plant)
    bench.hold(60, {"unit.opening": 1}, period=1)
    for speed in np.linspace(0, 1, 100):
        bench.step({"unit.speed": speed * RATED_SPEED})
    bench.hold(30, {"unit.breaker": 1}, period=1)
    bench.hold(600, {"unit.flow": 10, "unit.power": 11e6}, period=1)
    [start] = unit(bench).recent_starts
    assert (start.pumping, start.against_closed_valve_s) == (True, 40)
    assert unit(bench).mode == "pumping"
    assert sum(row.energy_mwh or 0 for row in bench.report().by_mode) == pytest.approx(-11 / 6)


def test_lingering_in_a_harmful_zone_raises_an_alert_and_passing_through_does_not():
    zones = "zones: {rope: {load: [30 %, 50 %], head: [90 m, 110 m], longest_stay: 5 min}}"
    bench = Bench(rig(settings(zones)))
    for opening in 0.4, 0.9, 0.4:
        bench.hold(240, at_opening(opening))
        assert not bench.alerts("zone")
    bench.hold(10, at_opening(0.51))
    bench.restart()
    bench.hold(100, at_opening(0.4))
    assert bench.alerts("zone")[0].details["zone"] == "rope"
    bench.hold(60, {"unit.net_head": 120})
    assert not bench.alerts("zone")
    assert unit(bench).zones[0].hours == pytest.approx(570 / 3600)


def test_the_cost_of_a_start_and_of_an_hour():
    costs = "costs: {per_start: {labour: 20, water: 5}, per_hour: {generating: 6},"
    costs += " per_stroke: 10, runner: 1e6}"
    chart = "damage_chart: {load: [0.6, 0.7, 0.8], damage_per_hour: [[0, 0, 2e-6]]}"
    bench = Bench(
        rig(settings(f"{costs}, {chart}"), price=("71 MPa}", "71 MPa, replacement_cost: 4e6}"))
    )
    for _ in range(2):
        bench.hold(600, at_opening(0))
        bench.step({"head": 171})
        bench.step({"head": 100})
        bench.move(0, 0.9, 58)
        bench.hold(1800)
        bench.move(0.9, 0, 60)
    bench.hold(600)
    found = unit(bench).costs
    assert found.per_hour == pytest.approx({"generating": 8, "standstill": 0})
    assert found.start_items["actuator wear"] == pytest.approx(18, rel=0.001)
    assert found.start_items["waterway fatigue"] == pytest.approx(2)
    assert found.per_start == pytest.approx(45.1, abs=0.05)
    assert found.total == pytest.approx(
        2 * found.per_start + 8 * hours(bench)["generating"], rel=0.001
    )


def test_trips_and_reversals_have_their_prices_and_earlier_trips_are_counted_but_not_paid():
    bench = Bench(rig(settings("costs: {per_trip: 500, per_reversal: 3}, initial: {trips: 7}")))
    bench.hold(60, at_opening(0.9))
    for start, end in (0.9, 0.5), (0.5, 0.9):
        bench.move(start, end, 60)
    bench.move(0.9, 0, 19)
    bench.hold(600)
    assert (unit(bench).trips, unit(bench).costs.total) == (8, pytest.approx(500 + 2 * 3))


def test_the_twins_guesses_at_a_missing_opening_start_and_move_nothing():
    bench, lost = (
        Bench(rig("  level: {drives: lake.level, unit: m, sigma: 0.01}")),
        {"needle": np.nan, "level": 100},
    )
    bench.hold(20, at_opening(0) | lost | {"head": 180}, period=1, status="uncertain")
    bench.hold(120, at_opening(0.7) | {"needle": 0.7, "head": 100}, period=1)
    bench.hold(120, at_opening(0) | lost, period=1, status="uncertain")
    bench.hold(120, at_opening(0.7) | {"needle": 0.7}, period=1)
    assert counts(bench) == (0, 0, 0)
    assert bench.report().actuators["unit.opening"].strokes == pytest.approx(0)
    assert bench.report().pipes["penstock"].damage == 0


@pytest.mark.parametrize("example", ["alpine", "hongrin_leman"])
def test_a_batch_of_frames_gives_the_same_trips_as_one_frame_at_a_time(example):
    layout, random = Layout(load_plant(plant_file(example))), np.random.default_rng(0)
    name, machine = next(iter(layout.plant.all(Machine).items()))
    batched, single = TripWatch(layout, name), TripWatch(layout, name)
    choices = {
        "opening": [0.0, 0.05, 0.15, 0.3, 0.9],
        "breaker": [0.0, 1.0, 1.0],
        "deflector": [0.0, 0.0, 0.0, 1.0],
        "speed": machine.rated_speed * np.array([0.0, 1.0, 1.0, 1.2]),
    }
    rows = np.ones((6000, len(layout.addresses)))
    for quantity, values in choices.items():
        held = np.cumsum(random.random(len(rows)) < 0.04)
        if (column := layout.index.get(f"{name}.{quantity}")) is not None:
            rows[:, column] = random.choice(values, len(rows))[held]
    times, verdicts = np.arange(len(rows)) * 2.0, []
    for batch in np.array_split(np.arange(len(rows)), 800):
        for t, values in zip(times[batch], rows[batch], strict=True):
            single.see(t, values)
            verdicts.append(single.tripped(t))
        assert batched.follow(times[batch], rows[batch]).tolist() == verdicts[-len(batch) :]
        assert batched.save() == single.save()
    assert 0.1 < np.mean(verdicts) < 0.9
