"""A model with long steps: cheap enough to try many timings and many members."""

from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.surfaces import Forebay
from hydrotwin_schemas.elements.valves import Stroked
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.grid import loose_grid, travel_times
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.studies.manoeuvres import closing_time, starting_time
from hydrotwin_solvers.studies.periods import Periods

_STEPS_IN_A_SURGE = 300
_STEPS_IN_A_STROKE = 10
_STEPS_IN_A_STARTING_TIME = 6
_LONGEST_STEP = 2.0
_HEADROOM = 1.1
_DRAINING_REACHES = 8


def coarse_model(plant: Plant, periods: Periods, shortest_step: float) -> Model:
    """It follows surges and strokes. Short pipes become rigid columns, which have no hammer."""
    steps = [_LONGEST_STEP, periods.surge / _STEPS_IN_A_SURGE]
    steps += [closing_time(gate) / _STEPS_IN_A_STROKE for gate in plant.all(Stroked).values()]
    steps += [starting_time(u) / _STEPS_IN_A_STARTING_TIME for u in plant.all(Machine).values()]
    steps += [
        travel_times(plant)[basin.drains_into] / _DRAINING_REACHES
        for basin in plant.all(Forebay).values()
        if basin.drains_into
    ]
    step = max(min(filter(None, steps)), shortest_step)
    return Model(plant, loose_grid(plant, step, headroom=_HEADROOM))
