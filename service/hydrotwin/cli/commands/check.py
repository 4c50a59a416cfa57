from pathlib import Path
from typing import Annotated

import typer


def command(
    file: Annotated[Path, typer.Argument(help="A plant, site or scenario file.")],
    live: Annotated[
        bool, typer.Option("--live", help="Connect to a site's sources and show each signal.")
    ] = False,
    seconds: Annotated[
        float, typer.Option(min=1, max=3600, help="How long --live listens.")
    ] = 10.0,
) -> None:
    """Validate a file. For a plant, print its grid, steady state and natural periods."""
    from hydrotwin.checking import check_file

    check_file(file, seconds if live else None)
