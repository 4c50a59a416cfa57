"""A study's report."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from hydrotwin.reports import limit_checks
from hydrotwin.reports.content import (
    TIME,
    Axis,
    Cell,
    Item,
    Line,
    Mark,
    Outcome,
    Plot,
    Report,
    Section,
    Table,
    Verdict,
)
from hydrotwin.reports.envelopes import envelope_plots
from hydrotwin.reports.units import quantity
from hydrotwin.studying.summary import Swept, case_outcome, closest, name_case, worst_over
from hydrotwin_schemas.elements.surfaces import Forebay
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.alerts.limits import plant_limits
from hydrotwin_solvers.studies.cases import waters
from hydrotwin_solvers.studies.envelopes import enclose
from hydrotwin_solvers.studies.peaks import unchecked
from hydrotwin_solvers.studies.study import CaseResult

WORDS: dict[Outcome, str] = {"fail": "Fail", "warn": "Close", "pass": "Pass", "unknown": "Not run"}


def study_report(plant: Plant, results: Sequence[CaseResult], swept: Swept | None) -> Report:
    ran, worst = [result for result in results if not result.problem], worst_over(results)
    verdicts = limit_checks.verdicts(plant, *worst)
    if left := [result for result in results if result.problem]:
        title = f"{len(left)} of {len(results)} cases could not be run"
        verdicts.append(Verdict("unknown", title, f"{name_case(left[0])}: {left[0].problem}."))
    sections = [Section("Cases", [_case_table(plant, results)])]
    if swept:
        verdicts.append(Verdict("info", f"Sweep of {swept.sweep.name}", sweep_sentence(swept)))
        sections.append(Section("Sweep", list(_sweep(plant, swept))))
    if ran:
        envelope = enclose(result.envelopes for result in ran)
        sections += [
            Section("Envelope of all cases", envelope_plots(plant, envelope)),
            Section("Limits", [limit_checks.peak_table(plant, *worst)]),
            Section("Each case over time", list(_case_plots(plant, ran))),
        ]
    return Report(
        f"{plant.name}: load cases",
        f"{len(results)} cases, each at its worst timing",
        verdicts,
        sections,
        [*_assumptions(plant), *(f"{name_case(r)}: {note}" for r in ran for note in r.warnings)],
        {"Plant": Path(plant.source.file)} if plant.source.file else {},
    )


def sweep_sentence(swept: Swept) -> str:
    ranges = []
    pairs = zip(swept.sweep.values, swept.outcomes, strict=True)
    for kept, group in groupby(pairs, lambda pair: pair[1] in ("pass", "warn")):
        values = [f"{value:g}" for value, _ in group]
        ranges += [" to ".join(dict.fromkeys([values[0], values[-1]]))] * kept
    if not ranges:
        return "At none of the values do all cases run and keep every limit."
    kept_at = f"{' and '.join(ranges)} {swept.sweep.unit}".strip()
    return f"Of the values tried, every limit is kept at {kept_at}."


def _case_table(plant: Plant, results: Sequence[CaseResult]) -> Table:
    rows: list[list[Cell]] = []
    for result in results:
        badge = Verdict(case_outcome(result), WORDS[case_outcome(result)])
        if not result.peaks:
            rows.append([result.case.title, result.water, badge, result.problem, None])
            continue
        peak, timing = result.peaks[closest(result)], result.timings[closest(result)]
        said = f"{limit_checks.title(peak)}: {limit_checks.sentence(plant, peak)}"
        rows.append([result.case.title, result.water, badge, said, timing or None])
    return Table("", ["Case", "Water", "Verdict", "Closest to its limit", "Worst timing"], rows)


def _case_plots(plant: Plant, results: Sequence[CaseResult]) -> Iterator[Plot]:
    limits = plant_limits(plant)
    for title, group in groupby(results, lambda result: result.case.title):
        lines: dict[str, list[Line]] = {}
        for result in group:
            assert result.series is not None
            label = ", ".join(filter(None, [result.water, result.timings[closest(result)]]))
            for probe, values in result.series.values.items():
                lines.setdefault(probe, []).append(Line(label, result.series.times, values))
        for probe, drawn in lines.items():
            address = plant.address(probe)
            marks = [
                Mark(limit.label, bound)
                for limit in limits
                if (bound := limit.bound_on(address)) is not None
            ]
            axis = Axis(address.quantity.capitalize(), address)
            yield Plot(f"{title}: {probe}", TIME, axis, drawn, marks, wide=False)


def _sweep(plant: Plant, swept: Swept) -> Iterator[Item]:
    sweep = swept.sweep
    rows: list[list[Cell]] = []
    for value, worst, outcome in zip(sweep.values, swept.worst, swept.outcomes, strict=True):
        said: list[Cell] = [None, None]
        if worst.peaks:
            i = limit_checks.closest(worst.peaks)
            said = [limit_checks.sentence(plant, worst.peaks[i]), worst.cases[i]]
        rows.append([f"{value:g} {sweep.unit}", Verdict(outcome, WORDS[outcome]), *said])
    yield Table("", [sweep.name, "Verdict", "Closest to its limit", "Case"], rows)

    # For each kind of check, the elements that come closest at some value.
    shown: dict[str, dict[str, None]] = {}
    for peak in (w.peaks[i] for w in swept.worst for i in limit_checks.governing(w.peaks)):
        shown.setdefault(peak.aspect, {})[peak.subject] = None
    for aspect, subjects in shown.items():
        lines = []
        for subject in subjects:
            found = [
                (value, peak)
                for value, worst in zip(sweep.values, swept.worst, strict=True)
                for peak in worst.peaks
                if (peak.subject, peak.aspect) == (subject, aspect)
            ]
            peak = found[0][1]
            sizes = [(x, p.value if peak.margin is None else p.margin) for x, p in found]
            lines.append(Line(subject, *np.array(sizes, float).T))
        yield Plot(
            limit_checks.title(peak),
            Axis(sweep.name, sweep.unit),
            Axis("Peak" if peak.margin is None else "Margin", plant.address(peak.address)),
            lines,
            [] if peak.margin is None else [Mark("Limit", 0.0)],
            wide=False,
        )


def _assumptions(plant: Plant) -> Iterator[str]:
    for name, variant in waters(plant):
        levels = [
            f"{element} at {quantity(level, plant.address(f'{element}.level'))}"
            for element, part in variant.elements.items()
            if (level := getattr(part, "level", None)) is not None
        ]
        yield f"{name.capitalize()}: {', '.join(levels)}."
    if len(waters(plant)) == 1:
        yield "No reservoir states its lowest_level or highest_level, so there is one water level."
    yield (
        f"Full load is an opening of {plant.studies.full_load:.0%}. Everything moves as fast as "
        "the plant file allows, and units that are not moved hold their openings."
    )
    for name, basin in plant.all(Forebay).items():
        if basin.inflow is None:
            yield f"The inflow to {name} stays what it was before each case."
    if plant.studies.skip:
        yield f"The plant file rules out these cases: {', '.join(plant.studies.skip)}."
    yield from unchecked(plant)
