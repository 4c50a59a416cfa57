"""The one way into the kernel."""

from collections.abc import Callable

import numba
import numpy as np

from hydrotwin_solvers.hydraulics.kernel.records import (
    COMMAND,
    SERIES,
    Inputs,
    Network,
    Outputs,
    Vector,
)
from hydrotwin_solvers.hydraulics.kernel.step import advance

NO_SLOTS = np.zeros(0, np.int64)
NO_ROWS = np.zeros((0, 0))
NO_INPUTS = Inputs(
    np.zeros(0, SERIES), np.zeros(0), np.zeros(0), np.zeros(0, COMMAND), NO_SLOTS, NO_ROWS
)
NO_OUTPUTS = Outputs(NO_SLOTS, np.zeros((0, 0, 0)), NO_ROWS, NO_ROWS)

_entry: list[Callable[..., None]] = []


def step(
    net: Network,
    states: Vector,
    inputs: Inputs,
    outputs: Outputs,
    first: int,
    steps: int,
    dt: float,
) -> None:
    """Advance `states`, [member, slot], in place from step number `first`."""
    if not _entry:
        # Working out the types of these records at every call would take longer than a frame.
        example = (net, NO_ROWS, NO_INPUTS, NO_OUTPUTS, 0, 0, 0.0)
        _entry.append(advance.compile(tuple(map(numba.typeof, example))))  # type: ignore[attr-defined]
    _entry[0](net, states, inputs, outputs, first, steps, dt)


def checked(array: Vector, shape: tuple[int, ...]) -> Vector:
    """The kernel trusts what it is given, and a wrong array would corrupt memory."""
    if array.shape != shape or array.dtype != np.float64 or not array.flags.carray:
        raise ValueError(f"expected a writable C-ordered float64 array of shape {shape}")
    return array
