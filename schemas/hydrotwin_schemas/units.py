"""Units as people write them, turned into SI at the file boundary."""

import math
import re
from enum import Enum
from functools import cache, lru_cache
from typing import Any, NamedTuple


class Dimension(Enum):
    """What a quantity measures. The value is its SI unit."""

    RATIO = "1"
    LENGTH = "m"
    AREA = "m2"
    VOLUME = "m3"
    TIME = "s"
    VELOCITY = "m/s"
    ACCELERATION = "m/s2"
    FLOW = "m3/s"
    PRESSURE = "Pa"
    POWER = "W"
    TORQUE = "N m"
    ROTATION = "rad/s"
    FREQUENCY = "Hz"
    INERTIA = "kg m2"
    DENSITY = "kg/m3"
    LOSS = "s2/m5"
    VISCOSITY = "m2/s"
    ANGLE = "rad"
    TEMPERATURE = "K"
    TURBIDITY = "FNU"
    STRICKLER = "m^(1/3)/s"


class Conversion(NamedTuple):
    """SI = factor × value + shift."""

    factor: float
    shift: float = 0.0


_WATER_COLUMN = 9806.65
_TURN = 2 * math.pi

# pint takes half a second to start, so the usual spellings are answered from here.
_USUAL: dict[Dimension, dict[str, float]] = {
    Dimension.RATIO: {"": 1, "%": 0.01, "-": 1, "percent": 0.01, "pu": 1, "p.u.": 1},
    Dimension.LENGTH: {"mm": 1e-3, "cm": 0.01, "km": 1e3, "um": 1e-6, "masl": 1, "m a.s.l.": 1},
    Dimension.TIME: {"ms": 1e-3, "min": 60, "h": 3600, "d": 86400},
    Dimension.FLOW: {"l/s": 1e-3, "m3/h": 1 / 3600, "cfs": 0.3048**3},
    Dimension.PRESSURE: {
        "kPa": 1e3,
        "MPa": 1e6,
        "GPa": 1e9,
        "bar": 1e5,
        "barg": 1e5,
        "mH2O": _WATER_COLUMN,
        "mWC": _WATER_COLUMN,
        "mWS": _WATER_COLUMN,
    },
    Dimension.POWER: {"kW": 1e3, "MW": 1e6},
    Dimension.TORQUE: {"Nm": 1, "kNm": 1e3, "kN m": 1e3},
    # Engineers mean turns by 1/min and 1/s, where pint would mean radians.
    Dimension.ROTATION: {
        **dict.fromkeys(
            ["rpm", "RPM", "1/min", "min-1", "min^-1", "U/min", "r/min", "rev/min"], _TURN / 60
        ),
        **dict.fromkeys(["1/s", "s-1", "s^-1", "rev/s", "Hz"], _TURN),
    },
    Dimension.FREQUENCY: {"mHz": 1e-3},
    Dimension.INERTIA: {"t m2": 1e3, "kgm2": 1, "tm2": 1e3},
    Dimension.DENSITY: {"g/l": 1, "mg/l": 1e-3},
    Dimension.ANGLE: {"deg": math.pi / 180, "°": math.pi / 180},
    Dimension.TURBIDITY: {"NTU": 1},
    Dimension.STRICKLER: {"": 1, "m1/3/s": 1, "m^1/3/s": 1},
}
UNITLESS = tuple(dimension for dimension, units in _USUAL.items() if "" in units)
# To pint a radian is a plain number, so it would confuse these.
_WITH_ANGLES = (Dimension.RATIO, Dimension.ANGLE, Dimension.ROTATION, Dimension.FREQUENCY)
_SUPERSCRIPTS = str.maketrans("²³⁵µμ−·", "235uu- ")
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?) ?(.*)", re.ASCII)
# Names with small powers and nothing else, since pint evaluates whatever it is given.
_FACTOR = r"[A-Za-z°%][A-Za-z_]*(?:\^?-?[1-9])?"
_SAFE_UNIT = re.compile(rf"(?:1|{_FACTOR})(?:(?: ?[/*] ?| ){_FACTOR}){{0,4}}")


def _tidy(text: str) -> str:
    return " ".join(text.translate(_SUPERSCRIPTS).replace("**", "^").split())


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _for_pint(unit: str) -> str:
    return re.sub(r"(?<=[A-Za-z])\^?(-?\d)", r"**\1", unit)


@lru_cache(maxsize=256)
def conversion(unit: str, dimension: Dimension) -> Conversion:
    """How to turn a value in `unit` into SI. Raises ValueError if the unit does not fit."""
    unit = _tidy(unit)
    usual = {dimension.value: 1.0, **_USUAL.get(dimension, {})}
    if unit in usual:
        return Conversion(usual[unit])
    wanted = f"{dimension.name.lower()}, such as {' or '.join(list(filter(None, usual))[:3])}"
    if not unit:
        raise ValueError(f"the unit is missing: give a unit of {wanted}")
    # 'mW' and 'Mm' are valid, but in a power plant they are slips of the shift key.
    for spelling in usual:
        if spelling.lower() == unit.lower() and unit != spelling.replace("l", "L"):
            raise ValueError(f"letter case matters in units: did you mean '{spelling}'?")
    if dimension not in _WITH_ANGLES and len(unit) <= 40 and _SAFE_UNIT.fullmatch(unit):
        try:
            zero, one = (
                float(_registry().Quantity(x, _for_pint(unit)).to(_for_pint(dimension.value)).m)
                for x in (0.0, 1.0)
            )
            return Conversion(one - zero, zero)
        except Exception:  # pint's parser raises many unrelated types
            pass
    raise ValueError(f"'{unit[:40]}' is not a unit of {wanted}")


def parse_quantity(given: object, dimension: Dimension) -> float:
    """The SI value of a text such as '2.8 m'. Only the UNITLESS may go without a unit."""
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        example = "0.5" if dimension is Dimension.RATIO else f"'1 {dimension.value}'"
        raise ValueError(f"expected one value, such as {example}")
    text = _tidy(str(given))
    if re.match(r"[-+]?\d+[,'’]\d", text) or re.match(r"[-+]?\d+ \d{3}\b", text):
        raise ValueError(
            f"'{text[:40]}' is ambiguous: write a decimal point and no thousands separator"
        )
    match = _QUANTITY.fullmatch(text)
    if match is None:
        raise ValueError(f"'{text[:40]}' does not start with a number")
    factor, shift = conversion(match[2], dimension)
    value = float(match[1]) * factor + shift
    if not abs(value) < 1e15:
        raise ValueError(f"'{text[:40]}' is too large")
    return value
