"""What the twin reports about the plant's condition. Times are Unix seconds.

Damage is the share of a life that is used. Null means unknown, and never zero.
"""

import csv
import io
from typing import Literal

from pydantic import BaseModel, ConfigDict

from hydrotwin_schemas.condition_sediment import SedimentSource
from hydrotwin_schemas.condition_units import Mode

Table = Literal["day", "month", "mode"]


class Figures(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True, defer_build=True)


class Tally(Figures):
    """What one pipe or unit went through in one operating mode."""

    period: str
    """A day as 2026-03-31, a month as 2026-03, or `all`. Without dates: `day 1`, `month 1`."""
    element: str
    mode: Mode
    """A unit's own; for a pipe, the plant's."""
    hours: float
    coverage: float
    """The share of the whole period, since counting began, that was counted in any mode."""
    damage: float | None = None
    """At a pipe's worst section, or of a runner with a damage chart."""
    starts: int | None = None
    stops: int | None = None
    trips: int | None = None
    reversals: int | None = None
    strokes: float | None = None
    energy_mwh: float | None = None
    """Negative for pumping."""
    sediment_t: float | None = None
    particle_load: float | None = None
    """In h·g/l."""
    cost: float | None = None
    """A unit's includes its share of the pipes' cost."""


class SectionDamage(Figures):
    position_m: float
    damage: float
    """With the starting value and inspections."""
    counted: float
    """By the twin alone."""
    cycles: float
    largest_range_pa: float


class CostlyEvent(Figures):
    start: float
    end: float
    mode: Mode
    damage: float
    position_m: float
    stress_range_pa: float
    event: str | None
    """The id of the recorded event at that time, if there is one."""


class CrackGrowth(Figures):
    position_m: float
    depth_m: float
    critical_depth_m: float
    remaining_years: float | None


class PipeFatigue(Figures):
    damage: float
    """At the worst section."""
    worst_position_m: float
    remaining_years: float | None
    """Until the first section reaches a damage of 1, if the counted time is typical."""
    sections: list[SectionDamage]
    costliest: list[CostlyEvent]
    crack: CrackGrowth | None


class ZoneHours(Figures):
    name: str
    load: tuple[float, float]
    head_m: tuple[float, float] | None
    harmful: bool
    hours: float


class ChartCell(Figures):
    """Time on the grid in a cell 5% of the rated power wide and 2% of the rated head high."""

    load: tuple[float, float]
    head_m: tuple[float, float]
    hours: float


class Start(Figures):
    """From the first movement until one surge period, of 2 to 10 min, after synchronising."""

    t: float
    run_up_s: float | None
    """Until the breaker closed; null where no signal shows that."""
    pumping: bool
    damage: float | None
    against_closed_valve_s: float | None
    """A pump's time above 90% of its speed with no flow."""


class ActuatorWear(Figures):
    reversals: int
    strokes: float
    """The distance travelled, in full strokes."""
    dead_band: float
    """Smaller movements are taken for noise."""


class UnitCosts(Figures):
    total: float
    per_start: float | None
    """Of a start and the stop that follows it."""
    start_items: dict[str, float]
    per_hour: dict[Mode, float]


class EfficiencyDay(Figures):
    day: str
    change: float
    """Against the reference curve; −0.005 is a loss of half a point."""
    uncertainty: float
    """Two standard deviations."""
    minutes: int
    status: Literal["provisional", "final", "outlier"]


class RampTest(Figures):
    """A slow ramp up and down again, found in the unit's running."""

    start: float
    end: float
    efficiency: float
    """The mean over the range of power, with equal weights."""
    change: float | None
    """Against the first valid test, over the range that they share."""
    curve: list[tuple[float, float]]
    """Power at the rated head in W, and efficiency index."""
    flow_cubic: list[float]
    """Flow at the rated head in m³/s over opening, highest power first."""
    failed_checks: list[str]
    valid: bool


class EfficiencyTrend(Figures):
    index: float | None
    """In the last steady minute. Only its changes have meaning."""
    flow_from: str
    """The flow signal, or `opening` where there is none."""
    change: float | None
    """Over the last running days."""
    uncertainty: float | None
    reference: list[tuple[float, float]]
    """Power at the rated head in W, and efficiency index."""
    days: list[EfficiencyDay]
    ramp_tests: list[RampTest]


class Erosion(Figures):
    depth_m: float
    low_m: float
    high_m: float
    coating_left: float | None
    """The share of the coating's budget that remains."""


class UnitTotals(Figures):
    """With the starting values."""

    mode: Mode | None
    running_hours: float
    starts: int
    stops: int
    trips: int
    damage: float | None
    remaining_years: float | None
    lowest_head_m: float | None
    zones: list[ZoneHours]
    chart: list[ChartCell]
    recent_starts: list[Start]
    costs: UnitCosts | None
    efficiency: EfficiencyTrend | None
    sediment_t: float | None
    particle_load: float | None
    """In h·g/l, since the last coating."""
    erosion: dict[str, Erosion]


class SedimentState(Figures):
    concentration_g_l: float | None
    source: SedimentSource | None
    readings_g_l: dict[SedimentSource, float]
    """What each source makes of the last minute, in its range or not."""
    water_density: float | None
    """In kg/m³, as given to the model."""
    load_t: float
    coverage: float
    """The share of the time for which the concentration was known."""
    break_even_g_l: float | None
    shutdown_above_g_l: float | None
    advice: Literal["run", "prepare", "drawdown", "shut_down"] | None


class Hold(Figures):
    power_w: float
    seconds: float | None
    """Null where the inflow alone sustains the power."""
    limit: Literal["level", "head", "capacity"] | None
    """What ends it: the lowest level, a unit's lowest safe head, or full opening."""


class StorageReserve(Figures):
    level_m: float
    inflow_m3s: float
    usable_m3: float
    holds: list[Hold]
    """For the power asked for or else the present one, then for quarters of the rated power."""


class AppliedInspection(Figures):
    t: float
    by: str | None
    """Null for one from the plant file."""
    inspection: dict[str, object]


class ConditionReport(Figures):
    format: Literal[1] = 1
    since: float | None
    t: float | None
    """Of the last frame."""
    counted_hours: float
    uncertain_hours: float
    """The part of them in which the twin was uncertain, and counted only clear swings."""
    coverage: float
    """The share of the time between `since` and `t` that was counted."""
    currency: str
    pipes: dict[str, PipeFatigue]
    units: dict[str, UnitTotals]
    actuators: dict[str, ActuatorWear]
    """By address, such as `unit1.opening`."""
    sediment: SedimentState | None
    storage: dict[str, StorageReserve]
    by_mode: list[Tally]
    by_day: list[Tally]
    """The last 100 days."""
    by_month: list[Tally]
    inspections: list[AppliedInspection]
    notes: list[str]
    """What is not computed, and what it would need."""

    def csv(self, by: Table = "day") -> str:
        text = io.StringIO()
        writer = csv.DictWriter(text, list(Tally.model_fields), lineterminator="\n")
        writer.writeheader()
        writer.writerows(row.model_dump() for row in getattr(self, f"by_{by}"))
        return text.getvalue()
