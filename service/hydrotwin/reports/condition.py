"""The plant's condition as sections of a report."""

from collections.abc import Iterator

from hydrotwin.reports.content import Axis, Bars, Cell, Column, Item, Line, Plot, Section, Table
from hydrotwin.reports.units import STRESS, Unit, number
from hydrotwin_schemas.condition_report import ConditionReport
from hydrotwin_schemas.units import Dimension

_POINTS = Unit("points", 100)


def condition_sections(report: ConditionReport) -> list[Section]:
    covered = f"These figures cover {report.coverage:.1%} of the time."
    sections = [
        Section("Fatigue", list(_fatigue(report))),
        Section("Running and wear", [covered, *_running(report), *report.notes]),
        Section("Efficiency", list(_efficiency(report))),
        Section("Sediment", list(_sediment(report))),
    ]
    return [section for section in sections if section.items]


def _fatigue(report: ConditionReport) -> Iterator[Item]:
    for name, pipe in report.pipes.items():
        note = f"At most {number(pipe.damage)}, at {pipe.worst_position_m:.0f} m. A life ends at 1"
        if pipe.remaining_years is not None:
            years = float(f"{pipe.remaining_years:.2g}")
            span = "over 1,000" if years > 1000 else f"{years:,g}"
            note += f", in {span} years if all time were like this"
        positions = [section.position_m for section in pipe.sections]
        line = Line("Damage", positions, [section.damage for section in pipe.sections])
        distance = Axis("Distance from its start", Dimension.LENGTH)
        yield Plot(name, distance, Axis("Damage"), [line], note=f"{note}.")
        first = report.since or 0.0
        yield Table(
            f"What cost {name} most",
            [
                *(Column(heading, Dimension.TIME, 0) for heading in ("From", "To")),
                "Mode",
                "Damage",
                Column("At", Dimension.LENGTH, 0),
                Column("Stress range", STRESS),
            ],
            [
                [e.start - first, e.end - first, e.mode, e.damage, e.position_m, e.stress_range_pa]
                for e in pipe.costliest[:5]
            ],
            empty="No swing did any damage.",
        )


def _running(report: ConditionReport) -> Iterator[Item]:
    if not report.units:
        return
    yield Table(
        "By operating mode",
        [
            "Unit",
            "Mode",
            "Hours",
            "Starts",
            "Stops",
            "Trips",
            "Reversals",
            "Strokes",
            "Damage",
            Column("Cost", report.currency),
        ],
        [
            [
                r.element,
                r.mode,
                r.hours,
                r.starts,
                r.stops,
                r.trips,
                r.reversals,
                r.strokes,
                r.damage,
                r.cost,
            ]
            for r in report.by_mode
            if r.element in report.units
        ],
    )
    for name, unit in report.units.items():
        if any(zone.harmful for zone in unit.zones):
            hours = {zone.name: zone.hours for zone in unit.zones}
            yield Bars(f"Zones of {name}", Axis("Time", "h"), hours)


def _efficiency(report: ConditionReport) -> Iterator[Item]:
    trends = {name: unit.efficiency for name, unit in report.units.items() if unit.efficiency}
    rows: list[list[Cell]] = [
        [name, day.day, day.change, day.uncertainty, day.minutes, day.status]
        for name, trend in trends.items()
        for day in trend.days[-31:]
    ]
    if trends:
        yield Table(
            "Change against the reference curve",
            [
                "Unit",
                "Day",
                Column("Change", _POINTS, 2),
                Column("±", _POINTS, 2),
                "Steady minutes",
                "Status",
            ],
            rows,
            empty="No day has been compared with a reference curve yet.",
        )
    if tests := [(name, test) for name, trend in trends.items() for test in trend.ramp_tests]:
        yield Table(
            "Slow-ramp tests",
            [
                "Unit",
                Column("From", Dimension.TIME, 0),
                Column("Index", Dimension.RATIO, 2),
                Column("Change", _POINTS, 2),
                "Valid",
                "Failed checks",
            ],
            [
                [
                    name,
                    t.start - (report.since or 0.0),
                    t.efficiency,
                    t.change,
                    "yes" if t.valid else "no",
                    "; ".join(t.failed_checks),
                ]
                for name, t in tests
            ],
        )


def _sediment(report: ConditionReport) -> Iterator[Item]:
    if report.sediment is None:
        return
    yield (
        f"{number(report.sediment.load_t)} t passed the units in the "
        f"{report.sediment.coverage:.0%} of the time for which the concentration was known."
    )
    millimetres = Unit("mm", 1e3)
    rows: list[list[Cell]] = [
        [name, place, wear.depth_m, wear.low_m, wear.high_m, wear.coating_left]
        for name, unit in report.units.items()
        for place, wear in unit.erosion.items()
    ]
    if rows:
        depths = [Column(heading, millimetres) for heading in ("Depth", "At least", "At most")]
        yield Table(
            "Erosion", ["Unit", "Place", *depths, Column("Coating left", Dimension.RATIO, 0)], rows
        )
