import numpy as np
import pytest

from hydrotwin_schemas.plant import load_plant
from hydrotwin_schemas.snapshot import SignalState
from hydrotwin_solvers.condition.monitor import ConditionMonitor
from hydrotwin_solvers.events.finder import EventFinder
from tests.support.paths import EXAMPLES
from tests.support.scripted import Scripted, alpine

SURGE_PERIOD = 200


def find(plant, course, seconds=500, step=1.0, **more):
    """`course` gives rows of time and value by address. A breaker it leaves out is closed."""
    script = Scripted(plant)
    finder, events = EventFinder(script.layout, SURGE_PERIOD), []
    closed = {address: 1.0 for address in script.layout.addresses if address.endswith(".breaker")}
    for t in np.arange(0, seconds, step):
        values = {a: np.interp(t, *np.transpose(rows)) for a, rows in course.items()}
        extras = {key: make(t) for key, make in more.items()}
        events += finder.step(script.snapshot(t, closed | values, **extras))
    return events + finder.finish()


def kinds(events):
    return [(event.kind, *event.subjects) for event in events]


@pytest.mark.parametrize("step", [0.25, 1.0, 5.0])
@pytest.mark.parametrize(
    ("rows", "kind"),
    [
        ([(100, 0), (140, 0.8)], "start"),
        ([(100, 0.8), (180, 0)], "stop"),
        ([(100, 0.8), (116, 0)], "trip"),
        ([(100, 0.8), (106, 0.5)], "load_change"),
    ],
)
def test_each_kind_from_the_opening_alone(rows, kind, step):
    (event,) = find(alpine(), {"unit1.opening": rows}, step=step)
    assert kinds([event]) == [(kind, "unit1")]
    assert (event.lead_in, event.start) == pytest.approx((70, 100), abs=1)
    assert event.end == pytest.approx(rows[-1][0] + SURGE_PERIOD, abs=11)


@pytest.mark.parametrize(("threshold", "count"), [(0.04, 1), (0.06, 0)])
def test_the_file_sets_the_least_load_change(threshold, count):
    plant = alpine(f"alerts: {{event_threshold: {threshold}}}")
    assert len(find(plant, {"unit1.opening": [(100, 0.8), (110, 0.75)]})) == count


def test_frequency_control_and_noise_are_no_events():
    t, noise = np.arange(500), np.random.default_rng(0).normal(0, 0.003, 500)
    course = {"unit1.opening": 0.6 + 0.04 * np.sin(t / 5), "unit2.opening": abs(noise)}
    assert find(alpine(), {a: list(zip(t, x, strict=True)) for a, x in course.items()}) == []


@pytest.mark.parametrize("role", ["drives", "measures"])
def test_a_known_breaker_tells_a_trip_from_a_fast_stop(role):
    plant = alpine(f"  u1_breaker: {{{role}: unit1.breaker, unit: '1', sigma: 0.01}}")
    closing = {"unit1.opening": [(100, 0.8), (116, 0)]}
    for opens_at, kind in (100, "trip"), (117, "stop"):
        breaker = {"unit1.breaker": [(opens_at, 1), (opens_at + 0.1, 0)]}
        assert kinds(find(plant, closing | breaker)) == [(kind, "unit1")]


@pytest.mark.parametrize("step", [0.25, 1.0, 4.0])
@pytest.mark.parametrize(
    ("signalled", "course", "kind"),
    [
        (False, {"opening": [(100, 0.8), (116, 0)]}, "trip"),
        (False, {"opening": [(100, 0.8), (106, 0.5), (160, 0)]}, "stop"),
        (False, {"opening": [(100, 0.15), (103, 0)]}, "stop"),
        (True, {"opening": [(100, 0.8), (116, 0)], "breaker": [(116, 1), (117, 0)]}, "stop"),
        (True, {"opening": [(106, 0.22), (120, 0)], "breaker": [(100, 1), (101, 0)]}, "trip"),
        (
            True,
            {
                "opening": [(100, 0.8), (180, 0)],
                "deflector": [(100, 0), (102, 1)],
                "breaker": [(180, 1), (181, 0)],
            },
            "trip",
        ),
        (
            True,
            {
                "opening": [(100, 0.18), (120, 0)],
                "breaker": [(100, 1), (101, 0)],
                "speed": [(100, 45), (104, 50), (200, 0)],
            },
            "trip",
        ),
    ],
)
def test_events_and_condition_agree_on_what_a_trip_is(signalled, course, kind, step):
    plant = alpine(
        "  u1_breaker: {measures: unit1.breaker, unit: '1', sigma: 0.01}" * signalled,
        deflector=("    closing_time: 20 s", "    closing_time: 20 s\n    deflector_time: 2 s"),
    )
    script = Scripted(plant)
    finder, monitor = (
        EventFinder(script.layout, SURGE_PERIOD),
        ConditionMonitor(plant, script.layout),
    )
    for t in np.arange(80, 200, step):
        now = {key: np.interp(t, *np.transpose(rows)) for key, rows in course.items()}
        now = {"breaker": now["opening"] > 0.005, "flow": 8 * now["opening"]} | now
        snapshot = script.snapshot(t, {f"unit1.{key}": value for key, value in now.items()})
        assert finder.step(snapshot) == []
        monitor.step(snapshot)
    assert kinds(finder.finish()) == [(kind, "unit1")]
    counted = monitor.report().units["unit1"]
    assert (counted.trips, counted.stops) == (kind == "trip", kind == "stop")


@pytest.mark.parametrize(
    ("example", "signal", "guess"),
    [
        ("alpine", "u1_needle", "unit1.opening"),
        ("hongrin_leman", "p1_valve", "pump_valve1.opening"),
    ],
)
def test_a_guess_for_a_signal_that_is_late_is_no_event(example, signal, guess):
    events = find(
        load_plant(EXAMPLES / f"{example}.yaml"),
        {guess: [(0, 0), (10, 0.6), (14, 0.6), (15, 0), (100, 0), (130, 0.9)]},
        seconds=140,
        status=lambda t: "uncertain" if t < 15 else "tracking",
        read=lambda t: {signal: (np.nan, SignalState.STALE)} if t < 15 else {},
    )
    assert [(event.kind, round(event.start)) for event in events] == [("start", 100)]


def test_a_slow_run_up_belongs_to_its_start():
    course = {
        "unit1.opening": [(100, 0), (103, 0.15), (250, 0.15), (270, 0.9)],
        "unit1.breaker": [(240, 0), (240.1, 1)],
    }
    (event,) = find(alpine(), course)
    assert (event.kind, event.start) == ("start", 100)


def test_units_that_move_together_share_an_event_and_a_later_trip_has_its_own():
    course = {
        "unit1.opening": [(100, 0.5), (110, 0.9), (150, 0.9), (168, 0)],
        "unit2.opening": [(105, 0.5), (115, 0.9)],
    }
    first, second = events = find(alpine(), course)
    assert kinds(events) == [("load_change", "unit1", "unit2"), ("trip", "unit1")]
    assert first.end == second.start == 150


def test_a_pump_turbine_changes_its_mode():
    course = {
        "unit.opening": [(100, 0.9), (160, 0), (300, 0), (325, 1)],
        "unit.pumping": [(200, 0), (201, 1)],
    }
    events = find(load_plant(EXAMPLES / "pump_turbine.yaml"), course)
    assert kinds(events) == [("stop", "unit"), ("mode_change", "unit")]


def test_a_ternary_unit_goes_into_short_circuit_and_its_pump_trips():
    course = {
        "unit1.opening": [(0, 0.4)],
        "pump_valve1.opening": [(50, 0), (80, 1), (200, 1), (224, 0)],
        "pump1.breaker": [(200, 1), (200.1, 0)],
    }
    events = find(load_plant(EXAMPLES / "hongrin_leman.yaml"), course, seconds=300)
    assert kinds(events) == [("mode_change", "pump1"), ("trip", "pump1")]


def test_extremes_and_errors_are_those_of_its_own_time():
    course = {
        "unit1.opening": [(100, 0.8), (116, 0)],
        "surge_tank.level": [
            (0, 1280),
            (90, 1250),
            (100, 1250),
            (160, 1265),
            (280, 1240),
            (499, 1280),
        ],
    }
    (event,) = find(
        alpine(),
        course,
        high=lambda t: {"penstock.head@end": 1300} if t == 101 else {},
        read=lambda t: {"surge_level": 0.3 * (-1) ** t if 100 < t < 330 else 9} if t % 3 else {},
    )
    extremes = {x.address: (x.lowest, x.highest) for x in event.extremes}
    assert extremes["surge_tank.level"] == (1240, 1265)
    assert extremes["penstock.pressure@end"] == pytest.approx((498 * 9810, 548 * 9810))
    assert event.errors == pytest.approx({"surge_level": 0.3})


@pytest.mark.parametrize("lost", ["starting", "not a number"])
def test_a_change_while_the_twin_was_lost_is_no_event(lost):
    rows = [(100, 0.8), (101, 0 if lost == "starting" else np.nan), (110, 0)]
    status = lambda t: "starting" if lost == "starting" and 100 < t < 110 else "tracking"  # noqa: E731
    assert find(alpine(), {"unit1.opening": rows}, status=status) == []
