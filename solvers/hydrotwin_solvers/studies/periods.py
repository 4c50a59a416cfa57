"""How long a plant's transients last, for choosing how long to watch or simulate them."""

from typing import NamedTuple

from hydrotwin_schemas.elements.surfaces import AirCushion, SurgeTank
from hydrotwin_schemas.elements.valves import Valve
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.grid import loose_grid
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.modes import natural_modes


class Periods(NamedTuple):
    """The longest of each sort, in seconds; zero where the plant has none."""

    hammer: float
    surge: float
    """Of a surge tank."""
    basin: float
    """Of a forebay or gallery against another free surface."""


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
    return Periods(**longest)
