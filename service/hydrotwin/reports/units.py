"""SI values as an engineer reads them."""

import math
from datetime import UTC, datetime
from typing import NamedTuple

from hydrotwin_schemas.address import Address
from hydrotwin_schemas.units import Dimension


class Unit(NamedTuple):
    """shown = SI × factor + shift."""

    symbol: str
    factor: float = 1.0
    shift: float = 0.0
    finest: int | None = None
    """Decimals beyond which a value is only the solver's rounding."""


AnyUnit = Unit | Dimension | Address | str
"""A dimension or an address takes its usual unit; a text labels values that are shown as given."""

STRESS = Unit("MPa", 1e-6)
HOURS = Unit("h", 1 / 3600)

_USUAL = {
    Dimension.RATIO: Unit("%", 100),
    Dimension.PRESSURE: Unit("bar", 1e-5, finest=3),
    Dimension.LENGTH: Unit("m", finest=4),
    Dimension.FLOW: Unit("m³/s", finest=4),
    Dimension.POWER: Unit("MW", 1e-6, finest=3),
    Dimension.TORQUE: Unit("kN m", 1e-3, finest=3),
    Dimension.ROTATION: Unit("rpm", 30 / math.pi, finest=2),
    Dimension.INERTIA: Unit("t m²", 1e-3),
    Dimension.ANGLE: Unit("°", 180 / math.pi),
    Dimension.TEMPERATURE: Unit("°C", 1, -273.15),
}
_POWERS = str.maketrans("235", "²³⁵")


def shown_unit(unit: AnyUnit) -> Unit:
    if isinstance(unit, Unit):
        return unit
    if isinstance(unit, str):
        return Unit(unit)
    if isinstance(unit, Address):
        return STRESS if unit.quantity == "stress" else shown_unit(unit.dimension)
    if unit is Dimension.STRICKLER:
        return Unit(unit.value)
    return _USUAL.get(unit) or Unit(unit.value.translate(_POWERS))


def number(value: float, decimals: int | None = None) -> str:
    """Four significant digits; five from 1000 up, where levels need their decimetre."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    size = abs(value)
    if decimals is None and size and not 1e-3 <= size < 1e9:
        text = f"{value:.3g}"
    else:
        if decimals is None:
            decimals = 0 if not size or size >= 1e4 else max(1, 3 - math.floor(math.log10(size)))
        text = f"{round(value, decimals) + 0.0:.{decimals}f}"
    return text.replace("-", "−")


def figure(value: float, unit: AnyUnit, decimals: int | None = None) -> str:
    """An SI value in its usual unit, without the unit's symbol."""
    _, factor, shift, finest = shown_unit(unit)
    shown = value * factor + shift
    if decimals is None and finest is not None and abs(shown) < 10.0 ** (3 - finest):
        decimals = finest if round(shown, finest) else 0
    return number(shown, decimals)


def quantity(value: float, unit: AnyUnit, decimals: int | None = None) -> str:
    """An SI value in its usual unit, such as '48.31 bar'."""
    text = figure(value, unit, decimals)
    return text if math.isnan(value) else f"{text} {shown_unit(unit).symbol}".strip()


def moment(t: float) -> str:
    """Unix seconds as a date and time."""
    return datetime.fromtimestamp(t, UTC).strftime("%Y-%m-%d %H:%M:%S UTC")
