"""Small plants and measures of a trace, for comparisons with theory."""

import math

import numpy as np

from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_solvers.hydraulics import scenarios
from hydrotwin_solvers.hydraulics.grid import fitted_grid
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.transient import run_transient

G = 9.81


def area(diameter):
    return math.pi * diameter**2 / 4


def lake(level, node="intake"):
    return {"type": "reservoir", "node": node, "level": f"{level} m"}


def pipe(start, end, length=1000, diameter=1.0, **more):
    """Level, frictionless and with waves of 1000 m/s, unless `more` says otherwise."""
    sizes = {"length": f"{length} m", "diameter": f"{diameter} m", "elevation": "0 m"}
    usual = {"wave_speed": "1000 m/s", "friction_factor": 0}
    given = {"type": "pipe", "from": start, "to": end} | sizes | usual | more
    return {key: value for key, value in given.items() if value is not None}


def outlet(node, flow, head, **more):
    rated = {"rated_flow": f"{flow} m3/s", "rated_head": f"{head} m"}
    return {"type": "valve", "node": node, "elevation": "0 m"} | rated | more


def tank(node, surface, **more):
    sizes = {"bottom": "10 m", "top": "2000 m", "area": f"{surface} m2"}
    return {"type": "surge_tank", "node": node} | sizes | more


def machine(kind, start, end, flow=10, head=200, efficiency=0.9, **more):
    water = 1000 * G * flow * head
    power = water / efficiency if kind == "pump" else water * efficiency
    rated = {"rated_flow": f"{flow} m3/s", "rated_head": f"{head} m", "rated_power": f"{power} W"}
    place = {"from": start, "to": end} if end else {"node": start, "elevation": "0 m"}
    return {"type": kind, "rated_speed": "500 rpm"} | place | rated | more


def plant(water=None, **elements):
    return Plant.from_data({"name": "Rig", "elements": elements, "water": water or {}})


def rows_of(*points, unit=""):
    return [[f"{time} s", f"{value} {unit}"] for time, value in points]


def run(rig, duration, probes, schedule=None, events=(), time_step=None):
    given = {"duration": f"{duration} s", "schedule": schedule or {}, "events": list(events)}
    return run_scenario(rig, Scenario.from_data(given), probes, time_step)


def run_scenario(rig, scenario, probes, time_step=None):
    model = Model(rig, fitted_grid(rig, time_step))
    state, _ = scenarios.initial_state(model, scenario)
    programme = scenarios.programme(model, scenario, state)
    result = run_transient(model, state, programme, scenario.duration, probes)
    assert not result.states[0, model.slots["the site.unconverged_steps"]]
    return result


def event(at, action, unit, **more):
    return {"at": f"{at} s", "action": action, "unit": unit} | more


def crossings(times, values, level):
    """When a trace passes a level, upwards and downwards."""
    above = values > level
    i = np.flatnonzero(above[1:] != above[:-1])
    return times[i] + (level - values[i]) / (values[i + 1] - values[i]) * (times[i + 1] - times[i])


def period(times, values, level):
    passes = crossings(times, values, level)[::2]
    return (passes[-1] - passes[0]) / (len(passes) - 1)


def decay_rate(times, values, cycle):
    """How fast the component of this period dies out, in 1/s, from its size in each cycle."""
    starts = np.arange(times[0], times[-1] - 2 * cycle, cycle)
    sizes = []
    for start in starts:
        inside = (times >= start) & (times < start + 2 * cycle)
        t, piece = times[inside], values[inside] - values[inside].mean()
        sizes.append(
            abs(np.sum(np.hanning(len(t)) * piece * np.exp(2j * math.pi * t / cycle))) / len(t)
        )
    return -np.polyfit(starts, np.log(sizes), 1)[0]
