"""The report of one transient."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from hydrotwin.reports.content import (
    TIME,
    Axis,
    Column,
    Line,
    Mark,
    Plot,
    Report,
    Section,
    Table,
    Verdict,
)
from hydrotwin.reports.envelopes import envelope_plots
from hydrotwin.reports.fatigue import fatigue_plots
from hydrotwin.reports.grid import grid_table
from hydrotwin.reports.limit_checks import peak_table, verdicts
from hydrotwin.reports.units import quantity
from hydrotwin_schemas.elements.machines import Machine, Pelton
from hydrotwin_schemas.lookahead import Peak
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_schemas.units import Dimension
from hydrotwin_solvers.condition.fatigue import FatigueRow
from hydrotwin_solvers.hydraulics.transient import Transient
from hydrotwin_solvers.studies.envelopes import envelopes
from hydrotwin_solvers.studies.peaks import design_limits, unchecked

_MOST_LINES = 6
_MANY_PROBES = 30
# Series share a plot unless that would squeeze one into less than this share of its height.
_LEAST_HEIGHT = 0.15


def simulation_report(
    transient: Transient,
    scenario: Scenario,
    peaks: Sequence[Peak],
    fatigue: Sequence[FatigueRow],
    notes: Sequence[str],
    recording: str | Path | None,
) -> Report:
    model, plant = transient.model, transient.model.plant
    density = float(transient.states[0, model.slots["water.density"]])
    start = "the twin's state at the end of a recording" if recording else "a steady state"
    files = {"Plant": plant.source.file, "Scenario": scenario.source.file, "Recording": recording}
    sections = [
        Section("Along the waterway", envelope_plots(plant, envelopes(transient), density)),
        Section("Over time", list(_series_plots(transient, scenario))),
        Section("Extremes", [peak_table(plant, peaks), _extremes(transient)]),
        Section("Fatigue", list(fatigue_plots(fatigue))),
        Section("Grid", [grid_table(model)]),
    ]
    return Report(
        title=f"{plant.name}: {scenario.name or 'simulated transient'}",
        subtitle=f"{scenario.duration:g} s simulated from {start}",
        verdicts=[
            *(Verdict("warn", "Outside the model", warning) for warning in transient.warnings),
            *verdicts(plant, peaks),
        ],
        sections=[section for section in sections if section.items],
        assumptions=[*notes, *unchecked(plant), *_estimates(transient)],
        inputs={role: Path(file) for role, file in files.items() if file},
    )


def _series_plots(transient: Transient, scenario: Scenario) -> Iterator[Plot]:
    plant, limits = transient.model.plant, design_limits(transient.model.plant)
    at_each_time: dict[float, list[str]] = {}
    for event in scenario.events:
        at_each_time.setdefault(event.at, []).append(event.action.replace("_", " "))
    marks = [Mark(", ".join(dict.fromkeys(actions)), at) for at, actions in at_each_time.items()]
    for group in _groups(transient):
        addresses = [plant.address(text) for text in group]
        name = addresses[0].quantity.replace("_", " ").capitalize()
        bounds = {
            bound: f"{limit.aspect.replace('_', ' ').capitalize()}, {limit.subject}"
            for limit in limits
            for address in addresses
            if (bound := limit.bound_on(address)) is not None and limit.aspect != "vapour"
        }
        elements = list(dict.fromkeys(address.element for address in addresses))
        yield Plot(
            f"{name}: {', '.join(elements)}",
            TIME,
            Axis(name, addresses[0]),
            [Line(text, transient.times, transient.series(text)) for text in group],
            limits=[Mark(label, bound) for bound, label in bounds.items()],
            marks=marks,
        )


def _groups(transient: Transient) -> list[list[str]]:
    """Addresses of one quantity and a similar range.

    What never changes is left to the table, and in a large plant so is what changes least.
    """
    lowest, _, highest, _ = (field[0] for field in transient.extremes)
    count = len(transient.addresses)
    moving = [i for i in range(count) if highest[i] - lowest[i] > 1e-7 * (1 + abs(highest[i]))]
    quantities = [transient.model.plant.address(text).quantity for text in transient.addresses]
    groups: dict[str, list[list[int]]] = {quantity: [] for quantity in quantities}
    for i in sorted(moving or range(count), key=lambda i: lowest[i] - highest[i]):
        kind = groups[quantities[i]]
        for group in kind:
            joined = [*group, i]
            height = highest[joined].max() - lowest[joined].min()
            if (
                len(group) < _MOST_LINES
                and (highest - lowest)[joined].min() >= _LEAST_HEIGHT * height
            ):
                group.append(i)
                break
        else:
            kind.append([i])
    most = 1 if len(moving) > _MANY_PROBES else None
    shown = [sorted(group) for kind in groups.values() for group in kind[:most]]
    return [[transient.addresses[i] for i in group] for group in shown]


def _extremes(transient: Transient) -> Table:
    rows: list[list[str | float]] = []
    for i, text in enumerate(transient.addresses):
        unit = transient.model.plant.address(text)
        low, low_at, high, high_at = (float(field[0, i]) for field in transient.extremes)
        first, last = (quantity(value, unit) for value in transient.series(text)[[0, -1]])
        rows.append([text, first, quantity(low, unit), low_at, quantity(high, unit), high_at, last])
    at = Column("At", Dimension.TIME, 2)
    return Table("Every probe", ["Probe", "Start", "Lowest", at, "Highest", at, "End"], rows)


def _estimates(transient: Transient) -> Iterator[str]:
    estimated = [
        name
        for name, unit in transient.model.plant.all(Machine).items()
        if not isinstance(unit, Pelton) and getattr(unit, "characteristic", None) is None
    ]
    if estimated:
        yield (
            f"The characteristic is estimated from the rated point for {', '.join(estimated)}. "
            "Far from that point, as in a trip, the maker's tables can give other results."
        )
