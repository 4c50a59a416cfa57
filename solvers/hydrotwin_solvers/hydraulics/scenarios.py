"""From a scenario to the state that it starts in and the programme that it follows."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hydrotwin_schemas.elements.machines import Machine, Pump, Turbine
from hydrotwin_schemas.elements.valves import Stroked
from hydrotwin_schemas.fields import Measure
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_schemas.units import Dimension
from hydrotwin_solvers.hydraulics.kernel.records import SET_ABOVE, UNSET, Vector
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.programme import Programme
from hydrotwin_solvers.hydraulics.sequences import Sequencer

_BOUNDS: dict[Dimension, dict[str, float]] = {
    Dimension.RATIO: {"least": 0, "most": 1},
    Dimension.DENSITY: {"above": 0},
    Dimension.FREQUENCY: {"above": 0},
    Dimension.FLOW: {"least": 0},
    Dimension.POWER: {"least": 0},
}
_SETPOINTS = ("opening_setpoint", "power_setpoint", "load")


def initial_state(model: Model, scenario: Scenario) -> tuple[Vector, list[str]]:
    """The steady state under the schedule's first values, and what had to be assumed for it."""
    state, notes, slots = model.blank_state(), [], model.slots
    scheduled = schedule(model, scenario)
    scheduled.start(state)
    wanted_powers = {}
    for name, gate in model.plant.all(Stroked).items():
        given = {
            q: state[model.input_slot(f"{name}.{q}")] for q in _scheduled(model, scheduled, name)
        }
        first = next(
            (e for e in sorted(scenario.events, key=lambda e: e.at) if e.unit == name), None
        )
        if isinstance(gate, Pump) and first and first.action == "pump_start" and not given:
            state[slots[f"{name}.breaker_demand"]] = 0.0
        if any(quantity.startswith("needle") or quantity == "opening" for quantity in given):
            continue
        if "opening_setpoint" in given:
            state[slots[f"{name}.opening_demand"]] = given["opening_setpoint"]
        elif power := given.get("load") or given.get("power_setpoint"):
            wanted_powers[name] = power
        elif gate.opening is None and isinstance(gate, Machine):
            notes.append(f"Nothing gives the opening of {name}, so it starts shut.")
        elif gate.opening is None:
            cause = f"{name} has no initial position: schedule {name}.opening, or set its 'opening'"
            raise scenario.error(("schedule",), cause)
    # The units share the waterway's losses, so each one's opening depends a little on the others'.
    for _ in range(1 if len(wanted_powers) == 1 else 6):
        for name, power in wanted_powers.items():
            _open_to_power(model, state, name, power, scenario)
    model.settle(state)
    return state, notes


def programme(model: Model, scenario: Scenario, state: Vector) -> Programme:
    """The scenario's schedule and events, for a plant that is in this state at time zero."""
    result = schedule(model, scenario)
    result.commands += [(0.0, slot, UNSET) for slot in _released(model, result)]
    sequencer = Sequencer(model, state, result)
    follows_grid = model.input_slot("grid.frequency") in result.series
    for name, unit in model.plant.all(Turbine).items():
        given = _scheduled(model, result, name)
        running = (
            state[model.slots[f"{name}.breaker"]] > 0.5 > state[model.slots[f"{name}.pumping"]]
        )
        moved = "opening" in given and np.ptp(result.series[model.input_slot(f"{name}.opening")][1])
        asked = follows_grid or any(quantity in given for quantity in _SETPOINTS)
        if unit.governor and running and asked and not moved:
            try:
                sequencer.govern(name, 0.0, islanded="load" in given)
            except ValueError as error:
                raise scenario.error(("schedule", f"{name}.load"), str(error)) from None
    for row, event in sorted(enumerate(scenario.events), key=lambda item: item[1].at):
        try:
            if event.at > scenario.duration:
                raise ValueError(f"it comes after the scenario's end at {scenario.duration:g} s")
            sequencer.add(event)
        except ValueError as error:
            raise scenario.error(("events", row), str(error)) from None
    return result


def jumps(model: Model, scenario: Scenario, state: Vector) -> list[str]:
    """Notes on schedules that do not start where a running plant is."""
    notes = []
    for address, (slot, (times, values)) in zip(
        scenario.schedule, schedule(model, scenario).series.items(), strict=True
    ):
        first = float(np.interp(0.0, times, values))
        if state[slot] > SET_ABOVE and abs(first - state[slot]) > 0.01:
            notes.append(
                f"The schedule makes {address} jump from {state[slot]:.6g} to {first:.6g}."
            )
    return notes


def schedule(model: Model, scenario: Scenario) -> Programme:
    result = Programme()
    for text, given in scenario.schedule.items():
        rows = given if isinstance(given, tuple) else ((0.0, given),)
        try:
            dimension = model.plant.input_address(text).dimension
            if any(after[0] < before[0] for before, after in pairwise(rows)):
                raise ValueError("the times must not fall from row to row")
            if (slot := model.input_slot(text)) in result.series:
                raise ValueError("this is scheduled twice")
            measure = Measure(dimension, **_BOUNDS.get(dimension, {}))
            result.follow(slot, [time for time, _ in rows], [measure.parse(v) for _, v in rows])
        except ValueError as error:
            raise scenario.error(("schedule", text), str(error)) from None
    return result


def _scheduled(model: Model, scheduled: Programme, name: str) -> list[str]:
    inputs = model.plant.inputs(name)
    return [q for q in inputs if model.input_slot(f"{name}.{q}") in scheduled.series]


def _released(model: Model, scheduled: Programme) -> Iterator[int]:
    """Inputs that signals may have set in a live state, and that would override the schedule."""
    for name, gate in model.plant.all(Stroked).items():
        given = _scheduled(model, scheduled, name)
        followers = ["speed"] if isinstance(gate, Turbine) and gate.inertia else []
        if "opening" in given:
            followers += [quantity for quantity in gate.inputs if quantity.startswith("needle")]
        yield from (model.input_slot(f"{name}.{q}") for q in followers if q not in given)


def _open_to_power(
    model: Model, state: Vector, name: str, power: float, scenario: Scenario
) -> None:
    from scipy.optimize import brentq

    def surplus(opening: float) -> float:
        state[model.slots[f"{name}.opening_demand"]] = opening
        model.settle(state, check=False)
        return float(state[model.slots[f"{name}.power"]] - power)

    if (lack := -surplus(1.0)) > 0:
        cause = f"{name} gives at most {(power - lack) / 1e6:.4g} MW at this head"
        raise scenario.error(("schedule",), cause)
    surplus(brentq(surplus, 0.0, 1.0, xtol=1e-10))
