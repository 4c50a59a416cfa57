import pickle
from dataclasses import replace

import numpy as np
import pytest

from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import load_plant
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_solvers.alerts.margins import margin_findings
from hydrotwin_solvers.studies.lookahead import look_ahead
from hydrotwin_solvers.studies.manoeuvres import event
from hydrotwin_solvers.studies.what_if import what_if
from tests.support.futures import SURGE_PERIOD, UPSURGE, known_fork, surge_tank, worst_trip
from tests.support.paths import EXAMPLES
from tests.support.scripted import alpine

EXACT = "studies: {model_error: 0}"
FULL = {"unit1.opening": 1, "unit2.opening": 1}
SHUTDOWN = [{"at": "0 s", "action": "shutdown", "unit": unit} for unit in ("unit1", "unit2")]


def margin(result, subject, aspect):
    (found,) = (m for m in result.margins if (m.subject, m.aspect) == (subject, aspect))
    return found


def after_start(periods, top=550):
    """A trip a share φ of the period after a start raises the level by 2·Z·|sin πφ|."""
    start = [event("move", "valve", opening=1.0)]
    return known_fork(surge_tank(top=top, more=EXACT), {}, start, periods * SURGE_PERIOD)


def test_now_and_at_the_worst_moment_of_the_running_surge():
    found = margin(look_ahead(after_start(1 / 6)), "tank", "overflow")
    assert found.now.value - 500 == pytest.approx(UPSURGE, rel=0.02)
    assert found.worst.value - 500 == pytest.approx(2 * UPSURGE, rel=0.02)
    assert found.worst.delay == pytest.approx(SURGE_PERIOD / 3, rel=0.05)
    assert found.worst.margin == pytest.approx(550 - found.worst.value)


def test_how_long_to_wait_until_a_load_change_is_safe():
    top = 500 + np.sqrt(2) * UPSURGE
    result = look_ahead(after_start(0.4, top))
    # That is safe from three quarters of a period until five.
    opens, closes = 0.4 + np.cumsum([result.wait, result.window]) / SURGE_PERIOD
    assert 0.745 < opens < 0.8
    assert 1.2 < closes < 1.255
    assert (result.obstacle.subject, result.obstacle.aspect) == ("tank", "overflow")
    assert look_ahead(after_start(0.9, top)).wait == 0


@pytest.mark.parametrize(
    ("periods", "room", "severity"), [(0.5, 1.5, "high"), (0.1, 1.5, "medium"), (0.5, 2.1, None)]
)
def test_margin_is_raised_before_the_limit_is_broken(periods, room, severity):
    fork = after_start(periods, 500 + room * UPSURGE)
    result = look_ahead(fork)
    findings = margin_findings(fork.plant, result, lambda key: False)
    assert [(f.kind, f.subject, f.severity) for f in findings] == [
        ("margin", "tank", severity)
    ] * bool(severity)
    assert result.safe == (severity is None)


def test_uncertainty_counts_against_a_margin_and_the_dead_band_holds_its_alert():
    def finding(room, active):
        fork = known_fork(surge_tank(top=500 + UPSURGE + room), {"valve.opening": 1})
        return [
            f.severity for f in margin_findings(fork.plant, look_ahead(fork), lambda key: active)
        ]

    two_deviations = 2 * 0.02 * UPSURGE
    assert finding(two_deviations - 0.1, active=False) == ["low"]
    assert finding(two_deviations + 0.1, active=False) == []
    assert finding(two_deviations + 0.1, active=True) == ["low"]
    assert finding(two_deviations + 0.3, active=True) == []


@pytest.mark.parametrize(("room", "severity"), [(1.05, None), (0.95, None), (0.3, "high")])
def test_a_vague_prediction_raises_only_what_is_beyond_doubt(room, severity):
    rule = f"{{address: tank.level, above: {500 + room * UPSURGE} m, design: true}}"
    plant = surge_tank(more=f"studies: {{model_error: 0.3}}\nalerts: {{rules: {{r: {rule}}}}}")
    fork = known_fork(plant, {"valve.opening": 1})
    result = look_ahead(fork)
    assert (margin(result, "tank", "rule:r").severity, result.safe) == (severity, False)


def test_the_uncertainty_is_that_of_the_members():
    fork = known_fork(surge_tank(more=EXACT), {"valve.opening": 1})
    ratios = 1 + 0.1 * np.array([0, 1, -1, 1, -1, 1, -1, 0])
    fork.states[:, fork.model.slots["tank.area_ratio"]] = ratios
    expected = np.std(UPSURGE / np.sqrt(ratios[1:7]), ddof=1)
    assert margin(look_ahead(fork), "tank", "overflow").now.std == pytest.approx(expected, rel=0.05)


def test_a_load_change_may_never_be_safe_although_a_trip_is():
    never = look_ahead(known_fork(alpine(bottom=("bottom: 1192 m", "bottom: 1230 m")), {}))
    assert (never.wait, never.safe, never.obstacle.case) == (None, True, "A rise to full load")


def test_a_damped_surge_becomes_safe_some_periods_on():
    rule = "alerts: {rules: {low: {address: surge_tank.level, below: 1243.5 m, design: true}}}\n"
    plant = alpine(rule + "studies: {model_error: 0, full_load: 0.15}")
    stop = [event("shutdown", unit) for unit in ("unit1", "unit2")]
    result = look_ahead(known_fork(plant, FULL, stop, 30))
    assert result.wait > result.horizon
    later = look_ahead(known_fork(plant, FULL, stop, 30 + result.wait))
    assert later.wait < 5


def test_the_shortcuts_agree_with_trying_every_moment_in_full():
    plant = load_plant(EXAMPLES / "pump_turbine.yaml")
    fork = known_fork(plant, {"unit.opening": 0.3}, [event("move", "unit", opening=0.9)], 60)
    result = look_ahead(pickle.loads(pickle.dumps(fork)))
    tried = worst_trip(fork, np.linspace(0, result.horizon, 13))
    for found in result.margins:
        truth = tried[found.subject, found.aspect]
        if truth.margin is not None:
            assert found.worst.margin == pytest.approx(truth.margin, abs=2 * found.worst.std + 1e-6)


def test_a_short_circuit_has_three_trips():
    plant = load_plant(EXAMPLES / "hongrin_leman.yaml")
    result = look_ahead(known_fork(plant, {"unit5.opening": 1, "pump_valve6.opening": 1}))
    assert len(result.cases) == 3
    assert margin(result, "unit5", "overspeed").now.value > plant.elements["unit5"].rated_speed
    assert margin(result, "surge_tank", "overflow").now.case == "A trip of the turbines"


def test_a_design_rule_is_checked_and_an_operating_rule_is_not():
    rules = """alerts:
      rules:
        deep: {address: surge_tank.level, above: 1260 m, design: true}
        idle: {address: unit1.power, below: 1 MW}
    """
    fork = known_fork(alpine(rules), FULL)
    findings = margin_findings(fork.plant, look_ahead(fork), lambda key: False)
    assert [finding.aspect for finding in findings] == ["rule:deep"]


def test_no_prediction_is_made_up():
    fork = known_fork(alpine(), FULL)
    lacking = known_fork(alpine(stroke=("    closing_time: 20 s\n", "")), FULL)
    for unusable, reason in (
        (replace(fork, status="starting"), "still starting"),
        (replace(fork, states=fork.states * np.nan), "lost the plant's state"),
        (lacking, "closing_time of unit2"),
    ):
        result = look_ahead(unusable)
        assert (result.available, result.safe, result.margins) == (False, None, [])
        assert reason in result.reason
    assert "uncertain" in look_ahead(replace(fork, status="uncertain")).notes[0]


def test_nothing_is_called_safe_while_a_running_unit_is_left_out():
    plant = alpine(stroke=("node: nozzle2}", "node: nozzle2, closing_time: null}"))
    result = look_ahead(known_fork(plant, FULL))
    assert (result.available, result.safe, result.cases[0]) == (True, None, "A trip of unit1")
    assert any("closing_time of unit2" in note for note in result.notes)


def test_a_what_if_starts_from_the_running_surge():
    scenario = {
        "duration": "200 s",
        "events": [{"at": "0 s", "action": "shutdown", "unit": "valve"}],
    }
    fork = after_start(0.5, top=500 + 1.5 * UPSURGE)
    before = fork.states.copy()
    result = what_if(fork, Scenario.from_data(scenario), ["tank.level", "valve.flow"])
    assert (result.start, result.t[-1], result.safe) == (1000, 200, False)
    assert (result.peaks[0].subject, result.peaks[0].aspect) == ("tank", "overflow")
    assert result.values["valve.flow"][-1] == result.std["valve.flow"][-1] == 0
    assert max(result.envelopes["tunnel"].head_high) == pytest.approx(
        result.peaks[0].value, abs=0.05
    )
    assert np.array_equal(fork.states, before)


@pytest.mark.parametrize(
    ("scenario", "probes", "cause"),
    [
        ({"duration": "2 h"}, [], "may last up to 1800 s"),
        ({"duration": "30 min", "time_step": "0.1 ms"}, [], "too much work"),
        ({"duration": "1 ms", "time_step": "0.005 ms"}, [], "too much work"),
        ({"duration": "10 min", "output_step": "1 ms"}, [], "up to 20,000 rows"),
        ({"duration": "1 s"}, ["penstok.head@end"], "did you mean 'penstock'"),
        ({"duration": "1 s", "schedule": {"unit1.flow": "1 m3/s"}}, [], "cannot be set"),
    ],
)
def test_a_what_if_is_refused_past_its_limits(scenario, probes, cause):
    with pytest.raises(InputError, match=cause):
        what_if(known_fork(alpine(), FULL), Scenario.from_data(scenario), probes)
