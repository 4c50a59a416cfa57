"""The plant with its governed units at their operating points, ready for experiments."""

import numpy as np
from numpy.typing import ArrayLike

from hydrotwin_schemas.elements.machines import Governor, Pump, Turbine
from hydrotwin_schemas.elements.surfaces import Forebay, Gallery
from hydrotwin_schemas.elements.valves import Valve
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_solvers.hydraulics.grid import fitted_grid, usual_step
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.programme import Programme
from hydrotwin_solvers.hydraulics.scenarios import initial_state
from hydrotwin_solvers.hydraulics.sequences import Sequencer
from hydrotwin_solvers.hydraulics.transient import run_transient

_USUAL_LOAD = 0.6
# Governors move slowly, so a coarse grid resolves all that they excite.
_REACHES, _SHORTEST_STEP = 100, 0.015
_OUTPUT_STEP = 0.1


class Rig:
    """Pumps are at rest, and each basin receives just what the units take."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.settings = plant, plant.condition.frequency_control
        self.units = plant.all(Turbine)
        self.governors = {
            name: unit.governor
            for name, unit in self.units.items()
            if unit.governor and unit.governor.mode != "speed"
        }
        if not self.governors:
            cause = "frequency control needs a turbine whose governor has a droop"
            raise plant.error(("elements",), cause)
        self.powers = {
            name: self.settings.power.get(name, _USUAL_LOAD * self.units[name].rated_power)
            for name in self.governors
        }
        step = _SHORTEST_STEP if usual_step(plant, _REACHES) < _SHORTEST_STEP else None
        self.model = Model(plant, fitted_grid(plant, step, reaches=_REACHES))
        try:
            self.state, self.notes = initial_state(self.model, self._scenario())
        except InputError as error:
            raise plant.error(("condition", "frequency_control", "power"), error.cause) from None
        for name in self.governors:
            self.state[self.model.input_slot(f"{name}.breaker")] = 1.0
        self.inflows: dict[str, float] = {}
        """As the plant file has them."""
        for name, basin in (plant.all(Forebay) | plant.all(Gallery)).items():
            if basin.level is not None:
                inflow, *leaving = self.read(*(f"{name}.{q}" for q in ("inflow", "flow", "spill")))
                self.inflows[name] = inflow
                self.state[self.model.input_slot(f"{name}.inflow")] = max(sum(leaving), 0.0)
        self.model.settle(self.state, check=False)

    def read(self, *addresses: str) -> list[float]:
        return list(self.model.probes(addresses).read(self.state).tolist())

    def steady_change(self, unit: str, opening: float) -> float:
        """Of the unit's power, once the waterway has settled at another opening."""
        state = self.state.copy()
        state[self.model.input_slot(f"{unit}.opening")] = min(max(opening, 0.0), 1.0)
        self.model.settle(state, check=False)
        return max(float(state[self.model.slots[f"{unit}.power"]]), 0.0) - self.powers[unit]

    def governed(
        self, units: list[str], address: str, times: ArrayLike, values: ArrayLike
    ) -> Programme:
        """These units answer a grid frequency, or feed an island's load; the others hold still."""
        programme = Programme()
        programme.follow(self.model.input_slot(address), times, values)
        sequencer = Sequencer(self.model, self.state, programme)
        for name in units:
            sequencer.govern(name, 0.0, islanded=address.endswith(".load"))
        return programme

    def run(
        self, unit: str, governor: Governor, programme: Programme, duration: float, quantity: str
    ) -> tuple[Vector, Vector]:
        """Times, and one of the unit's quantities, with another governor in place of its own."""
        changed = {unit: self.units[unit].model_copy(update={"governor": governor})}
        plant = self.plant.model_copy(update={"elements": self.plant.elements | changed})
        model, address = Model(plant, self.model.grid), f"{unit}.{quantity}"
        transient = run_transient(model, self.state, programme, duration, [address], _OUTPUT_STEP)
        return transient.times, np.nan_to_num(transient.series(address))

    def _scenario(self) -> Scenario:
        schedule: dict[str, object] = {
            f"{name}.opening": float(len(valve.nodes) == 2)
            for name, valve in self.plant.all(Valve).items()
            if valve.opening is None
        }
        for name, pump in self.plant.all(Pump).items():
            schedule[f"{name}.breaker"] = 0.0
            schedule[f"{pump.inlet_valve or name}.opening"] = 0.0
        for name, power in self.powers.items():
            schedule[f"{name}.power_setpoint"] = f"{power!r} W"
            if valve := self.units[name].inlet_valve:
                schedule[f"{valve}.opening"] = 1.0
        return Scenario.from_data({"duration": "1 s", "schedule": schedule})
