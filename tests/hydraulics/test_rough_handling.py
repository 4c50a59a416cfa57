"""Random plants with every kind of device, put through violent events."""

import numpy as np
import pytest

from benchmarks.validation.rigs import area, event, lake, machine, pipe, plant, tank
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_solvers.hydraulics import scenarios
from hydrotwin_solvers.hydraulics.build_waterway import vapour_depth
from hydrotwin_solvers.hydraulics.grid import fitted_grid, loose_grid
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.transient import run_transient


def random_unit(rng, i, flow, head):
    kind = rng.choice(["pelton", "francis", "kaplan", "pump", "pump_turbine"])
    name, inlet, stroke = f"unit{i}", f"inlet{i}", f"{rng.uniform(0.3, 12)} s"
    power, speed = 9810 * flow * head, 52.36
    more = {
        "inertia": f"{rng.uniform(0.5, 9) * power / speed**2} kg m2",
        "inlet_valve": f"valve{i}",
    }
    more |= {"run_up_time": "5 s"} if "pump" in kind else {}
    more |= {"closing_time": stroke} if kind != "pump" else {}
    if kind == "kaplan":
        more |= {"cam": [[0, 0], [1, 1]], "blade_time": "20 s"}
    if kind == "pump_turbine":
        point = {"rated_flow": f"{0.8 * flow} m3/s", "rated_head": f"{head} m"}
        more["pump"] = point | {"rated_power": f"{0.9 * power} W"}
    ends = {"pelton": (inlet, None), "pump": ("draft", inlet)}.get(kind, (inlet, "draft"))
    gate = {"from": "manifold", "to": f"casing{i}", "rated_flow": f"{flow} m3/s"}
    parts = {name: machine(kind, *ends, flow, head, **more)}
    if rng.random() < 0.5:
        parts[f"spiral{i}"] = pipe(f"casing{i}", inlet, rng.uniform(2, 60), (flow / 6) ** 0.5)
    else:
        gate["to"] = inlet
    parts[f"valve{i}"] = {"type": "valve", "rated_head": "0.3 m", "closing_time": stroke} | gate
    if kind == "francis" and rng.random() < 0.5:
        tie = {"type": "relief_valve", "unit": name, "closing_time": "20 s", "from": inlet}
        parts[f"relief{i}"] = tie | {
            "to": "draft",
            "rated_flow": f"{flow} m3/s",
            "rated_head": f"{head} m",
        }
    pumps = kind == "pump" or (kind == "pump_turbine" and rng.random() < 0.5)
    schedule = {f"valve{i}.opening": 1, f"{name}.opening": 1 if pumps else rng.uniform(0.1, 1)}
    schedule |= {f"{name}.pumping": 1} if pumps and kind != "pump" else {}
    trip = rng.choice(["breaker_open", "emergency_shutdown", "shutdown", "load_rejection"])
    restart = event(40, "pump_start", name) if pumps else event(40, "start", name, opening=1)
    return parts, schedule, [event(rng.uniform(0, 5), trip, name), restart]


def random_case(seed):
    rng = np.random.default_rng(seed)
    head, flow, units = 10 ** rng.uniform(1.5, 3), 10 ** rng.uniform(-1, 2), rng.integers(1, 4)
    bore = np.sqrt(units * flow / 2 / area(1))

    def line(start, end, length, elevation):
        losses = {"friction_factor": 0.01 * head * bore / length * rng.random() / 2}
        more = {"unsteady_friction": bool(rng.random() < 0.2), "elevation": elevation}
        return pipe(start, end, length, bore, **losses, **more)

    top = f"{0.8 * head} m"
    chamber = tank("foot", area(bore) * rng.uniform(0.2, 5), bottom=top, top=f"{1.1 * head} m")
    if rng.random() < 0.3:
        chamber |= {"type": "air_cushion", "level": f"{0.85 * head} m", "polytropic_exponent": 1.3}
    sizes = {
        "inlet_diameter": f"{0.2 * bore} m",
        "outlet_diameter": f"{rng.random() * 0.1 * bore} m",
    }
    parts = {
        "lake": lake(head),
        "tunnel": line("intake", "foot", rng.uniform(100, 3000), top),
        "foot": chamber
        if rng.random() < 0.7
        else {"type": "air_valve", "node": "foot", "elevation": top} | sizes,
        "penstock": line("foot", "manifold", head * rng.uniform(1, 3), [top, "0 m"]),
        "tailrace": line("draft", "river", rng.uniform(5, 500), "-3 m"),
        "river": lake(0, "river"),
    }
    schedule, events = {}, []
    for i in range(units):
        own, positions, actions = random_unit(rng, i, flow, head)
        parts, schedule, events = parts | own, schedule | positions, events + actions
    case = {"duration": "70 s", "schedule": schedule, "events": events}
    return plant(**parts), Scenario.from_data(case)


@pytest.mark.parametrize("seed", range(40))
def test_every_step_is_solved_and_no_pressure_is_below_vapour(seed):
    rig, case = random_case(seed)
    model = Model(rig, (loose_grid if seed % 2 else fitted_grid)(rig, 0.01))
    state, _ = scenarios.initial_state(model, case)
    result = run_transient(model, state, scenarios.programme(model, case, state), case.duration)
    assert np.isfinite(result.states).all()
    assert result.states[0, model.slots["the site.unconverged_steps"]] == 0
    assert (result.envelope.lowest - model.elevation).min() >= -vapour_depth(rig) - 1e-6
