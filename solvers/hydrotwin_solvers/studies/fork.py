"""A copy of the twin's state, to be run into the future elsewhere."""

from dataclasses import dataclass

from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Status
from hydrotwin_solvers.hydraulics.grid import Grid
from hydrotwin_solvers.hydraulics.kernel.records import Vector


@dataclass(frozen=True)
class Fork:
    """Shares nothing that the twin changes, and can be sent to another process."""

    plant: Plant
    t: float
    status: Status
    reason: str
    grid: Grid
    states: Vector
    """[member, slot] of `Model(plant, grid)`: the best estimate, then equally likely states."""
