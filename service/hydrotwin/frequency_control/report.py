"""The report on frequency control."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from hydrotwin.reports.content import (
    TIME,
    Axis,
    Column,
    Item,
    Line,
    Mark,
    Plot,
    Report,
    Section,
    Table,
    Verdict,
)
from hydrotwin.reports.units import STRESS, number, quantity
from hydrotwin_schemas.units import Dimension
from hydrotwin_solvers.condition.frequency.reserves import GAIN_MARGIN, Reserves
from hydrotwin_solvers.condition.frequency.rig import Rig
from hydrotwin_solvers.condition.frequency.service import Service, inlet_head

POWER, RATIO = Dimension.POWER, Dimension.RATIO


def frequency_report(
    rig: Rig,
    reserves: list[Reserves],
    service: Service | None,
    notes: list[str],
    inputs: Mapping[str, Path],
) -> Report:
    verdicts = [verdict for found in reserves for verdict in _verdicts(rig, found)]
    sections = [
        Section("Reserve", [_reserve_table(reserves)]),
        Section("Qualification test", [_step_plot(rig, found) for found in reserves]),
    ]
    if service:
        verdicts.append(_service_verdict(service))
        sections.append(Section("What the service adds", list(_service_items(rig, service))))
    test = rig.settings
    assumptions = [
        f"The frequency steps by ±{quantity(test.full_deviation, Dimension.FREQUENCY, 3)}. "
        f"Half the reserve is due in {test.half_within:g} s and all in {test.full_within:g} s, "
        f"within {test.tolerance:.0%}, and must be held for {test.hold / 60:g} min.",
        "One unit is tested at a time. In a record, all governed units answer together.",
        "Pumps are at rest. Basins keep their levels, except in the limit that water sets.",
        *rig.notes,
        *notes,
    ]
    return Report(
        f"{rig.plant.name}: frequency control", "", verdicts, sections, assumptions, inputs
    )


def _verdicts(rig: Rig, found: Reserves) -> Iterator[Verdict]:
    unit, stated = found.unit, f"±{quantity(found.stated, POWER)}"
    half, full = (
        "never" if after is None else f"after {after:.1f} s"
        for after in (found.half_after, found.full_after)
    )
    detail = f"At {100 * rig.governors[unit].droop:.3g}% droop, half comes {half} and all {full}."
    if found.stated > found.water:
        detail += f" The water allows only ±{quantity(found.water, POWER)}."
    if found.qualifies:
        yield Verdict("pass", f"{unit} qualifies for {stated}", detail)
    else:
        detail += f" Its gains qualify for ±{quantity(found.as_set.reserve_w, POWER)}."
        yield Verdict("fail", f"{unit} does not qualify for {stated}", detail)
    if found.stable_as_set is False:
        yield Verdict("warn", f"{unit} would oscillate in an island with its present gains")
    elif found.stability and 0 < found.stability.gain < rig.governors[unit].gain:
        margin = GAIN_MARGIN * found.stability.gain / rig.governors[unit].gain
        safe = quantity(found.stability.reserve_w, POWER)
        detail = f"With a margin of {GAIN_MARGIN:g}, it qualifies for ±{safe}."
        yield Verdict(
            "warn", f"In an island, {unit} has a gain margin of only {margin:.1f}", detail
        )


def _reserve_table(reserves: list[Reserves]) -> Table:
    powers = "Power", "Water", "Response", "Stability"
    columns: list[Column | str] = ["Unit", *(Column(name, POWER) for name in powers)]
    columns += ["at gain", Column("and droop", RATIO), "Limited by"]
    columns += [Column("Present gains", POWER), Column("at droop", RATIO)]
    rows = [
        [
            found.unit,
            found.power,
            found.water,
            found.response,
            *((best.reserve_w, best.gain, best.droop) if (best := found.stability) else [None] * 3),
            min(found.limits, key=found.limits.__getitem__),
            found.as_set.reserve_w,
            found.as_set.droop,
        ]
        for found in reserves
    ]
    note = (
        "Water: what the unit's range leaves, and the storage holds for the whole test. Response: "
        "what arrives in time with the gates at their full rate. Stability: what qualifies with "
        "half the gain at which the unit would oscillate in an island; it needs the unit's inertia."
    )
    return Table("The largest reserve, up and down", columns, rows, note)


def _step_plot(rig: Rig, found: Reserves) -> Plot:
    test = rig.settings
    lines = [
        Line(label, response.times[shown], response.delivered[shown])
        for label, response in zip(("Frequency falls", "Frequency rises"), found.tests, strict=True)
        for shown in [response.times <= 4 * test.full_within]
    ]
    times = [test.half_within, test.full_within, test.full_within, 4 * test.full_within]
    due = [share * (1 - test.tolerance) for share in (0.5, 0.5, 1, 1)]
    lines.append(Line("Due", times, due, "limit"))
    return Plot(found.unit, TIME, Axis("Share of the reserve", RATIO), lines, wide=False)


def _service_verdict(service: Service) -> Verdict:
    hours, units = service.duration / 3600, service.units.values()
    swing = max(unit.pressure_swing for unit in units)
    detail = (
        f"An hour adds up to {max(unit.reversals for unit in units) / hours:.0f} reversals and "
        f"{number(max(unit.strokes for unit in units) / hours)} strokes to a unit"
    )
    if service.fatigue:
        detail += (
            f", and a damage of {number(max(row[2] for row in service.fatigue) / hours)} to a pipe"
        )
    return Verdict(
        "info", f"The record moves the pressure by {swing:.2%} of the rated head", f"{detail}."
    )


def _service_items(rig: Rig, service: Service) -> Iterator[Item]:
    hours, currency = service.duration / 3600, rig.plant.condition.currency
    yield Table(
        f"For each hour, over {hours:.2f} h",
        [
            "Unit",
            "Reversals",
            "Strokes",
            "Runner damage",
            Column("Cost", currency),
            Column("Pressure swing", RATIO),
        ],
        [
            [
                name,
                unit.reversals / hours,
                unit.strokes / hours,
                None if unit.runner_damage is None else unit.runner_damage / hours,
                unit.cost_per_hour,
                unit.pressure_swing,
            ]
            for name, unit in service.units.items()
        ],
        "Beyond steady running at the same power. Runner damage needs a chart, and cost prices.",
    )
    worst = {
        pipe: max((row for row in service.fatigue if row[0] == pipe), key=lambda row: row[2])
        for pipe in service.largest_ranges
    }
    yield Table(
        "Fatigue of the pipes",
        [
            "Pipe",
            "Damage for each hour",
            Column("At", Dimension.LENGTH),
            Column("Largest stress range", STRESS),
        ],
        [
            [pipe, damage / hours, x if damage else None, service.largest_ranges[pipe]]
            for pipe, x, damage in worst.values()
        ],
        "No damage means that every range stayed below the curve's cut-off.",
        empty="No pipe has a fatigue entry.",
    )
    nominal = [Mark("Nominal", rig.plant.grid_frequency)]
    frequency = Line("Grid", service.times, service.series["grid.frequency"])
    yield Plot("Frequency", TIME, Axis("Frequency", Dimension.FREQUENCY), [frequency], nominal)
    for title, dimension, addresses in (
        ("Power", POWER, [f"{name}.power" for name in service.units]),
        ("Head at the units", Dimension.LENGTH, [inlet_head(rig, name) for name in service.units]),
    ):
        lines = [Line(address, service.times, service.series[address]) for address in addresses]
        yield Plot(title, TIME, Axis(title, dimension), lines)
