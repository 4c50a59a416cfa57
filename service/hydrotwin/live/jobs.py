"""What child processes are asked to do. Only they pay for importing the studies."""

from importlib import import_module
from typing import TYPE_CHECKING

from hydrotwin_schemas.lookahead import LookAhead
from hydrotwin_schemas.scenario import Scenario

if TYPE_CHECKING:
    from hydrotwin_solvers.studies.fork import Fork


def get_ready() -> None:
    import_module("hydrotwin_solvers.studies.lookahead")


def look_ahead(fork: "Fork") -> LookAhead:
    from hydrotwin_solvers.studies import lookahead

    return lookahead.look_ahead(fork)


def what_if(fork: "Fork", scenario: Scenario, probes: list[str]) -> bytes:
    """A `WhatIf` as JSON, which is long enough to be worth writing here."""
    from hydrotwin_solvers.studies import what_if

    return what_if.what_if(fork, scenario, probes, scenario.duration).model_dump_json().encode()
