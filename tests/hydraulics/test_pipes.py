import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from benchmarks.validation.rigs import G, area, lake, outlet, period, pipe, plant, rows_of, run
from hydrotwin_schemas.plant import Water
from hydrotwin_solvers.hydraulics.grid import fitted_grid, loose_grid
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.programme import Programme
from hydrotwin_solvers.hydraulics.transient import run_transient

SLAM = {"valve.opening": rows_of((0, 1), (0, 0))}


def loss_and_flow(**more):
    rig = plant(lake=lake(100), line=pipe("intake", "end", **more), valve=outlet("end", 2, 100))
    heads, flows = run(rig, 10, ["line.head@end", "valve.flow"], {"valve.opening": 1}).values[0].T
    assert np.ptp(heads) < 1e-6
    return 100 - heads[-1], flows[-1]


def test_roughness_follows_colebrook():
    loss, flow = loss_and_flow(friction_factor=None, roughness="0.4 mm")
    speed = flow / area(1)
    factor = brentq(
        lambda f: f**-0.5 + 2 * np.log10(4e-4 / 3.7 + 2.51 * 1.3e-6 / (speed * f**0.5)), 0.005, 0.1
    )
    assert loss == pytest.approx(factor * 1000 * speed**2 / (2 * G), rel=1e-4)


def test_strickler_follows_manning():
    loss, flow = loss_and_flow(friction_factor=None, strickler=75)
    assert flow / area(1) == pytest.approx(75 * 0.25 ** (2 / 3) * (loss / 1000) ** 0.5, rel=1e-6)


def test_local_losses_count_in_velocity_heads():
    loss, flow = loss_and_flow(local_loss=3.5)
    assert loss == pytest.approx(3.5 * (flow / area(1)) ** 2 / (2 * G))


def test_a_tapering_pipe_loses_the_integral_of_its_friction():
    rig = {"friction_factor": 0.02, "diameter": 1}
    line = pipe("intake", "end", **rig) | {"diameter": ["1.4 m", "0.8 m"]}
    result = run(
        plant(lake=lake(100), line=line, valve=outlet("end", 2, 100)),
        10,
        ["line.head@end", "valve.flow"],
        {"valve.opening": 1},
    )
    head, flow = result.values[0, -1]
    integral = quad(lambda x: (1.4 - 0.6e-3 * x) ** -5, 0, 1000)[0]
    assert 100 - head == pytest.approx(0.02 * 8 * flow**2 / (G * np.pi**2) * integral, rel=1e-5)


def test_a_cone_rings_as_its_wave_equation_says():
    line = pipe("intake", "end") | {"diameter": ["2 m", "1 m"]}
    rig = plant(lake=lake(300), line=line, valve=outlet("end", 0.5, 300))
    result = run(rig, 80, ["line.head@end"], {"valve.opening": rows_of((0, 1), (2, 0))})
    # Spherical waves from an apex 1000 m past the valve: tan(kL) = −k·1000 m.
    wave_number = brentq(lambda k: np.tan(1000 * k) + 1000 * k, 1.6e-3, 3e-3)
    shut = result.times > 2
    found = period(result.times[shut], result.values[0, shut, 0], 300)
    assert found == pytest.approx(2 * np.pi / (1000 * wave_number), rel=5e-3)


@pytest.mark.parametrize(
    ("wall", "stretch"),
    [
        ({"modulus": "210 GPa"}, 1 * 0.91 / (210e9 * 0.01)),
        ({"rock_modulus": "15 GPa"}, 2 * 1.25 / 15e9),
        ({"modulus": "30 GPa", "poisson_ratio": 0.45}, 1 * (1 - 0.45**2) / (30e9 * 0.01)),
        ({"rock_modulus": "15 GPa", "rock_poisson_ratio": 0.1}, 2 * 1.1 / 15e9),
    ],
)
def test_wave_speed_follows_from_wall_and_rock(wall, stretch):
    line = pipe("intake", "end", wave_speed=None, wall=wall, wall_thickness="10 mm")
    rig = plant(lake=lake(300), line=line, valve=outlet("end", 1, 300))
    rise = run(rig, 1, ["line.head@end"], SLAM).values[0, -1, 0] - 300
    assert rise * G * area(1) == pytest.approx(np.sqrt(2.1e6 / (1 + 2.1e9 * stretch)))


def test_the_waters_stiffness_and_density_set_the_wave_speed_in_rigid_rock():
    line = pipe("intake", "end", wave_speed=None, wall={"rock_modulus": "900 GPa"})
    rig = plant(lake=lake(300), line=line, valve=outlet("end", 1, 300))
    water = Water(bulk_modulus="0.5 GPa", density="1100 kg/m3")
    result = run(rig.model_copy(update={"water": water}), 1, ["line.head@end"], SLAM)
    rise = result.values[0, -1, 0] - 300
    assert rise * G * area(1) == pytest.approx(np.sqrt(0.5e9 / 1100), rel=1e-3)


def test_pressure_and_stress_follow_the_profile_and_the_density():
    profile = [["0 m", "90 m"], ["400 m", "80 m"], ["1000 m", "0 m"]]
    line = pipe("intake", "end", elevation=profile, wall_thickness=["10 mm", "20 mm"])
    probes = ["line.pressure@700m", "line.stress@700m"]
    result = run(plant(lake=lake(100), line=line), 1, probes, {"water.density": "1030 kg/m3"})
    pressure = 1030 * G * 60
    assert result.values[0, -1] == pytest.approx([pressure, pressure / (2 * 0.017)])


@pytest.mark.parametrize("grid", [fitted_grid, loose_grid])
def test_no_pressure_falls_below_vapour_anywhere(grid):
    hump = [["0 m", "0 m"], ["500 m", "22 m"], ["1000 m", "0 m"]]
    line = pipe("intake", "end", elevation=hump, friction_factor=0.01)
    rig = plant(lake=lake(30), line=line, valve=outlet("end", 1.2, 30, opening=1))
    model, programme = Model(rig, grid(rig)), Programme()
    programme.follow(model.input_slot("valve.opening"), [0, 0.1], [1, 0])
    result = run_transient(model, model.steady_state(), programme, 40, ["line.cavity_volume"])
    lowest = 1000 * G * (result.envelope.lowest[0] - model.elevation)
    assert lowest.min() == pytest.approx(1230 - 101_325)
    assert result.values.max() > 0.01
    assert not result.warnings


def test_a_cavity_lasts_as_long_as_the_rigid_column_takes_to_return():
    rig = plant(
        lake=lake(20), line=pipe("intake", "end", 100), valve=outlet("end", 3 * area(1), 20)
    )
    result = run(rig, 2.6, ["line.head@end"], SLAM)
    boiling = result.times[result.values[0, :, 0] < 15]
    deceleration = G * (20 + 100_095 / (1000 * G)) / 100
    first = (
        boiling[: np.argmax(np.diff(boiling) > 0.02) + 1]
        if np.diff(boiling).max() > 0.02
        else boiling
    )
    assert np.ptp(first) == pytest.approx(2 * 3 / deceleration, rel=0.05)


def test_column_separation_can_be_switched_off():
    parts = {"lake": lake(20), "line": pipe("intake", "end"), "valve": outlet("end", area(1), 20)}
    heads = run(plant({"column_separation": False}, **parts), 4, ["line.head@end"], SLAM).values
    assert heads.min() == pytest.approx(20 - 1000 / G)


@pytest.mark.parametrize("position", [0, 3, 333, 1000])
def test_a_leak_anywhere_takes_the_flow_of_an_orifice(position):
    line = pipe("intake", "end", friction_factor=0.03)
    rig = plant(lake=lake(100), line=line, valve=outlet("end", 2, 100, opening=1))
    model = Model(rig, loose_grid(rig))
    state = model.steady_state()
    state[[model.slots["line.leak_area"], model.slots["line.leak_position"]]] = 0.002, position
    probes = ["lake.flow", "valve.flow", f"line.head@{position}m"]
    entering, leaving, head = run_transient(model, state, Programme(), 60, probes).values[0, -1]
    assert entering - leaving == pytest.approx(0.002 * np.sqrt(2 * G * head), rel=1e-3)


def test_a_loss_at_the_inlet_settles_to_its_square_law():
    rig = plant(lake=lake(100), line=pipe("intake", "end"), valve=outlet("end", 2, 100, opening=1))
    model = Model(rig)
    state = model.steady_state()
    state[model.slots["line.inlet_loss"]] = 5.0
    flow = run_transient(model, state, Programme(), 60, ["valve.flow"]).values[0, -1, 0]
    assert flow == pytest.approx(np.sqrt(100 / (5 + 25)))
