import numpy as np
import pytest

from benchmarks.validation.rigs import G, event, lake, machine, pipe, plant, rows_of, run
from hydrotwin_schemas.errors import InputError
from hydrotwin_solvers.hydraulics.estimates import head_and_torque

SPEED, POWER = 500 * np.pi / 30, 0.9 * 1000 * G * 10 * 200
CAM = {"cam": [[0, 0], [0.3, 0], [1, 1]], "blade_time": "30 s"}
PUMP_POINT = {"pump": {"rated_flow": "8 m3/s", "rated_head": "200 m", "rated_power": "17.3 MW"}}
ROTOR = {"inertia": "50 t m2", "closing_time": "10 s"}


def station(kind, **more):
    ends = (
        ("end", None)
        if kind == "pelton"
        else ("outlet", "end")
        if kind == "pump"
        else ("end", "outlet")
    )
    parts = {
        "lake": lake(200),
        "line": pipe("intake", "end", 300, 2.2),
        "unit": machine(kind, *ends, **more),
    }
    return plant(**parts, **({} if kind == "pelton" else {"river": lake(0, "outlet")}))


def final(rig, probes, schedule, events=(), duration=2):
    return run(rig, duration, [f"unit.{q}" for q in probes], schedule, events, 0.02).values[0, -1]


@pytest.mark.parametrize(
    ("kind", "more"),
    [
        ("pelton", {"injectors": 4}),
        ("francis", {}),
        ("kaplan", CAM),
        ("bulb", CAM),
        ("pump_turbine", PUMP_POINT),
    ],
)
def test_a_turbine_passes_through_its_rated_point(kind, more):
    rig = station(kind, generator_efficiency=0.98, **more)
    found = final(rig, ["flow", "power", "torque", "efficiency", "speed"], {"unit.opening": 1})
    assert found == pytest.approx([10, 0.98 * POWER, POWER / SPEED, 0.9, SPEED])


def test_a_pump_passes_through_its_rated_point():
    found = final(
        station("pump", generator_efficiency=0.98), ["flow", "net_head", "power", "efficiency"], {}
    )
    assert found == pytest.approx([10, 200, POWER / 0.81 / 0.98, 0.9])


def test_a_pump_turbine_pumps_at_its_pump_point():
    found = final(
        station("pump_turbine", **PUMP_POINT),
        ["flow", "power", "speed"],
        {"unit.opening": 1, "unit.pumping": 1},
    )
    assert found == pytest.approx([-8, -17.3e6, -SPEED], rel=1e-4)


@pytest.mark.parametrize(
    ("kind", "more"),
    [("francis", {}), ("pump", {}), ("pump", {"shutoff_ratio": 1.6}), ("pump_turbine", PUMP_POINT)],
)
def test_an_estimated_machine_makes_no_energy_in_any_quadrant(kind, more):
    angles = np.linspace(-np.pi, np.pi, 1000)
    speed, flow = np.sin(angles), np.cos(angles)
    head, torque = head_and_torque(station(kind, **more).elements["unit"], speed, flow)
    water, shaft = flow * head, speed * torque
    lost = shaft / 0.9 - water if kind == "pump" else water - 0.9 * shaft
    assert lost.min() > 0


def test_efficiency_follows_the_given_curve():
    rig = station("francis", efficiency_curve=[[0.3, 0.7], [0.8, 0.93], [1, 0.9]])
    assert final(rig, ["efficiency"], {"unit.opening": 0.8}) == pytest.approx([0.93])


def test_needles_add_up_one_by_one():
    rig = station("pelton", injectors=4, flow_curve=[[0, 0], [0.5, 0.7], [1, 1]])
    schedule = {"unit.opening": 0.5, "unit.needle1": 0, "unit.needle2": 1}
    assert final(rig, ["flow"], schedule) == pytest.approx([10 * (0 + 1 + 0.7 + 0.7) / 4])


def test_a_deflector_stops_the_run_up_and_leaves_the_flow_alone():
    rig = station(
        "pelton", deflector_time="1 s", inertia="500 t m2", closing_time="1000 s", no_load_flow=1e-6
    )
    flow, speed = final(
        rig, ["flow", "speed"], {"unit.opening": 1}, [event(0, "load_rejection", "unit")], 3
    )
    assert flow == pytest.approx(10, rel=0.01)
    assert speed - SPEED == pytest.approx(0.5 * POWER / SPEED / 500e3, rel=0.03)


def test_blades_lag_the_cam_and_cost_efficiency_meanwhile():
    schedule = {"unit.opening": rows_of((0, 0.3), (5, 1))}
    result = run(
        station("kaplan", **CAM), 60, ["unit.blade", "unit.efficiency"], schedule, time_step=0.02
    )
    blade, efficiency = (np.interp([15, 60], result.times, column) for column in result.values[0].T)
    assert blade == pytest.approx([0.5, 1], abs=1e-3)
    assert efficiency[0] < 0.85
    assert efficiency[1] == pytest.approx(0.9, abs=1e-3)


def hill_chart(form, blades=(None,)):
    """A made-up runner of 1.5 m with Q11 = y·(0.5 − 0.002·n11) and T11 = y·(800 − 8·n11)."""
    n11, curves = np.linspace(0, 110, 23), []
    for blade in blades:
        for opening in 0.2, 0.6, 1:
            size = opening * (1 + (blade or 0))
            points = np.column_stack([n11, size * (0.5 - 0.002 * n11), size * (800 - 8 * n11)])
            if form == "iec":
                points /= [60 * np.sqrt(G), np.sqrt(G), 1000 * G]
            curves.append({"opening": opening, "blade": blade, "points": points.tolist()})
    return {"form": form, "diameter": "1.5 m", "curves": curves}


@pytest.mark.parametrize("form", ["unit", "iec"])
@pytest.mark.parametrize(("opening", "head"), [(1, 200), (0.4, 150), (0.1, 260)])
def test_a_makers_table_gives_flow_and_torque_by_similarity(form, opening, head):
    schedule = {"unit.opening": opening, "lake.level": f"{head} m"}
    rig = station("francis", characteristic=hill_chart(form), no_load_flow=None)
    flow, torque = final(rig, ["flow", "torque"], schedule)
    n11 = 500 * 1.5 / np.sqrt(head)
    assert flow == pytest.approx(opening * (0.5 - 0.002 * n11) * 1.5**2 * np.sqrt(head), rel=1e-4)
    if opening >= 0.2:
        assert torque == pytest.approx(opening * (800 - 8 * n11) * 1.5**3 * head, rel=1e-3)


@pytest.mark.parametrize(
    ("factors", "message"),
    [((1 / 60, 1, 1), "n11 in rpm"), ((1, 1e3, 1), "Q11 in m³/s"), ((1, 1, 1e-3), "T11 in N·m")],
)
def test_a_makers_table_in_other_units_is_refused(factors, message):
    table = hill_chart("unit")
    for curve in table["curves"]:
        curve["points"] = np.multiply(curve["points"], factors).tolist()
    with pytest.raises(InputError, match=f"characteristic.curves.*{message}"):
        final(station("francis", characteristic=table), ["flow"], {"unit.opening": 1})


def test_a_kaplan_table_is_read_at_the_blades_position():
    rig = station("kaplan", characteristic=hill_chart("unit", (0, 1)), **CAM)
    on_cam, off_cam = (
        final(rig, ["flow"], {"unit.opening": 1} | blade)[0] for blade in ({}, {"unit.blade": 0})
    )
    assert on_cam / off_cam == pytest.approx(2, rel=1e-4)


def test_runaway_is_where_the_table_has_no_torque():
    rig = station("francis", characteristic=hill_chart("unit"), **ROTOR)
    (speed,) = final(rig, ["speed"], {"unit.opening": 1}, [event(0, "breaker_open", "unit")], 100)
    assert speed * 30 / np.pi * 1.5 / np.sqrt(200) == pytest.approx(100, rel=1e-3)


def test_running_beyond_the_table_is_said():
    rig = station("francis", characteristic=hill_chart("unit"))
    result = run(rig, 2, [], {"unit.opening": 1, "lake.level": "30 m"})
    assert "beyond its tables" in result.warnings[0]


def test_a_table_out_of_order_is_refused():
    chart = hill_chart("unit")
    chart["curves"][1]["points"].insert(2, chart["curves"][1]["points"].pop(9))
    with pytest.raises(InputError, match=r"unit.characteristic.curves\[1\].*turns back"):
        final(station("francis", characteristic=chart), [], {})


def test_a_pump_turbine_circles_its_s_curve_into_reverse_pumping():
    rig = station("pump_turbine", runaway_flow="2 m3/s", inertia="20 t m2", **PUMP_POINT)
    result = run(
        rig,
        60,
        ["unit.flow", "unit.speed"],
        {"unit.opening": 1},
        [event(0, "breaker_open", "unit")],
    )
    flow, speed = result.values[0].T
    assert flow.min() < -0.5
    assert speed.min() == pytest.approx(SPEED)
    assert np.ptp(flow[result.times > 40]) > 1


@pytest.mark.parametrize("seed", range(8))
def test_a_slightly_different_pump_curve_gives_slightly_different_pressures(seed):
    def peak(noise):
        angles = np.linspace(0, 2 * np.pi, 49)[:-1]
        shapes = np.array(
            head_and_torque(station("pump").elements["unit"], np.sin(angles), np.cos(angles))
        )
        points = np.column_stack([angles, *(shapes + noise)]).tolist()
        rig = station(
            "pump",
            inertia="20 t m2",
            characteristic={"form": "suter", "curves": [{"points": points}]},
        )
        return run(
            rig, 30, ["line.head@end"], events=[event(0, "pump_trip", "unit")], time_step=0.01
        ).values.max()

    noise = np.random.default_rng(seed).normal(0, 0.005, (2, 48))
    assert peak(noise) == pytest.approx(peak(0), rel=0.03)


def test_a_start_runs_up_synchronises_and_loads():
    events = [event(1, "start", "unit", opening=0.8)]
    result = run(
        station("francis", **ROTOR),
        120,
        ["unit.speed", "unit.power", "unit.opening"],
        {"unit.opening": 0},
        events,
        0.02,
    )
    speed, power, opening = result.values[0].T
    assert speed[0] == 0
    assert np.abs(np.diff(speed)).max() < 0.006 * SPEED
    assert not power[speed < 0.99 * SPEED].any()
    assert (speed[-1], opening[-1]) == pytest.approx((SPEED, 0.8))


def test_a_governor_brings_a_unit_that_lost_the_grid_back_to_speed():
    governor = {
        "mode": "speed",
        "gain": 2,
        "integral_time": "6 s",
        "derivative_time": "0.3 s",
        "servo_time": "0.2 s",
    }
    events = [event(0, "govern", "unit"), event(1, "breaker_open", "unit")]
    rig = station("francis", governor=governor, no_load_flow=0.1, **ROTOR)
    result = run(rig, 300, ["unit.speed", "unit.opening"], {"unit.opening": 0.9}, events, 0.02)
    assert result.values[0, -1] == pytest.approx([SPEED, 0.1], rel=2e-3)
    assert -np.diff(result.values[0, :, 1]).min() / 0.02 == pytest.approx(1 / 10)


def test_a_pump_and_a_turbine_on_one_shaft_run_in_short_circuit_and_down_together():
    valve = {
        "type": "valve",
        "from": "volute",
        "to": "end",
        "rated_flow": "6 m3/s",
        "rated_head": "0.01 m",
    }
    rig = plant(
        lake=lake(200),
        line=pipe("intake", "end", 300, 2.2),
        unit=machine("pelton", "end", None, **ROTOR),
        pump=machine("pump", "outlet", "volute", 6, shaft="unit", inlet_valve="valve"),
        valve=valve | {"opening": 1, "closing_time": "10 s"},
        river=lake(0, "outlet"),
    )
    probes = ["line.flow@start", "unit.torque", "pump.torque", "unit.speed", "pump.speed"]
    result = run(rig, 1.004, probes, {"unit.opening": 0.4}, [event(1, "pump_trip", "pump")], 0.001)
    (flow, driving, braking, *_), (*_, speed, pump_speed) = result.values[0, [0, -1]]
    assert flow == pytest.approx(4 - 6, rel=1e-3)
    assert (speed - SPEED) / 0.004 == pytest.approx((driving - braking) / 50e3, rel=0.01)
    assert pump_speed == speed
