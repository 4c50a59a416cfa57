"""`hydrotwin study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hydrotwin.cli.progress import progress_bar
from hydrotwin.cli.recording_options import with_reading_options
from hydrotwin_connectors.recordings.options import ReadingOptions
from hydrotwin_schemas.errors import InputError

if TYPE_CHECKING:
    from hydrotwin_schemas.plant import Plant


@with_reading_options
def command(
    plant: Annotated[Path, typer.Argument(help="The plant file.")],
    *,
    out: Annotated[
        Path | None, typer.Option(help="The folder for the results.", metavar="DIR")
    ] = None,
    case: Annotated[
        list[str] | None, typer.Option(help="Run only this load case.", metavar="ID")
    ] = None,
    sweep: Annotated[
        str | None,
        typer.Option(
            help="Repeat the cases as a size varies, such as 'unit*.closing_time=10s:40s:7'.",
            metavar="KEY=VALUES",
        ),
    ] = None,
    list_cases: Annotated[
        bool, typer.Option("--list", help="Name the plant's load cases, and run none.")
    ] = False,
    frequency_control: Annotated[
        bool,
        typer.Option("--frequency-control", help="Study frequency control instead of load cases."),
    ] = False,
    frequency_record: Annotated[
        Path | None,
        typer.Option(help="The same, and follow this record of the grid.", metavar="FILE"),
    ] = None,
    reading: ReadingOptions,
) -> None:
    """Run a plant's load cases at their worst timings, and judge them by its limits."""
    from hydrotwin_schemas.plant import load_plant
    from hydrotwin_solvers.studies.study import chosen_cases

    loaded, frequency = load_plant(plant), frequency_control or frequency_record is not None
    if frequency and (case or sweep or list_cases):
        raise InputError("--case, --sweep and --list are for load cases, not for frequency control")
    if list_cases:
        for one in chosen_cases(loaded, case or ()):
            print(f"{one.id:24}{one.title}")
        return
    if out is None:
        raise InputError("give --out DIR, the folder for the results")
    if frequency:
        _run_frequency_control(loaded, out, frequency_record, reading)
    else:
        _run_cases(loaded, out, case or [], sweep)
    print(f"The report is {out / 'report.html'}.")


def _run_frequency_control(
    plant: "Plant", out: Path, record: Path | None, reading: ReadingOptions
) -> None:
    from hydrotwin.frequency_control.run import study_frequency_control
    from hydrotwin.reports.tables import OUTCOMES

    with progress_bar("Studying frequency control") as progress:
        report = study_frequency_control(plant, record, reading, out, progress)
    for verdict in report.verdicts:
        print(f"{OUTCOMES[verdict.outcome][1]:12}{verdict.title}: {verdict.detail}")


def _run_cases(plant: "Plant", out: Path, cases: list[str], sweep: str | None) -> None:
    from hydrotwin.reports import limit_checks
    from hydrotwin.studying.report import WORDS, sweep_sentence
    from hydrotwin.studying.run import study
    from hydrotwin.studying.summary import case_outcome, closest, name_case

    with progress_bar("Running the load cases") as progress:
        results, swept = study(plant, out, cases, sweep, progress)
    for result in results:
        name, said = name_case(result), result.problem
        if result.peaks:
            name = name_case(result, result.timings[closest(result)])
            said = limit_checks.sentence(plant, result.peaks[closest(result)])
        print(f"{WORDS[case_outcome(result)]:8}{name}: {said}")
    if swept:
        print(f"{swept.sweep.name}: {sweep_sentence(swept)}")
