"""What a plant file says about the condition of one turbine or pump."""

from itertools import pairwise
from typing import Annotated, Literal, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from hydrotwin_schemas.condition_fatigue import Money
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.fields import (
    Duration,
    Efficiency,
    Fraction,
    Length,
    Measure,
    Name,
    NonNegativeRatio,
    PositiveRatio,
    Power,
    Ratio,
    Section,
    Time,
    rising,
)
from hydrotwin_schemas.units import Dimension

# Stored with the totals, so the names never change. Where units differ, the plant's mode is the
# last of theirs in this order. Only a plant is ever in `short_circuit`.
Mode = Literal[
    "standstill",
    "idling",
    "condensing",
    "generating",
    "regulating",
    "pumping",
    "short_circuit",
    "starting",
    "stopping",
    "tripping",
]


def _check_rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if any(after <= before for before, after in pairwise(values)):
        raise ValueError("each value must be larger than the one before")
    return values


T = TypeVar("T")
Span = Annotated[tuple[T, T], AfterValidator(_check_rising)]
Axis = Annotated[
    tuple[Ratio, ...], Field(min_length=2, max_length=200), AfterValidator(_check_rising)
]
Count = Annotated[int, Field(ge=0, lt=10**15)]


class Zone(Section):
    """A part of the operating range, while the unit is on the grid."""

    load: Span[Ratio]
    """From and to, as shares of the rated power; negative where a pump-turbine pumps."""
    head: Span[Length] | None = None
    """From and to, where the zone depends on the net head."""
    longest_stay: Time | None = None
    """Marks the zone as harmful: staying for longer raises an alert."""


class DamageChart(Section):
    """The share of a runner's life that an hour uses. Linear between points and held outside."""

    opening: Axis | None = None
    """The openings of the columns."""
    load: Axis | None = None
    """In place of `opening`: the columns' shares of the rated power."""
    speed: Axis | None = None
    """The rows' shares of the rated speed. Without it there is one row, for while it runs."""
    damage_per_hour: tuple[tuple[NonNegativeRatio, ...], ...]
    """One row for each speed."""

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if (self.opening is None) == (self.load is None):
            raise InputError("give either 'opening' or 'load'")
        rows, columns = len(self.speed or [1]), len(self.opening or self.load or ())
        if len(self.damage_per_hour) != rows:
            cause = f"needs {rows} row{'s, one for each speed' if self.speed else ''}"
            raise InputError(cause, path=("damage_per_hour",))
        for row, values in enumerate(self.damage_per_hour):
            if len(values) != columns:
                cause = f"has {len(values)} values for {columns} columns"
                raise InputError(cause, path=("damage_per_hour", row))
        return self


class Costs(Section):
    """Prices, in the plant's `currency`. Nothing is costed that has no entry."""

    per_start: dict[Name, Money] = {}
    """Items of your own naming, such as labour, water, failure risk and wear of the valve."""
    per_trip: Money = 0.0
    """For each trip."""
    per_hour: dict[Mode, Money] = {}
    """By operating mode. `regulating` without an entry costs as much as `generating`."""
    per_reversal: Money = 0.0
    """For each change of direction of the guide vanes or needles."""
    per_stroke: Money = 0.0
    """For travel that adds up to one full stroke."""
    runner: Money = 0.0
    """What a damage of 1 on the `damage_chart` costs."""


class EfficiencySettings(Section):
    """The efficiency index, which needs a signal that measures the unit's power."""

    reference: Annotated[tuple[tuple[Power, Efficiency], ...], rising("power")] | None = None
    """Rows of power at the rated head and efficiency index. Without it, the curve is learnt."""
    learning_time: Duration = 86400.0
    """For how long after the first steady minute all running goes into the learnt curve."""
    drop: Annotated[float, Measure(Dimension.RATIO, above=0, most=0.2)] = 0.003
    """The loss of efficiency that raises an alert."""
    days: Annotated[int, Field(ge=1, le=60)] = 3
    """On how many running days in a row the loss must show."""


class ErosionLaw(Section):
    """After IEC 62364: depth = coefficient·K_m/size^p·max(0, w^x·PL − threshold).

    The velocity w is in m/s and the particle load PL in h·g/l.
    """

    coefficient: Length
    """K_f, or a coefficient calibrated on inspections."""
    velocity_exponent: Annotated[float, Field(ge=1, le=5)]
    """x, as the coefficient was calibrated with. IEC 62364 suggests 3.4."""
    velocity: Annotated[float, Measure(Dimension.VELOCITY, above=0, most=300)] | None = None
    """w. On a Pelton unit it follows from the rated head: the jet's, or half that in a bucket."""
    part: Literal["runner", "injector"] = "runner"
    """A Pelton runner's buckets share the load, in the ratio of injectors to buckets."""
    material_factor: PositiveRatio = 1.0
    """K_m, which is 1 for 13Cr4Ni steel."""
    size: Length = 1.0
    """The bucket's width or the runner's diameter."""
    size_exponent: Annotated[float, Field(ge=0, le=5)] = 0.0
    """p."""
    threshold: NonNegativeRatio = 0.0
    """The exposure w^x·PL that a coating takes before steel is lost."""
    coating: Length | None = None
    """In place of `threshold`: the thickness of the coating whose wear this law describes."""

    @model_validator(mode="after")
    def _check_budget(self) -> Self:
        if self.threshold and self.coating:
            raise InputError("give threshold or coating, not both", path=("coating",))
        if self.size_exponent and "size" not in self.model_fields_set:
            raise InputError("size_exponent needs the size", path=("size",))
        return self


class InitialTotals(Section):
    """What a unit had behind it when counting began."""

    running_time: Time = 0.0
    """On the grid."""
    starts: Count = 0
    """How many."""
    stops: Count = 0
    """How many, without trips."""
    trips: Count = 0
    """How many."""
    damage: NonNegativeRatio = 0.0
    """The share of the runner's life that was used."""
    reversals: Count = 0
    """Of the guide vanes or needles."""
    strokes: NonNegativeRatio = 0.0
    """Their travel, in full strokes."""
    particle_load: NonNegativeRatio = 0.0
    """In h·g/l, since the last coating."""


class UnitCondition(Section):
    """All is optional: without it, a unit's hours, starts and travel are counted."""

    zones: Annotated[dict[Name, Zone], Field(max_length=50)] = {}
    """By name. They may overlap. Without any, hours are counted in five bands of load."""
    damage_chart: DamageChart | None = None
    """From the runner's maker or from strain measurements."""
    lowest_head: Length | None = None
    """The lowest safe net head. For a Pelton unit with `buckets`, it is 5% above the cliff."""
    dead_band: Fraction | None = None
    """Smaller movements of the opening are not counted. Without it, it follows from the noise."""
    costs: Costs | None = None
    """Prices for starts, hours and wear."""
    efficiency: EfficiencySettings = Field(default_factory=EfficiencySettings)
    """The reference curve, and when to raise an alert."""
    erosion: dict[Name, ErosionLaw] = {}
    """By the name of the place that wears, such as `splitter_height`."""
    initial: InitialTotals = Field(default_factory=InitialTotals)
    """Starting values, which are added to what is counted."""
