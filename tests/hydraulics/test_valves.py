import numpy as np
import pytest

from benchmarks.validation.rigs import (
    G,
    area,
    event,
    lake,
    machine,
    outlet,
    pipe,
    plant,
    rows_of,
    run,
)


def at(result, times, column=0):
    return np.interp(times, result.times, result.values[0, :, column])


def test_flow_follows_the_curve_and_the_head_above_the_outlet():
    valve = outlet("intake", 4, 25, elevation="36 m", flow_curve=[[0, 0], [0.4, 0.7], [1, 1]])
    result = run(plant(lake=lake(100), valve=valve), 1, ["valve.flow"], {"valve.opening": 0.2})
    assert result.values[0, -1, 0] == pytest.approx(0.35 * 4 * np.sqrt(64 / 25))


def test_an_outlet_above_the_water_draws_nothing_in():
    rig = plant(
        lake=lake(100), line=pipe("intake", "end"), valve=outlet("end", 4, 25, elevation="101 m")
    )
    assert not run(rig, 5, ["valve.flow"], {"valve.opening": 1}).values.any()


def test_a_closing_law_is_joined_at_the_present_opening():
    law = [["0 s", 1], ["4 s", 0.2], ["14 s", 0]]
    rig = plant(lake=lake(100), valve=outlet("intake", 1, 100, closing_law=law))
    result = run(
        rig, 20, ["valve.opening"], {"valve.opening": 0.6}, [event(1, "shutdown", "valve")]
    )
    assert at(result, [1, 2, 3, 8, 13, 20]) == pytest.approx([0.6, 0.4, 0.2, 0.1, 0, 0], abs=1e-9)


def test_an_event_takes_over_from_the_schedule():
    rig = plant(
        lake=lake(100), valve=outlet("intake", 1, 100, closing_time="10 s", opening_time="20 s")
    )
    events = [event(5, "shutdown", "valve"), event(12, "move", "valve", opening=0.3)]
    result = run(rig, 30, ["valve.opening"], {"valve.opening": rows_of((0, 0), (10, 1))}, events)
    assert at(result, [5, 7, 11, 14, 30]) == pytest.approx([0.5, 0.3, 0, 0.1, 0.3], abs=1e-9)


def test_a_check_valve_never_passes_reverse_flow_and_opens_again():
    check = {
        "type": "check_valve",
        "from": "a",
        "to": "b",
        "rated_flow": "1 m3/s",
        "rated_head": "10 m",
    }
    rig = plant(
        lake=lake(110),
        up=pipe("intake", "a", 50),
        check=check,
        down=pipe("b", "c", 50),
        low=lake(100, "c"),
    )
    levels = {"lake.level": rows_of((0, 110), (10, 90), (20, 90), (30, 140), unit="m")}
    result = run(rig, 60, ["check.flow"], levels)
    assert result.values.min() == 0
    assert at(result, [0, 18, 60]) == pytest.approx([1, 0, 2], abs=1e-4)


def test_a_leak_and_a_local_loss_follow_their_square_laws():
    rig = plant(
        lake=lake(100),
        rack={"type": "loss", "from": "intake", "to": "a", "loss": "9 s2/m5"},
        line=pipe("a", "end"),
        hole=outlet("end", 2, 64, type="leak"),
    )
    assert run(rig, 10, ["hole.flow", "rack.head_loss"]).values[0, -1] == pytest.approx([2, 36])


@pytest.mark.parametrize(("level", "flow"), [(64, 2), (136, -3)])
def test_a_loss_may_differ_in_reverse(level, flow):
    losses = {"loss": "9 s2/m5", "reverse_loss": "4 s2/m5"}
    rig = plant(
        lake=lake(100),
        rack={"type": "loss", "from": "intake", "to": "a"} | losses,
        line=pipe("a", "end"),
        basin=lake(level, "end"),
    )
    assert run(rig, 5, ["rack.flow"]).values[0, -1, 0] == pytest.approx(flow)


def rejection(closing_time, relief):
    unit = machine("francis", "end", "outlet", closing_time=f"{closing_time} s")
    valve = outlet("end", 10, 200, type="relief_valve", unit="unit", closing_time="40 s")
    parts = {
        "lake": lake(200),
        "line": pipe("intake", "end", 600, 2),
        "unit": unit,
        "river": lake(0, "outlet"),
    }
    rig = plant(**parts, **({"relief": valve} if relief else {}))
    probes = ["line.head@end", *(["relief.opening"] if relief else [])]
    return run(rig, 50, probes, {"unit.opening": 1}, [event(0, "load_rejection", "unit")])


def test_a_relief_valve_takes_the_stroke_of_the_vanes_and_spares_the_penstock():
    with_valve, without = rejection(4, True), rejection(4, False)
    assert at(with_valve, [4, 22, 41], 1) == pytest.approx([0.9, 0.45, 0], abs=1e-3)
    assert with_valve.values[0, :, 0].max() - 200 < 0.15 * (without.values.max() - 200)


def test_a_slow_closure_leaves_the_relief_valve_shut():
    assert not rejection(45, True).values[0, :, 1].any()


def summit(outlet_diameter, **keys):
    gate = {
        "type": "valve",
        "from": "intake",
        "to": "a",
        "rated_flow": "1 m3/s",
        "rated_head": "10 m",
    }
    sizes = {"elevation": "0 m", "inlet_diameter": "0.3 m", "outlet_diameter": outlet_diameter}
    air = {"type": "air_valve", "node": "a"} | sizes | keys
    rig = plant(lake=lake(15), gate=gate, air=air, line=pipe("a", "b", 200), low=lake(5, "b"))
    probes = ["line.head@start", "air.air_volume"]
    return run(rig, 40, probes, {"gate.opening": rows_of((0, 1), (0.05, 0))}, time_step=0.01)


def test_an_air_valve_holds_the_atmosphere_while_the_column_runs_out_and_back():
    result = summit("0.3 m")
    stops_after = 200 / (G * area(1) * 5)
    assert result.values[0, :, 1].max() == pytest.approx(stops_after / 2, rel=0.02)
    assert result.values[0, result.times < 2 * stops_after - 0.3, 0].min() > -0.1
    # The air leaves freely, so the columns meet at almost full speed.
    slam = result.values[0, result.times < 2 * stops_after + 1, 0].max() - 5
    assert slam == pytest.approx(1000 / (G * area(1)), rel=0.02)
    assert not result.warnings


@pytest.mark.parametrize("coefficient", [0.4, 0.9])
def test_a_narrow_air_valve_needs_the_suction_of_an_orifice(coefficient):
    result = summit("0 m", inlet_diameter="0.2 m", discharge_coefficient=coefficient)
    heads, volumes = result.values[0, (result.times > 0.1) & (result.times < 0.35)].T
    speed, air = np.mean(np.diff(volumes)) / 0.01 / (coefficient * area(0.2)), 1.247
    # Bernoulli, which neglects that air at these speeds thins by a few percent.
    assert -1000 * G * heads.mean() == pytest.approx(air * speed**2 / 2, rel=0.04)


def test_air_that_is_kept_in_cushions_the_return():
    result = summit("0 m")
    assert result.values[0, :, 0].max() < 50
    assert result.values[0, result.times > 1, 1].min() > 0
