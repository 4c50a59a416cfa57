import numpy as np
import pytest
from scipy.integrate import trapezoid

from benchmarks.validation.rigs import (
    G,
    area,
    lake,
    outlet,
    period,
    pipe,
    plant,
    rows_of,
    run,
    tank,
)


def surge(schedule, probes, duration=300, **more):
    rig = plant(
        lake=lake(200),
        tunnel=pipe("intake", "foot", 2000, 3, friction_factor=0.01),
        tank=tank("foot", 20, **more),
        valve=outlet("foot", 14, 200),
    )
    return run(rig, duration, probes, {"valve.opening": rows_of(*schedule)}, time_step=0.02)


def weir_flow(width, depth):
    return 2 / 3 * 0.62 * width * np.sqrt(2 * G) * depth**1.5


def test_what_spills_over_the_weir_is_missing_from_the_tank():
    weir = {"crest": "205 m", "width": "6 m"}
    result = surge([(0, 1), (1, 0)], ["tank.level", "tank.flow", "tank.spill"], weir=weir)
    level, flow, spill = result.values[0].T
    assert spill.max() == pytest.approx(weir_flow(6, level.max() - 205), rel=1e-3)
    assert trapezoid(flow - spill, result.times) == pytest.approx(
        20 * (level[-1] - level[0]), abs=0.01
    )
    assert trapezoid(spill, result.times) > 100


def test_two_rows_at_one_level_make_a_chamber():
    chamber = [["190 m", "20 m2"], ["203 m", "20 m2"], ["203 m", "200 m2"], ["220 m", "200 m2"]]
    result = surge([(0, 1), (1, 0)], ["tank.level", "tank.flow"], 60, area=chamber)
    level, flow = result.values[0].T
    volume = 20 * (203 - level[0]) + 200 * (level[-1] - 203)
    assert trapezoid(flow, result.times) == pytest.approx(volume, rel=1e-3)


def test_a_tank_without_a_weir_overflows_at_its_rim():
    level = surge([(0, 1), (1, 0)], ["tank.level"], top="205 m").values
    assert 205 < level.max() < 205.7


def test_an_empty_tank_draws_air_and_refills_with_no_water_lost():
    result = surge(
        [(0, 0), (1, 1)], ["tank.level", "tank.flow", "tank.air_drawn"], 150, bottom="192 m"
    )
    level, flow, air = result.values[0].T
    assert level.min() == 192
    assert air.max() > 10
    assert air[-1] == 0
    assert trapezoid(flow, result.times) == pytest.approx(20 * (level[-1] - level[0]), abs=0.01)
    assert result.warnings == ["tank ran empty. Air in the waterway is not modelled."]


def test_a_side_intake_spares_the_lake():
    result = surge(
        [(0, 1)], ["lake.flow", "valve.flow", "tank.level"], 50, type="side_intake", inflow="3 m3/s"
    )
    from_lake, to_valve, level = result.values[0].T
    assert to_valve - from_lake == pytest.approx(3)
    assert np.ptp(level) < 1e-6


def test_tanks_up_and_downstream_swing_with_their_own_periods():
    gate = {
        "type": "valve",
        "from": "up",
        "to": "down",
        "rated_flow": "5 m3/s",
        "rated_head": "150 m",
    }
    rig = plant(
        lake=lake(200),
        headrace=pipe("intake", "up", 2000, 3),
        upper=tank("up", 30),
        gate=gate,
        lower=tank("down", 50),
        tailrace=pipe("down", "outlet", 500, 4),
        river=lake(50, "outlet") | {"type": "tailwater"},
    )
    probes = ["upper.level", "lower.level", "river.flow"]
    result = run(rig, 600, probes, {"gate.opening": rows_of((0, 1), (1, 0))}, time_step=0.02)
    upper, lower, to_river = result.values[0].T
    assert to_river[0] == pytest.approx(5)
    for levels, rest, inertia in (
        (upper, 200.01, 2000 * 30 / area(3)),
        (lower, 49.99, 500 * 50 / area(4)),
    ):
        assert period(result.times, levels, rest) == pytest.approx(
            2 * np.pi * np.sqrt(inertia / G), rel=3e-3
        )


def forebay(**more):
    sizes = {"bottom": "200 m", "top": "206 m", "area": "100 m2", "level": "203 m"}
    return {"type": "forebay", "node": "intake"} | sizes | more


def test_a_forebay_fills_until_its_weir_passes_the_surplus():
    basin = forebay(inflow="3 m3/s", weir={"crest": "204 m", "width": "5 m"})
    rig = plant(basin=basin, line=pipe("intake", "end"), valve=outlet("end", 1, 203, opening=1))
    result = run(rig, 400, ["basin.level", "basin.flow"], time_step=0.05)
    level, flow = result.values[0].T
    assert np.interp(25, result.times, level) == pytest.approx(203.5, abs=1e-3)
    assert weir_flow(5, level[-1] - 204) == pytest.approx(3 - flow[-1], rel=1e-3)


def test_a_forebay_without_a_stated_inflow_starts_in_balance():
    rig = plant(basin=forebay(), line=pipe("intake", "end"), valve=outlet("end", 1, 203, opening=1))
    assert run(rig, 100, ["basin.level", "basin.inflow"]).values[0, -1] == pytest.approx([203, 1])


def steep(level):
    line = pipe("intake", "end", 1000, 2, elevation=["200 m", "0 m"], friction_factor=0.01)
    basin = forebay(level=f"{level} m", drains_into="line", inflow="0 m3/s")
    return plant(basin=basin, line=line, valve=outlet("end", 4, 200))


def test_a_steep_headrace_empties_and_refills_by_its_volume():
    schedule = {
        "valve.opening": rows_of((0, 0), (20, 1), (380, 1), (400, 0)),
        "basin.inflow": rows_of((400, 0), (420, 4), (780, 4), (800, 0), unit="m3/s"),
    }
    probes = ["basin.level", "valve.flow", "basin.inflow", "line.pressure@100m"]
    result = run(steep(203), 900, probes, schedule, time_step=0.02)
    level, drawn, inflow, pressure = result.values[0].T
    emptied = trapezoid(drawn, result.times) - 300
    assert level.min() == pytest.approx(200 - emptied / area(2) * 0.2, abs=0.3)
    assert level[-1] == pytest.approx(
        200 + (trapezoid(inflow, result.times) - emptied) / 100, abs=0.05
    )
    assert pressure[np.argmin(level)] == pytest.approx(0, abs=1e-6)


def test_a_shorter_column_rings_faster():
    closing = {"valve.opening": rows_of((0, 0.02), (0.5, 0))}
    result = run(steep(120), 30, ["line.head@end"], closing)
    assert period(result.times, result.values[0, :, 0], 120.5) == pytest.approx(
        4 * 600 / 1000, rel=0.01
    )


def test_a_gallery_delays_its_inflow_and_loses_none():
    gallery = forebay(type="gallery", area="5000 m2", inflow="0 m3/s", travel_time="200 s")
    step = {"gallery.inflow": rows_of((0, 0), (0, 5), unit="m3/s")}
    result = run(
        plant(gallery=gallery, line=pipe("intake", "end")),
        600,
        ["gallery.level"],
        step,
        time_step=0.05,
    )
    rise = result.values[0, :, 0] - 203
    assert np.interp(80, result.times, rise) < 1e-4
    assert rise[-1] == pytest.approx(5 * (600 - 200) / 5000, rel=1e-3)
