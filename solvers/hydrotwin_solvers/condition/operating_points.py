"""Where a unit runs: its estimates as shares of the rated point."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrotwin_schemas.elements.machines import Machine, Pump
from hydrotwin_schemas.layout import Layout
from hydrotwin_solvers.assimilation.scales import sigma
from hydrotwin_solvers.condition.kernel.series import Vector

# Shares of the rated flow and speed.
_WET, TURNING = 0.01, 0.05


class Points(NamedTuple):
    """A unit's operating points, as shares of the rated one."""

    opening: Vector
    flow: Vector
    head: Vector
    speed: Vector
    load: Vector
    wet: NDArray[np.bool_]
    on_grid: NDArray[np.bool_]
    pumping: NDArray[np.bool_]


class PointReader:
    """Reads a unit's operating points from estimates."""

    def __init__(self, layout: Layout, name: str) -> None:
        plant, unit = layout.plant, layout.plant.all(Machine)[name]
        # The pump of a ternary unit has a clutch, and the motor is its turbine's.
        shaft = getattr(unit, "shaft", None) or name
        quantities = "opening", "flow", "net_head", "speed", "power", "breaker"
        self.addresses = [*(f"{name}.{quantity}" for quantity in quantities), f"{shaft}.breaker"]
        self._columns = [layout.index[address] for address in self.addresses]
        self._rated = np.array(
            [1, unit.rated_flow, unit.rated_head, unit.rated_speed, unit.rated_power, 1, 1]
        )
        self._is_pump = isinstance(unit, Pump)
        self._knows_breaker = bool(plant.signals_on(name, "breaker"))
        self._knows_speed = bool(
            plant.all(Machine)[shaft].inertia or plant.signals_on(name, "speed")
        )
        self._shut = 5 * max((sigma(plant, s) for s in plant.opening_signals(name)), default=0.0)

    def read(self, values: Vector) -> Points:
        """From a snapshot's values, or from rows of them."""
        return self.points(values[..., self._columns])

    def points(self, values: Vector) -> Points:
        """From the values of `addresses`."""
        opening, flow, head, speed, load, breaker, motor = (values / self._rated).T
        # The model takes the noise on a shut gate for water, and then for a closed breaker.
        wet = (opening > self._shut) & (abs(flow) > _WET)
        on_grid = (breaker > 0.5) & (motor > 0.5) & (wet | self._knows_breaker)
        pumping = (speed < 0) | self._is_pump
        if not self._knows_speed:
            speed = np.where(speed < 0, -1.0, 1.0) * (on_grid | wet)
        return Points(opening, flow * wet, head, speed, load, wet, on_grid, pumping)
