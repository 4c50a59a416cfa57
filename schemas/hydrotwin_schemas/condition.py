"""What a plant file says about asset condition."""

from hydrotwin_schemas.fields import PositiveRatio, Pressure, Section
from hydrotwin_schemas.units import Dimension

# Signals may measure these on `water`, although the hydraulic model does not compute them.
WATER_READINGS: dict[str, Dimension] = {"turbidity": Dimension.TURBIDITY}


class Fatigue(Section):
    """How a pipe's wall tires."""

    detail_category: Pressure
    """The stress range that the weld bears for two million cycles, after EN 1993-1-9."""
    stress_concentration: PositiveRatio = 1.0
    """Multiplies the hoop stress."""
    cutoff: bool = True
    """Ignore ranges below the cut-off limit at 10⁸ cycles."""


class ConditionSettings(Section):
    """Asset condition."""
