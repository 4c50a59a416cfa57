"""How long a plant's transients last, for choosing how long to watch or simulate them."""

import math
from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.elements.surfaces import AirCushion, Forebay, Gallery, Storage, SurgeTank
from hydrotwin_schemas.elements.valves import Valve
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.build_waterway import storage_table
from hydrotwin_solvers.hydraulics.grid import loose_grid, reflection_times
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.modes import natural_modes

_HAMMER_PERIODS = 3
_LEAST_WATCH = 5.0
_FILLING = (300.0, 1200.0)


class Periods(NamedTuple):
    """The longest of each sort, in seconds; zero where the plant has none."""

    hammer: float
    reflection: float
    """2L/a from a unit or valve to the nearest free surface."""
    surge: float
    """Of a surge tank."""
    slowed: float
    """The same, if half of each swing passes through the tank's widest chamber."""
    basin: float
    """Of a forebay or gallery against another free surface."""
    filling: float
    """How long a forebay or gallery is watched as it fills or empties."""

    @property
    def first_crest(self) -> float:
        """How long after the last movement the hammer has peaked, and the surge once."""
        return max(_HAMMER_PERIODS * self.hammer, 0.3 * self.surge, _LEAST_WATCH)

    @property
    def both_ways(self) -> float:
        """The same, until the surge has also swung back."""
        return max(self.first_crest, 0.85 * self.slowed, self.filling)


def plant_periods(plant: Plant) -> Periods:
    """With the units at rest, the valves in line open and the lakes at their usual levels."""
    model = Model(plant, loose_grid(plant))
    state = model.blank_state()
    for name, valve in plant.all(Valve).items():
        state[model.input_slot(f"{name}.opening")] = float(len(valve.nodes) == 2)
    model.settle(state, check=False)
    longest = dict.fromkeys(Periods._fields, 0.0)
    for mode in natural_modes(model, state, most=len(plant.elements)):
        tank = isinstance(plant.elements[mode.element], SurgeTank | AirCushion)
        sort = "hammer" if not mode.surge else "surge" if tank else "basin"
        longest[sort] = max(longest[sort], mode.period)
        if sort == "surge":
            levels, areas, _ = storage_table(plant, plant.all(Storage)[mode.element])
            area = np.interp(state[model.slots[f"{mode.element}.level"]], levels, areas)
            slowed = mode.period * (1 + math.sqrt(areas.max() / area)) / 2
            longest["slowed"] = max(longest["slowed"], slowed)
    if any(isinstance(part, Forebay | Gallery) for part in plant.elements.values()):
        longest["filling"] = min(max(0.3 * longest["basin"], _FILLING[0]), _FILLING[1])
    longest["reflection"] = max(reflection_times(plant).values(), default=0.0)
    return Periods(**longest)
