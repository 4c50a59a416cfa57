"""`hydrotwin calibrate`."""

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
    recordings: Annotated[list[Path], typer.Argument(help="Of the plant in good health.")],
    *,
    out: Annotated[
        Path,
        typer.Option(help="The plant file to write; a report goes beside it.", metavar="PLANT"),
    ],
    hold: Annotated[
        list[str] | None,
        typer.Option(help="A value to leave as it is, such as '*.offset'.", metavar="NAME"),
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(help="A signal to leave out.", metavar="SIGNAL")
    ] = None,
    reading: ReadingOptions,
) -> None:
    """Fit the model to recordings, and write a plant file."""
    from hydrotwin.calibrating.report import errors_table, undetermined_table, values_table
    from hydrotwin.calibrating.run import calibrate
    from hydrotwin.cli.tables import print_table

    with progress_bar("Calibrating") as progress:
        result = calibrate(
            plant,
            recordings,
            out,
            hold=hold or (),
            ignore=ignore or (),
            reading=reading,
            progress=progress,
        )
    for note in result.notes:
        print(f"note: {note}", file=sys.stderr)
    errors = {}
    for name, after in result.errors.items():
        per_si = abs(result.plant.signals[name].scale / result.plant.conversion(name).factor)
        errors[name] = result.errors_before[name] * per_si, after * per_si
    values = result.values.values()
    for table in (
        values_table(values),
        undetermined_table(values),
        errors_table(result.plant, errors),
    ):
        if table.rows:
            print_table(table)
    print(f"The plant file is {out}, and the report {out.with_suffix('.html')}.")
