"""What a plant file says about asset condition."""

from datetime import UTC, date, datetime, tzinfo
from typing import TYPE_CHECKING, Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hydrotwin_schemas.condition_fatigue import Fatigue
from hydrotwin_schemas.condition_sediment import SedimentSettings
from hydrotwin_schemas.condition_units import UnitCondition
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.fields import (
    Distance,
    Duration,
    Efficiency,
    Frequency,
    Length,
    Level,
    Name,
    NonNegativeRatio,
    Power,
    Section,
)
from hydrotwin_schemas.units import Dimension

if TYPE_CHECKING:
    from hydrotwin_schemas.plant import Plant

__all__ = ["WATER_READINGS", "ConditionSettings", "Fatigue", "FrequencyControl", "Inspection"]

# Signals may measure these on `water`, although the hydraulic model does not compute them.
WATER_READINGS: dict[str, Dimension] = {
    "turbidity": Dimension.TURBIDITY,
    "upstream_turbidity": Dimension.TURBIDITY,
    "acoustic_amplitude": Dimension.RATIO,
    "mixture_density": Dimension.DENSITY,
    "concentration": Dimension.DENSITY,
    "volume_concentration": Dimension.RATIO,
    "particle_size": Dimension.LENGTH,
    "temperature": Dimension.TEMPERATURE,
}


def _time_zone(name: str) -> tzinfo:
    try:
        return UTC if name == "UTC" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"'{name[:60]}' is no time zone: write it like Europe/Zurich") from None


def _check_time_zone(name: str) -> str:
    _time_zone(name)
    return name


def _parse_day(given: Any) -> date:
    try:
        day = date.fromisoformat(str(given))
    except ValueError:
        raise ValueError(f"'{str(given)[:40]}' is no day: write it like 2026-03-31") from None
    if day.year < 1970:
        raise ValueError("must be in 1970 or later; older findings belong in the starting values")
    return day


class Inspection(Section):
    """What was found or done. It replaces the counted value, and counting goes on from there."""

    element: Name
    """The pipe or unit."""
    day: Annotated[date, BeforeValidator(_parse_day)] | None = None
    """As 2026-03-31; what was counted after this day is kept. Required in a plant file."""
    damage: NonNegativeRatio | None = None
    """The share of life that is used; 0 for a new part."""
    position: Distance | None = None
    """On a pipe, `damage` applies to the nearest section only. Without it, to all."""
    crack_depth: Length | None = None
    """Of the pipe's `crack`."""
    erosion: Annotated[dict[Name, Distance], Field(max_length=50)] = {}
    """Depths, by the names of the unit's erosion laws."""
    recoated: bool = False
    """Erosion and the coating's budget start again."""
    new_reference: bool = False
    """Learn the efficiency curve anew, as after a repair or a change of sensor."""
    note: Annotated[str, Field(max_length=2000)] = ""
    """For the record."""

    def check_against(self, plant: "Plant") -> None:
        from hydrotwin_schemas.condition_checks import check_inspection

        check_inspection(self, plant)


class FrequencyControl(Section):
    """The test by which a unit qualifies for frequency control."""

    full_deviation: Annotated[Frequency, Field(gt=0, le=5)] = 0.2
    """The deviation of frequency at which the whole reserve is due."""
    half_within: Duration = 15.0
    """When half of the reserve is due."""
    full_within: Duration = 30.0
    """When all of it is due."""
    hold: Annotated[Duration, Field(le=14400)] = 900.0
    """For how long it must then be held."""
    tolerance: Annotated[Efficiency, Field(le=0.5)] = 0.05
    """The share of the reserve that may be lacking."""
    power: dict[Name, Power] = {}
    """By unit, the power about which it regulates. Without it, 60% of the rated power."""

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if not self.half_within <= self.full_within <= 600:
            cause = "must lie between half_within and 10 min"
            raise InputError(cause, path=("full_within",))
        return self


class ConditionSettings(Section):
    """Asset condition. Hours, starts, travel and a pipe's `fatigue` are counted without it."""

    time_zone: Annotated[str, AfterValidator(_check_time_zone)] = "UTC"
    """Where days begin, such as Europe/Zurich."""
    currency: Annotated[str, Field(max_length=10)] = ""
    """Of all costs and prices, such as EUR."""
    units: dict[Name, UnitCondition] = {}
    """By the id of a turbine or pump."""
    sediment: SedimentSettings | None = None
    """Follow the sediment in the water."""
    lowest_levels: dict[Name, Level] = {}
    """By forebay or gallery: the level down to which its storage may be used. Without it, its
    bottom. The units' lowest heads apply as well."""
    frequency_control: FrequencyControl = Field(default_factory=FrequencyControl)
    """For the study of frequency control."""
    inspections: Annotated[tuple[Inspection, ...], Field(max_length=1000)] = ()
    """Each is applied once, when its day is over."""

    def unit(self, name: str) -> UnitCondition:
        return self.units.get(name) or UnitCondition()

    def day_of(self, t: float) -> date:
        return datetime.fromtimestamp(max(t, 0.0), _time_zone(self.time_zone)).date()

    def start_of(self, day: date) -> float:
        return datetime(day.year, day.month, day.day, tzinfo=_time_zone(self.time_zone)).timestamp()

    def check_against(self, plant: "Plant") -> None:
        # The checks know the elements, which in turn know `Fatigue`.
        from hydrotwin_schemas.condition_checks import check_condition

        check_condition(self, plant)
