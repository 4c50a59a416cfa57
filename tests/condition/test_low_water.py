import numpy as np
import pytest

from hydrotwin_schemas.scenario import Scenario
from hydrotwin_solvers.condition.storage import Basin
from hydrotwin_solvers.hydraulics import scenarios
from hydrotwin_solvers.hydraulics.grid import loose_grid
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.transient import run_transient
from tests.support.condition import Bench, at_opening, example, rig

BASIN = (
    "lake: {type: reservoir, node: intake, level: 100 m}",
    "lake: {type: forebay, node: intake, level: 100 m, bottom: 90 m, top: 101 m, area: 1000 m2}",
)


def test_nearing_the_pelton_cliff():
    buckets = (
        "    buckets: {count: 21, speed_ratio: 0.48, critical_speed_ratio: 0.6}\n    closing_time"
    )
    bench = Bench(rig(buckets=("    closing_time", buckets)))
    for head, opening, severities in (
        (68, 1, []),
        (66, 1, ["medium"]),
        (63, 1, ["high"]),
        (63, 0, []),
    ):
        bench.step(at_opening(opening) | {"unit.net_head": head}, period=10)
        assert [alert.severity for alert in bench.alerts("cliff")] == severities


def test_a_vortex_at_the_intake_and_whether_the_criterion_holds_there():
    bench = Bench(rig())

    def found(level, flow):
        bench.step({"lake.level": level, "penstock.flow@start": flow}, period=10)
        return [alert.details["within_fit"] for alert in bench.alerts("intake_air")]

    at_froude_one = np.pi * 20**0.5
    assert found(5.7, at_froude_one) == found(1, 0.1 * at_froude_one) == found(1, -10) == []
    assert found(5.5, at_froude_one) == [True]
    assert found(5.5, 1.5 * at_froude_one) == [False]
    assert "outside" in bench.findings[0].message


def test_a_hydraulic_jump_in_an_emptied_pipe_carries_air_only_at_a_high_flow():
    bench = Bench(example("gletsch_oberwald"))
    limit = (0.83 * 0.13 * 9.81 * 3.1**5) ** 0.5
    for flow, places in (5.8, []), (0.99 * limit, []), (1.01 * limit, [pytest.approx(100)]):
        bench.step({"forebay.level": 1732, "headrace.flow@start": flow}, period=10)
        assert [alert.details["position_m"] for alert in bench.alerts("intake_air")] == places


def test_a_basin_holds_a_power_for_as_long_as_its_energy_lasts():
    straight = "    efficiency_curve: [[0.01, 0.9], [1, 0.9]]\n    closing_time"
    plant = rig(
        "condition: {lowest_levels: {lake: 98 m}}",
        basin=BASIN,
        curve=("    closing_time", straight),
    )
    bench = Bench(plant)
    bench.step(at_opening(0.5) | {"lake.inflow": 0})
    reserve = bench.report(power=3e6).storage["lake"]
    asked, *_, full = reserve.holds
    assert reserve.usable_m3 == pytest.approx(2000)
    assert (asked.seconds, asked.limit) == (
        pytest.approx(0.9e4 * 99 * 2000 / 3e6, rel=0.005),
        "level",
    )
    assert (full.seconds, full.limit) == (pytest.approx(0, abs=1), "capacity")
    bench.step({"lake.inflow": 6})
    assert bench.report().storage["lake"].holds[0].seconds is None


@pytest.mark.parametrize(("power", "limit"), [(4.0, "head"), (6.5, "capacity")])
def test_the_holding_time_is_that_of_a_simulated_peak(power, limit):
    plant = example("gletsch_oberwald")
    hold = Basin(plant, "forebay").hold(1749.8, 0.5, 2e6 * power)
    schedule = {f"unit{n}.power_setpoint": f"{power} MW" for n in (1, 2)}
    scenario = Scenario.from_data(
        {"duration": "1 h", "schedule": schedule | {"forebay.inflow": "0.5 m3/s"}}
    )
    model = Model(plant, loose_grid(plant, 0.1))
    state = scenarios.initial_state(model, scenario)[0]
    programme, probes = (
        scenarios.programme(model, scenario, state),
        ["unit1.net_head", "unit1.opening"],
    )
    run = run_transient(model, state, programme, 1.2 * hold.seconds, probes, 1.0)
    ended = (run.series(probes[0]) < 230) | (run.series(probes[1]) > 0.999)
    assert (hold.seconds, hold.limit) == (pytest.approx(run.times[ended.argmax()], rel=0.03), limit)
