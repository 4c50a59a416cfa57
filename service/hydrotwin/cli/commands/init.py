from pathlib import Path
from typing import Annotated

import typer


def command(
    example: Annotated[
        str | None, typer.Argument(help="Leave it out to list them.", show_default=False)
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A new folder; by default the example's name."),
    ] = None,
) -> None:
    """Copy out an example plant with its scenarios, to edit."""
    from hydrotwin import examples

    if example is None:
        for name, title in examples.titles().items():
            print(f"{name:18} {title}")
        return
    plant, *scenarios = examples.copy(example, out)
    print(f"Wrote {plant} and {len(scenarios)} scenarios. Try:\n  hydrotwin check {plant}")
    if scenarios:
        print(f"  hydrotwin simulate {plant} {scenarios[0]} --out {plant.parent / 'out'}")
