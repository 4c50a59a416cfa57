"""Limits in the words and units of a control room."""

import math

from hydrotwin_schemas.units import Dimension
from hydrotwin_solvers.alerts.limits import Limit

# The unit, its size in SI, and the format.
_SPOKEN = {
    Dimension.LENGTH: (" m", 1.0, ".2f"),
    Dimension.PRESSURE: (" bar", 1e5, ".2f"),
    Dimension.ROTATION: (" rpm", math.pi / 30, ".1f"),
    Dimension.POWER: (" MW", 1e6, ".2f"),
    Dimension.FREQUENCY: (" Hz", 1.0, ".3f"),
    Dimension.RATIO: ("%", 0.01, ".1f"),
    Dimension.FLOW: (" m³/s", 1.0, ".4g"),
}
_BOUND_NAMES = {
    "overflow": "above the overflow level of",
    "spill": "above the weir at",
    "air_intake": "where air enters below",
    "pressure": "above the design pressure of",
    "vapour": "near vapour, below",
    "overspeed": "above the highest design speed of",
}
# The SI units as they end the keys of an alert's details.
_SUFFIXES = {
    Dimension.RATIO: "",
    Dimension.FLOW: "_m3s",
    Dimension.ROTATION: "_rad_s",
    Dimension.VELOCITY: "_m_s",
    Dimension.DENSITY: "_kg_m3",
    Dimension.TORQUE: "_nm",
}


def spell(value: float, dimension: Dimension, quantity: str = "") -> str:
    unit, size, form = _SPOKEN.get(dimension, (f" {dimension.value}", 1.0, ".5g"))
    if quantity == "stress":
        unit, size, form = " MPa", 1e6, ".1f"
    return f"{value / size:{form}}{unit}"


def name_quantity(limit: Limit, position: float | None) -> str:
    """Such as 'the pressure in penstock at 450 m'."""
    quantity = limit.quantity.replace("_", " ")
    if position is None:
        return f"the {quantity} of {limit.subject}"
    return f"the {quantity} in {limit.subject} at {position:.0f} m"


def name_bound(limit: Limit, bound: float) -> str:
    """Such as 'above the design pressure of 62.00 bar'."""
    value = spell(bound, limit.dimension, limit.quantity)
    if limit.rule is None:
        return f"{_BOUND_NAMES[limit.aspect]} {value}"
    return f"{limit.side} the {value} of the rule {limit.aspect.removeprefix('rule:')}"


def details(limit: Limit, position: float | None, /, **values: float) -> dict[str, float | str]:
    """An alert's details, with the SI unit in each key."""
    suffix = _SUFFIXES.get(limit.dimension, f"_{limit.dimension.value.lower()}")
    place = {} if position is None else {"position_m": position}
    measures = {f"{name}{suffix}": float(value) for name, value in values.items()}
    return {"address": limit.address(position), **place, **measures}
