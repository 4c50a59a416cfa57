"""The `hydrotwin` command, run in this process through its real entry point."""

import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

from hydrotwin.cli.main import main


class Finished(NamedTuple):
    status: int
    out: str
    err: str


def hydrotwin(*arguments):
    out, err, status = io.StringIO(), io.StringIO(), 0
    with (
        patch.object(sys, "argv", ["hydrotwin", *map(str, arguments)]),
        patch("hydrotwin_solvers.compilation.listeners", []),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as end:
            status = end.code or 0
    return Finished(status, out.getvalue(), err.getvalue())
