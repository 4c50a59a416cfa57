"""Run a study, and write its files."""

import csv
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from hydrotwin.reports import limit_checks
from hydrotwin.reports.folder import result_files
from hydrotwin.reports.writer import render
from hydrotwin.studying.report import study_report
from hydrotwin.studying.summary import Swept, overall, worst_over
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.lookahead import Peak
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.studies.study import CaseResult, chosen_cases, run_study
from hydrotwin_solvers.studies.sweep import parse_sweep

Row = Sequence[object]

_PEAK_COLUMNS = (
    *("subject", "aspect", "address", "unit", "initial", "value", "limit", "margin"),
    *("extreme", "extreme_address"),
)


def study(
    plant: Plant,
    out: Path,
    cases: Sequence[str] = (),
    sweep: str | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> tuple[list[CaseResult], Swept | None]:
    chosen_cases(plant, cases)
    varied = parse_sweep(plant, sweep) if sweep is not None else None
    plants = [plant, *(varied.plants if varied else ())]

    def run(i: int) -> list[CaseResult]:
        return run_study(plants[i], cases, lambda share: progress((i + share) / len(plants)))

    names = ["cases.csv", "envelopes.csv", "report.html", *["sweep.csv"] * bool(varied)]
    with result_files(out, names) as files:
        results, swept = run(0), None
        if all(result.problem for result in results) and not varied:
            raise InputError(f"no case can be run: {results[0].problem}", file=plant.source.file)
        if varied:
            swept = Swept(varied, [], [])
            for found in map(run, range(1, len(plants))):
                swept.worst.append(worst_over(found))
                swept.outcomes.append(overall(found))
            csv.writer(files["sweep.csv"], lineterminator="\n").writerows(_sweep_rows(swept))
        for name, rows in ("cases.csv", _case_rows), ("envelopes.csv", _envelope_rows):
            csv.writer(files[name], lineterminator="\n").writerows(rows(plant, results))
        files["report.html"].write(render(study_report(plant, results, swept)))
    return results, swept


def _cells(peak: Peak) -> list[object]:
    cells = [getattr(peak, column) for column in _PEAK_COLUMNS]
    shown = [f"{cell:.7g}" if isinstance(cell, float) else cell for cell in cells]
    return [*shown, limit_checks.outcome(peak)]


def _case_rows(plant: Plant, results: Sequence[CaseResult]) -> Iterator[Row]:
    yield "case", "title", "water", "timing", *_PEAK_COLUMNS, "verdict", "problem"
    for result in results:
        case = result.case.id, result.case.title, result.water
        if result.problem:
            yield *case, "", *[""] * len(_PEAK_COLUMNS), "unknown", result.problem
        for peak, timing in zip(result.peaks, result.timings, strict=True):
            yield *case, timing, *_cells(peak), ""


def _envelope_rows(plant: Plant, results: Sequence[CaseResult]) -> Iterator[Row]:
    heads = "position_m", "elevation_m", "head_high_m", "head_low_m"
    yield "case", "title", "water", "element", *heads
    pipes = plant.all(Pipe)
    for result in results:
        case = result.case.id, result.case.title, result.water
        for name, envelope in result.envelopes.items():
            positions, highest, lowest, _ = envelope.with_corners(pipes[name])
            elevation = pipes[name].along("elevation", positions)
            for row in zip(positions, elevation, highest, lowest, strict=True):
                yield *case, name, *(f"{number:.3f}" for number in row)


def _sweep_rows(swept: Swept) -> Iterator[Row]:
    yield "parameter", "parameter_unit", *_PEAK_COLUMNS, "verdict", "case"
    for value, worst in zip(swept.sweep.values, swept.worst, strict=True):
        for peak, case in zip(*worst, strict=True):
            yield f"{value:.12g}", swept.sweep.unit, *_cells(peak), case
