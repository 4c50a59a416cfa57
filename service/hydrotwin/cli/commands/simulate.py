import sys
from pathlib import Path
from typing import Annotated

import typer

from hydrotwin.cli.progress import progress_bar
from hydrotwin.cli.recording_options import with_reading_options
from hydrotwin_connectors.recordings.options import ReadingOptions


@with_reading_options
def command(
    plant: Annotated[Path, typer.Argument(help="The plant file.")],
    scenario: Annotated[Path, typer.Argument(help="The scenario file.")],
    *,
    out: Annotated[Path, typer.Option(help="The folder for the results.", metavar="DIR")],
    probe: Annotated[
        list[str] | None,
        typer.Option(help="A quantity to write, such as penstock.head@450m.", metavar="ADDRESS"),
    ] = None,
    recording: Annotated[
        Path | None,
        typer.Option("--from", help="Start from the twin's state at its end.", metavar="RECORDING"),
    ] = None,
    reading: ReadingOptions,
) -> None:
    """Run one transient."""
    from hydrotwin.reports.limit_checks import verdicts
    from hydrotwin.simulating.run import simulate
    from hydrotwin_schemas.plant import load_plant

    loaded = load_plant(plant)
    with progress_bar("Simulating") as progress:
        result = simulate(
            loaded,
            scenario,
            out,
            probes=probe or (),
            recording=recording,
            reading=reading,
            progress=progress,
        )
    for note in result.notes:
        print(f"note: {note}", file=sys.stderr)
    print(f"{loaded.name}: {result.t[-1]:g} s in steps of {1e3 * result.time_step:.4g} ms.")
    for verdict in verdicts(loaded, result.peaks):
        print(f"{'LIMIT BROKEN. ' * (verdict.outcome == 'fail')}{verdict.title}: {verdict.detail}")
    print(f"The report is {out / 'report.html'}.")
