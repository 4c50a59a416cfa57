import numpy as np
import pytest
from scipy.integrate import trapezoid

from benchmarks.validation.rigs import G, area, lake, outlet, pipe, plant, rows_of, run, tank
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import Reservoir, Storage
from hydrotwin_schemas.elements.valves import Valve
from hydrotwin_schemas.errors import InputError
from hydrotwin_solvers.hydraulics.grid import fitted_grid, loose_grid
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.modes import natural_modes
from hydrotwin_solvers.hydraulics.programme import Programme
from hydrotwin_solvers.hydraulics.transient import run_transient


def random_network(rng):
    """A tree with loops added, short and long pipes, in-line valves, tanks and outlets."""
    count = rng.integers(4, 12)
    joins = [(rng.integers(i), i) for i in range(1, count)]
    joins += [rng.choice(count, 2, replace=False) for _ in range(rng.integers(1, 4))]
    parts = {"lake": lake(400, "n0"), "other": lake(399, f"n{count - 1}")}
    for i, (a, b) in enumerate(joins):
        length, bore = rng.choice([3, 40, 300, 900]) * rng.uniform(1, 1.5), rng.uniform(0.8, 2)
        speed, friction = f"{rng.uniform(900, 1300)} m/s", rng.uniform(0.01, 0.03)
        start = f"n{a}"
        if rng.random() < 0.25:
            gate = {"from": start, "to": f"m{i}", "rated_flow": "2 m3/s", "rated_head": "1 m"}
            parts[f"gate{i}"], start = {"type": "valve", "opening": 1} | gate, f"m{i}"
        parts[f"p{i}"] = pipe(
            start, f"n{b}", length, bore, wave_speed=speed, friction_factor=friction
        )
    for i in rng.choice(np.arange(1, count - 1), 2, replace=False):
        parts[f"outlet{i}"] = outlet(f"n{i}", rng.uniform(0.3, 1.5), 400, opening=1)
    throttle = {"inflow_loss": "0.5 s2/m5", "outflow_loss": "0.2 s2/m5"}
    parts["tank"] = tank(f"n{rng.integers(1, count - 1)}", rng.uniform(1, 10), throttle=throttle)
    return plant(**parts)


def stored(model, state):
    """Water in tanks, and in pipes by their stretching."""
    total = sum(state[model.slots[f"{name}.volume"]] for name in model.plant.all(Storage))
    for name, line in model.plant.all(Pipe).items():
        speed = line.wave_speed**2 * (1 + model.grid.pipes[name].adjustment)
        heads = trapezoid(state[model.heads(name)], model.positions(name))
        total += G * area(line.diameter) / speed * heads
    return total


@pytest.mark.parametrize("grid", [fitted_grid, loose_grid])
@pytest.mark.parametrize("seed", range(20))
def test_random_networks_hold_still_and_conserve_water(seed, grid):
    rng = np.random.default_rng(seed)
    rig = random_network(rng)
    model = Model(rig, grid(rig, 0.01))
    state = model.steady_state()
    still = run_transient(model, state, Programme(), 5)
    assert np.abs(np.array(still.envelope) - state[: model.points]).max() < 1e-5

    programme = Programme()
    for name in rig.all(Valve):
        targets = [1, *rng.choice([0, 0.3, 0.8], 2)]
        programme.follow(model.input_slot(f"{name}.opening"), [0, rng.uniform(2, 6), 12], targets)
    outlets = [f"{name}.flow" for name, valve in rig.all(Valve).items() if valve.node]
    inlets = [f"{name}.flow" for name in rig.all(Reservoir)]
    result = run_transient(model, state, programme, 2000 * model.time_step, inlets + outlets)
    volumes = trapezoid(result.values[0], result.times, axis=0)
    gained = stored(model, result.states[0]) - stored(model, state)
    assert not result.warnings
    assert volumes[:2].sum() - volumes[2:].sum() == pytest.approx(
        gained, abs=1e-4 * abs(volumes).sum()
    )


def test_parallel_pipes_share_the_flow_by_their_losses():
    rig = plant(
        lake=lake(100),
        wide=pipe("intake", "end", 800, 1.2, friction_factor=0.02),
        thin=pipe("end", "intake", 500, 0.6, friction_factor=0.03),
        valve=outlet("end", 3, 100, opening=1),
    )
    model = Model(rig)
    wide, thin = model.probes(["wide.flow@end", "thin.flow@end"]).read(model.steady_state())
    assert wide / -thin == pytest.approx(np.sqrt(0.03 * 500 / 0.6**5 / (0.02 * 800 / 1.2**5)))


def tunnel_and_stub():
    return plant(
        lake=lake(300),
        tunnel=pipe("intake", "joint", 8000, 3),
        stub=pipe("joint", "end", 5, 2),
        valve=outlet("end", 10, 300),
    )


def test_a_stub_beside_a_tunnel_neither_shortens_the_step_nor_changes_the_rise():
    grid = fitted_grid(tunnel_and_stub())
    assert grid.time_step > 0.01
    assert grid.pipes["stub"].rigid
    closing = {"valve.opening": rows_of((0, 1), (2, 0))}
    rise = run(tunnel_and_stub(), 10, ["stub.head@end"], closing).values[0, -1, 0] - 300
    assert rise == pytest.approx(1000 * 10 / (G * area(3)), rel=1e-3)


def test_a_step_that_needs_too_many_reaches_is_refused():
    with pytest.raises(InputError, match="needs 80,050,000 reaches"):
        fitted_grid(tunnel_and_stub(), 1e-7)


def test_members_of_an_ensemble_do_not_affect_each_other():
    rig = random_network(np.random.default_rng(1))
    model = Model(rig, loose_grid(rig))
    states = np.tile(model.steady_state(), (5, 1))
    states[:, model.slots["p0.wave_speed_ratio"]] = np.linspace(0.9, 1.1, 5)
    alone = states[3:4].copy()
    slots = np.array([model.input_slot(f"{name}.opening") for name in rig.all(Valve)])
    targets = np.random.default_rng(2).random((5, len(slots)))
    model.advance(states, 3.0, slots, targets)
    model.advance(alone, 3.0, slots, targets[3:4])
    assert np.array_equal(states[3], alone[0])
    assert not np.allclose(states[3], states[2])


def test_each_member_has_its_own_wave_speed():
    rig = plant(lake=lake(300), line=pipe("intake", "end"), valve=outlet("end", 1, 300, opening=1))
    model = Model(rig, loose_grid(rig))
    states = np.tile(model.steady_state(), (3, 1))
    states[:, model.slots["line.wave_speed_ratio"]] = ratios = np.array([0.85, 1, 1.08])
    model.advance(states, 1.0, np.array([model.input_slot("valve.opening")]), np.zeros((3, 1)))
    rises = model.probes(["line.head@end"]).read(states)[:, 0] - 300
    assert rises == pytest.approx(ratios * 1000 / (G * area(1)), rel=1e-3)


def test_a_state_carries_over_to_another_grid():
    rig = random_network(np.random.default_rng(3))
    coarse, fine = Model(rig, loose_grid(rig, 0.05)), Model(rig, fitted_grid(rig, 0.002))
    adopted = fine.adopt(coarse, coarse.steady_state()[None])
    assert adopted[0, : 2 * fine.points] == pytest.approx(
        fine.steady_state()[: 2 * fine.points], abs=1e-6
    )


def test_natural_periods_are_those_of_theory():
    rig = plant(
        lake=lake(300),
        tunnel=pipe("intake", "foot", 3100, 3),
        tank=tank("foot", 40),
        penstock=pipe("foot", "end", 700, 2),
        valve=outlet("end", 5, 300, opening=1),
    )
    model = Model(rig)
    surge, *hammers = natural_modes(model, model.steady_state(), most=4)
    assert surge[1:] == (True, "tank")
    assert surge.period == pytest.approx(2 * np.pi * np.sqrt(3100 * 40 / (G * area(3))), rel=3e-3)
    assert [mode.element for mode in hammers] == ["tunnel", "tunnel", "penstock"]
    assert [mode.period for mode in hammers] == pytest.approx([6.2, 3.1, 2.8], rel=3e-3)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"line": pipe("intake", "end"), "low": lake(90, "end")}, "line.*no loss to limit"),
        ({"line": pipe("intake", "end"), "shaft": tank("end", 5, top="95 m")}, "shaft.*overflows"),
        (
            {"line": pipe("intake", "end"), "shaft": tank("end", 5, bottom="105 m")},
            "shaft.*below its bottom",
        ),
        ({"line": pipe("intake", "end", elevation=["0 m", "120 m"])}, "line.*below vapour"),
        (
            {
                "gate": {
                    "type": "valve",
                    "from": "intake",
                    "to": "a",
                    "opening": 0,
                    "rated_flow": "1 m3/s",
                    "rated_head": "1 m",
                },
                "brook": tank("a", 5, inflow="1 m3/s"),
            },
            "brook.*no way out",
        ),
    ],
)
def test_a_plant_without_a_steady_state_names_the_element(parts, message):
    with pytest.raises(InputError, match=message):
        Model(plant(lake=lake(100), **parts)).steady_state()


def test_a_shut_valve_stays_shut_and_holds_the_lower_pipe_at_its_own_level():
    gate = {"type": "valve", "from": "a", "to": "b", "rated_flow": "1 m3/s", "rated_head": "1 m"}
    rig = plant(
        lake=lake(100), up=pipe("intake", "a"), gate=gate, down=pipe("b", "c"), low=lake(40, "c")
    )
    result = run(rig, 20, ["gate.flow", "up.head@end", "down.head@start"], {"gate.opening": 0})
    assert np.abs(result.values[0] - [0, 100, 40]).max() < 1e-8
