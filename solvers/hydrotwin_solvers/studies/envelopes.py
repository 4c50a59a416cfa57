"""The highest and lowest head along each pipe."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.hydraulics.transient import Transient


class HeadEnvelope(NamedTuple):
    positions: Vector
    highest: Vector
    lowest: Vector
    initial: Vector | None = None

    def with_corners(self, pipe: Pipe) -> "HeadEnvelope":
        """Also at the corners of the pipe's profiles, where the pressure has its extremes."""
        corners = [self.positions, pipe.corners("elevation")[0]]
        corners += [] if pipe.max_pressure is None else [pipe.corners("max_pressure")[0]]
        places = np.unique(np.concatenate(corners).round(6))
        highest, lowest = (np.interp(places, self.positions, heads) for heads in self[1:3])
        initial = None if self.initial is None else np.interp(places, self.positions, self.initial)
        return HeadEnvelope(places, highest, lowest, initial)


Envelopes = dict[str, HeadEnvelope]


def envelopes(transient: Transient) -> Envelopes:
    """Of its first member."""
    model, rows = transient.model, (*transient.envelope, transient.initial_heads)
    return {
        name: HeadEnvelope(model.positions(name), *(heads[0, model.heads(name)] for heads in rows))
        for name in model.grid.pipes
    }


def enclose(runs: Iterable[Envelopes]) -> Envelopes:
    """Around several runs on one grid."""
    first, *others = runs
    if not others:
        return first
    return {
        name: HeadEnvelope(
            own.positions,
            np.fmax.reduce([own.highest, *(run[name].highest for run in others)]),
            np.fmin.reduce([own.lowest, *(run[name].lowest for run in others)]),
        )
        for name, own in first.items()
    }
