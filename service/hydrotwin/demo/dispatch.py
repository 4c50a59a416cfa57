"""How the simulated plant is run: its units' loads, trips and restarts."""

import math

import numpy as np
from numpy.typing import NDArray

from hydrotwin_schemas.elements.machines import Machine, Pump, Turbine
from hydrotwin_schemas.elements.valves import Stroked, Valve
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.scenario import Action, Event
from hydrotwin_solvers.hydraulics.kernel.records import MOVE
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.programme import Programme
from hydrotwin_solvers.hydraulics.sequences import Sequencer

_FIRST_OPENINGS = (0.7, 0.6)
_PART_LOAD, _HIGH_LOAD = 0.4, 0.8
_LOADING_TIME = 80.0
"""For the full stroke: load is changed more gently than a unit trips."""
# Amplitude and period of the small movements by which units follow the grid.
_REGULATION = ((0.008, 97.0), (0.003, 23.0))


class Dispatch:
    """Settles `state` with the turbines generating and the pumps at rest, then steers it."""

    def __init__(self, model: Model, state: NDArray[np.float64], period: float) -> None:
        self._model, self._state, self._period, self._t = model, state, period, 0.0
        plant = model.plant
        gates, machines = plant.all(Stroked), plant.all(Machine)
        outlets = [name for name, valve in plant.all(Valve).items() if valve.node]
        self.units = list(plant.all(Turbine)) or outlets
        self.trippable = [name for name in self.units if gates[name].stroke]
        self._wanted = {
            name: gates[name].opening or _FIRST_OPENINGS[i % 2] for i, name in enumerate(self.units)
        }
        """Of the units that run."""
        self._ramped = dict(self._wanted)
        self._commands: list[tuple[float, int, float]] = []
        for name, valve in plant.all(Valve).items():
            self._set(name, opening_demand=1.0 if valve.opening is None else valve.opening)
        for name, unit in machines.items():
            if unit.inlet_valve:
                self._set(unit.inlet_valve, opening_demand=float(name in self.units))
            if isinstance(unit, Pump):
                self._set(name, breaker_demand=0.0)
                if not unit.inlet_valve:
                    self._set(name, opening_demand=0.0)
        for name, opening in self._wanted.items():
            self._set(name, opening_demand=opening)
        model.settle(state)

    def step(self) -> None:
        self._t += self._period
        while self._commands and self._commands[0][0] <= self._t:
            _, slot, value = self._commands.pop(0)
            self._state[slot] = value
        if self._commands:  # a start-up sequence has the floor
            return
        regulation = sum(size * math.sin(math.tau * self._t / time) for size, time in _REGULATION)
        reach = self._period / _LOADING_TIME
        for name, wanted in self._wanted.items():
            self._ramped[name] += min(max(wanted - self._ramped[name], -reach), reach)
            target = self._ramped[name] * (1 + regulation)
            self._set(name, control=MOVE, target=min(max(target, 0.0), 1.0))

    def load(self, names: list[str], opening: float | None) -> str:
        if opening is None:
            mean = np.mean([self._wanted.get(name, 0.0) for name in names])
            opening = _PART_LOAD if mean > (_PART_LOAD + _HIGH_LOAD) / 2 else _HIGH_LOAD
        for name in names:
            if name not in self._wanted and opening > 0:
                self._ramped[name] = min(opening, _PART_LOAD / 2)
                self._order(name, "start" if self._is_machine(name) else "move", self._ramped[name])
            if name in self._wanted or opening > 0:
                self._wanted[name] = opening
        return f"The opening of {', '.join(names)} goes to {100 * opening:.0f}%"

    def trip(self, name: str | None) -> str:
        running = [unit for unit in self.trippable if unit in self._wanted]
        name = name or next(iter(running), None)
        if name is None or name not in running:
            raise InputError(f"{name or 'every unit'} has already tripped; change load to restart")
        del self._wanted[name]
        self._order(name, "load_rejection" if self._is_machine(name) else "shutdown")
        return f"{name} has tripped"

    def _is_machine(self, name: str) -> bool:
        return isinstance(self._model.plant.elements[name], Machine)

    def _order(self, name: str, action: Action, opening: float | None = None) -> None:
        """A new order replaces what was still to come of the unit's last one."""
        programme = Programme()
        event = Event.model_construct(at=self._t, action=action, unit=name, opening=opening)
        Sequencer(self._model, self._state, programme).add(event)
        own = {slot for key, slot in self._model.slots.items() if key.startswith(f"{name}.")}
        kept = [command for command in self._commands if command[1] not in own]
        self._commands = sorted(kept + programme.commands, key=lambda command: command[0])

    def _set(self, element: str, **values: float) -> None:
        for key, value in values.items():
            self._state[self._model.slots[f"{element}.{key}"]] = value
