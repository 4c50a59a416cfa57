"""The filter's grid, which follows the frame rate."""

import math
import statistics

from hydrotwin_schemas.elements.surfaces import Forebay
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.grid import loose_grid, travel_times, usual_step
from hydrotwin_solvers.hydraulics.model import Model

# Wave speeds may be learnt up to this share of the drawings'.
HEADROOM = 1.12
_USUAL_REACHES, _FEWEST_REACHES = 160, 40
# Waves that are much shorter than a frame can be neither driven nor seen.
_STEPS_A_FRAME = 16
_FINE_STEP, _COARSE_STEP = 0.0125, 0.02
_INTERVALS = 15


def time_step(plant: Plant, period: float) -> float:
    """A whole number of steps fills a frame, since a shortened step smears waves."""
    usual = usual_step(plant, _USUAL_REACHES)
    coarsest = max(usual_step(plant, _FEWEST_REACHES), _COARSE_STEP)
    step = max(
        usual, min(period / _STEPS_A_FRAME, coarsest), min(2 * period / _STEPS_A_FRAME, _FINE_STEP)
    )
    for basin in plant.all(Forebay).values():
        if basin.drains_into:
            step = min(step, travel_times(plant)[basin.drains_into] / (3.01 * HEADROOM))
    return max(period / math.ceil(period / step - 1e-6), step / 4)


def model_for(plant: Plant, period: float) -> Model:
    return Model(plant, loose_grid(plant, time_step(plant, period), headroom=HEADROOM))


class Pace:
    """The usual time between frames."""

    def __init__(self) -> None:
        self.period, self.known = 0.1, False
        self.intervals: list[float] = []

    def changes(self, dt: float) -> bool:
        """Note an interval. Returns whether the period is now another."""
        self.intervals.append(dt)
        if self.known and len(self.intervals) < _INTERVALS:
            return False
        # Rounding removes the noise of Unix times.
        lately = float(f"{min(statistics.median(self.intervals), 60.0):.3g}")
        other = lately != self.period and not (self.known and 0.6 < lately / self.period < 1.6)
        self.period, self.known, self.intervals = lately if other else self.period, True, []
        return other
