"""A pipe's `fatigue` entry."""

import re
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, model_validator

from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.fields import (
    VALUE_OR_LIST,
    Distance,
    Fraction,
    Length,
    NonNegativeRatio,
    PositiveRatio,
    Pressure,
    Section,
    rising,
)
from hydrotwin_schemas.units import Dimension, parse_quantity

Money = Annotated[float, Field(ge=0, lt=1e15)]

_ROOT = re.compile(r"(.*?)[ *·]*(?:√(mm?)|sqrt\((mm?)\)|(mm?)\^(?:0\.5|\(?1/2\)?))\s*")


def _parse_intensity(given: Any) -> float:
    match = _ROOT.fullmatch(given[:80]) if isinstance(given, str) else None
    if match is None:
        raise ValueError("give a stress intensity with its unit, such as '6 MPa m^0.5'")
    value = parse_quantity(match[1], Dimension.PRESSURE)
    if value < 0:
        raise ValueError(f"must not be negative, as {given} is")
    return value * 1e-3**0.5 if "mm" in match.groups()[1:] else value


StressIntensity = Annotated[
    float,
    PlainValidator(_parse_intensity, json_schema_input_type=str),
    PlainSerializer(lambda value: f"{value!r} Pa m^0.5"),
]


def _check_curve(rows: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    rows = tuple(sorted(rows))
    if any(low[0] == high[0] or low[1] <= high[1] for low, high in pairwise(rows)):
        raise ValueError("a larger stress range must be borne for fewer cycles")
    return rows


StressCurve = Annotated[
    tuple[tuple[Pressure, PositiveRatio], ...],
    Field(min_length=2, max_length=50),
    AfterValidator(_check_curve),
]
DamageProfile = Annotated[
    NonNegativeRatio | Annotated[tuple[tuple[Distance, NonNegativeRatio], ...], rising("distance")],
    VALUE_OR_LIST,
]


class Crack(Section):
    """A known or assumed crack, which grows by Walker's law: da/dN = C·(ΔK/(1 − R)^(1−γ))^m."""

    position: Distance
    """From the pipe's start."""
    depth: Length
    """When counting began."""
    critical_depth: Length
    """At which the wall is taken to fail."""
    geometry_factor: PositiveRatio
    """Y in ΔK = Y·Δσ·√(πa). The stress already includes `stress_concentration`."""
    growth_rate: Length
    """C: the growth in one cycle at R = 0 and ΔK = 1 MPa·√m."""
    exponent: Annotated[float, Field(ge=1, le=10)]
    """m."""
    walker_exponent: Fraction
    """γ. At 1 the stress ratio has no effect, which is Paris's law."""
    threshold: StressIntensity = 0.0
    """Cycles with a smaller ΔK do nothing. Written as `6 MPa m^0.5`."""

    @model_validator(mode="after")
    def _check_depths(self) -> Self:
        if self.critical_depth <= self.depth:
            raise InputError("must be more than the depth", path=("critical_depth",))
        return self


class Fatigue(Section):
    """How a pipe's wall tires."""

    detail_category: Pressure | None = None
    """The stress range that the weld bears for two million cycles, after EN 1993-1-9."""
    curve: StressCurve | None = None
    """In place of `detail_category`: rows of stress range and cycles to failure, with straight
    lines between them on logarithmic axes."""
    stress_concentration: PositiveRatio = 1.0
    """Multiplies the hoop stress."""
    partial_factor: PositiveRatio = 1.0
    """The safety factor γ_Mf, by which the curve's stress ranges are divided."""
    cutoff: bool = True
    """Ignore ranges below the cut-off limit at 10⁸ cycles, or below the smallest range of `curve`.
    Otherwise the last slope continues."""
    ignore_below: Fraction = 0.0
    """Ignore swings smaller than this share of `max_pressure`. EN 13445-3 allows 5%."""
    ultimate_strength: Pressure | None = None
    """Correct for mean stress after Goodman."""
    mean_stress_sensitivity: Fraction | None = None
    """Correct for mean stress by the three-part Haigh diagram with this slope M."""
    initial_damage: DamageProfile = 0.0
    """Miner's sum before counting began: one value, or rows of distance and value."""
    replacement_cost: Money | None = None
    """What a damage of 1 at the worst section costs."""
    crack: Crack | None = None
    """Follow the growth of a crack."""

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        if (self.detail_category is None) == (self.curve is None):
            raise InputError("give either detail_category or curve")
        if self.ultimate_strength is not None and self.mean_stress_sensitivity is not None:
            cause = "give ultimate_strength or mean_stress_sensitivity, not both"
            raise InputError(cause, path=("mean_stress_sensitivity",))
        return self

    def check_on(self, length: float, has_max_pressure: bool) -> None:
        """Faults that show only beside the pipe's other keys."""
        if self.crack and self.crack.position > length:
            cause = f"the pipe is only {length:g} m long"
            raise InputError(cause, path=("fatigue", "crack", "position"))
        if self.ignore_below and not has_max_pressure:
            cause = "this needs the pipe's max_pressure"
            raise InputError(cause, path=("fatigue", "ignore_below"))
