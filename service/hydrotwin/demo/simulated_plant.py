"""A plant that differs from its drawings, as real ones do, and to which things can happen."""

import math

import numpy as np
from numpy.typing import NDArray

from hydrotwin.demo.controls import Action, DemoAction, DemoState
from hydrotwin.demo.dispatch import Dispatch
from hydrotwin.demo.sensors import Sensors
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.valves import Stroked
from hydrotwin_schemas.errors import InputError, suggest
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.grid import fitted_grid, usual_step
from hydrotwin_solvers.hydraulics.model import Model

_WAVE_SPEED_RATIO = 0.96
_DEPARTURES = {
    "friction_ratio": 1.15,
    "wave_speed_ratio": _WAVE_SPEED_RATIO,
    "inflow_loss_ratio": 1.1,
    "outflow_loss_ratio": 1.1,
    "discharge_ratio": 1.015,
}
_WALL_DAMPING = 0.004
_REACHES = 300

# The faults' sizes: shares of the plant's rated flow and head, and a sensor's sigmas a second.
_BURST_FLOW, _BURST_PLACE = 0.03, 1 / 3
_ROCKFALL_LOSS = 0.01
_DRIFT_RATE, _MOST_DRIFT = 0.25, 100


class SimulatedPlant:
    """Seeded, and without a clock: each call of `step` is one period later."""

    def __init__(self, plant: Plant, period: float, seed: int = 0) -> None:
        self.plant, self._period, self._pipes = plant, period, plant.all(Pipe)
        time_step = period / math.ceil(period / usual_step(plant, _REACHES))
        ratios = dict.fromkeys(self._pipes, _WAVE_SPEED_RATIO)
        self.model = Model(plant, fitted_grid(plant, time_step, wave_speed_ratios=ratios))
        self._states = self.model.blank_state()[None]
        self.state = self._states[0]
        for name, slot in self.model.slots.items():
            self.state[slot] *= _DEPARTURES.get(name.partition(".")[2], 1.0)
        for name, pipe in self._pipes.items():
            self._set(name, wall_damping=pipe.wall_damping or _WALL_DAMPING)
        self._dispatch = Dispatch(self.model, self.state, period)
        self._sensors = Sensors(self.model, period, np.random.default_rng(seed))
        self._faults: dict[tuple[Action, str], str] = {}

    def step(self) -> NDArray[np.float64]:
        """The signals' next readings, in the plant file's order and units."""
        self._dispatch.step()
        self.model.advance(self._states, self._period)
        sensors = self._sensors
        sensors.drift_rate[sensors.drift > _MOST_DRIFT * sensors.sigma] = 0.0
        return sensors.read(self.state)

    def act(self, action: DemoAction | None) -> DemoState:
        targets = self._targets()
        done = "" if action is None else self._do(action, targets[action.action])
        return DemoState(targets=targets, faults=list(self._faults.values()), done=done)

    def _targets(self) -> dict[Action, list[str]]:
        """The first of each is the one that shows most."""
        pipes, signals = self._pipes, self.plant.signals
        fall = {name: np.ptp(pipe.corners("elevation")[1]) for name, pipe in pipes.items()}
        noisy = [n for n, sigma in zip(signals, self._sensors.sigma, strict=True) if sigma]
        sensors = [name for name in noisy if signals[name].measures]
        # A pressure gauge at a unit has neighbours that tell on it.
        for best in ".pressure@", ".pressure@end":
            sensors = sorted(sensors, key=lambda name: best not in signals[name].address)
        return {
            "load": self._dispatch.units,
            "trip": self._dispatch.trippable,
            "burst": sorted(pipes, key=lambda name: -fall[name]),
            "rockfall": sorted(pipes, key=lambda name: -pipes[name].length),
            "drift": sensors,
            "repair": [],
        }

    def _do(self, action: DemoAction, targets: list[str]) -> str:
        kind, target = action.action, action.target
        if action.opening is not None and kind != "load":
            raise InputError(f"{kind} takes no opening")
        if target is not None and target not in targets:
            raise InputError(f"{kind} cannot be done to '{target}'; {suggest(target, targets)}")
        if kind == "repair":
            return self._repair()
        if not targets:
            raise InputError(f"this plant has nothing that {kind} could be done to")
        if kind == "load":
            return self._dispatch.load([target] if target else targets, action.opening)
        if kind == "trip":
            return self._dispatch.trip(target)
        cause = {"burst": self._burst, "rockfall": self._drop_rock, "drift": self._drift}[kind]
        target = target or targets[0]
        self._faults[kind, target] = cause(target)
        return self._faults[kind, target]

    def _rating(self) -> tuple[float, float]:
        gates = [self.plant.all(Stroked)[name] for name in self._dispatch.units]
        if not gates:
            raise InputError("this plant has no unit or outlet by which to size a fault")
        return sum(gate.rated_flow for gate in gates), max(gate.rated_head for gate in gates)

    def _burst(self, name: str) -> str:
        pipe, flow = self._pipes[name], _BURST_FLOW * self._rating()[0]
        position = _BURST_PLACE * pipe.length
        pressure = self.model.probes([f"{name}.pressure@{position:.3f}m"]).read(self.state)[0]
        if pressure <= 0:
            raise InputError(f"{name} is not under pressure, so nothing would escape")
        jet = math.sqrt(2 * pressure / self.plant.water.density)
        self._set(name, leak_area=flow / jet, leak_position=position)
        return f"{name} has burst {position:.0f} m from its start, and loses {flow:.2g} m³/s"

    def _drop_rock(self, name: str) -> str:
        flow, head = self._rating()
        self._set(name, inlet_loss=_ROCKFALL_LOSS * head / flow**2)
        return f"Rock has fallen in {name}, and costs {_ROCKFALL_LOSS * head:.2g} m at full load"

    def _drift(self, name: str) -> str:
        sensors, signal = self._sensors, self.plant.signals[name]
        column = sensors.names.index(name)
        sensors.drift_rate[column] = _DRIFT_RATE * sensors.sigma[column]
        return f"{name} drifts by {60 * _DRIFT_RATE * signal.sigma:.2g} {signal.unit} a minute"

    def _repair(self) -> str:
        for name in self._pipes:
            self._set(name, leak_area=0.0, inlet_loss=0.0)
        self._sensors.drift[:] = self._sensors.drift_rate[:] = 0.0
        self._faults.clear()
        return "Everything is repaired"

    def _set(self, element: str, **values: float) -> None:
        for key, value in values.items():
            self.state[self.model.slots[f"{element}.{key}"]] = value
