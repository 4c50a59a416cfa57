"""The `hydrotwin` command: finds its subcommands, and turns bad input into exit status 2."""

import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from hydrotwin.cli import commands
from hydrotwin.cli.progress import CompilationNotice
from hydrotwin_schemas.errors import InputError
from hydrotwin_solvers import compilation

BAD_INPUT = 2


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"hydrotwin {version('hydrotwin')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """A real-time digital twin for hydropower plants. Start with `hydrotwin demo`."""


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        command = import_module(f"{commands.__name__}.{module.name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=module.name)
        else:
            app.command(module.name)(command)
    return app


def main() -> None:
    # The matrices are small: more threads only spin, and take the cores from other plants.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    compilation.listeners.append(CompilationNotice())
    try:
        build_app()(prog_name="hydrotwin")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:
        if error.filename is None:
            raise
        print(f"error: {error.filename}: {error.strerror}", file=sys.stderr)
        sys.exit(BAD_INPUT)
