"""What each signal should roughly read, going by the plant file and the driving signals alone.

The twin's own estimate would not do here: it bends towards a wrong reading.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.address import Address
from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.surfaces import Reservoir
from hydrotwin_schemas.elements.valves import Rated
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.units import Dimension
from hydrotwin_solvers.assimilation.scales import sigma
from hydrotwin_solvers.hydraulics.model import Model


class Expectation(NamedTuple):
    """In SI. The range allows for drawings that are off, and for some swinging."""

    low: float
    high: float
    model: float | None = None

    def admits(self, value: float) -> bool:
        return self.low <= value <= self.high


class Expectations:
    def __init__(self, plant: Plant) -> None:
        self._plant, self._model = plant, Model(plant)
        rated, machines = plant.all(Rated).values(), plant.all(Machine).values()
        head = max((part.rated_head for part in machines or rated), default=10.0)
        self._full_scale = {
            Dimension.LENGTH: head,
            Dimension.PRESSURE: head * plant.water.density * plant.gravity,
            Dimension.FLOW: max((part.rated_flow for part in machines or rated), default=0.0),
            Dimension.POWER: max((part.rated_power for part in machines), default=0.0),
            Dimension.ROTATION: max((part.rated_speed for part in machines), default=0.0),
            Dimension.RATIO: 1.0,
        }

    def of_driver(self, signal: str) -> Expectation | None:
        """The range in which such an input can lie at all."""
        plant = self._plant
        address = plant.address(plant.signals[signal].address)
        part, scale = plant.elements.get(address.element), self._full_scale.get(address.dimension)
        if isinstance(part, Reservoir):
            play = max(0.2 * (scale or 0.0), 10.0)
            low, high = part.lowest_level or part.level, part.highest_level or part.level
            return Expectation(low - play, high + play, part.level)
        if address.dimension is Dimension.RATIO:
            return Expectation(-0.05, 1.15)
        if address.dimension is Dimension.FREQUENCY:
            return Expectation(0.9 * plant.grid_frequency, 1.1 * plant.grid_frequency)
        if address.dimension is Dimension.DENSITY:
            return Expectation(950.0, 1500.0)
        return Expectation(-10 * scale, 10 * scale) if scale else None

    def of_measurements(self, drivers: Mapping[str, float]) -> dict[str, Expectation]:
        """In the steady state of these readings. Raises `InputError` if there is none."""
        plant, inputs = self._plant, {}
        for name, value in drivers.items():
            address = plant.signals[name].address
            is_ratio = plant.address(address).dimension is Dimension.RATIO
            inputs[address] = float(np.clip(value, 0, 1)) if is_ratio else value
        state, found = self._model.steady_state(inputs), {}
        for name, signal in plant.signals.items():
            with suppress(InputError):  # the model does not compute it
                if signal.measures:
                    value = float(self._model.probes([signal.measures]).read(state)[0])
                    play = 6 * sigma(plant, name) + self._play(
                        plant.address(signal.measures), value
                    )
                    found[name] = Expectation(value - play, value + play, value)
        return found

    def _play(self, address: Address, value: float) -> float:
        scale = self._full_scale.get(address.dimension, 0.0)
        if address.dimension is Dimension.LENGTH:  # its size depends on the datum
            return 0.05 * scale
        if address.dimension is Dimension.PRESSURE:
            return 0.03 * abs(value) + 0.02 * scale
        return 0.15 * abs(value) + 0.03 * scale
