"""Recursions over [frame, column] arrays, whose state is carried from one piece to the next."""

import numpy as np
from numpy.typing import NDArray

from hydrotwin_solvers.jit import kernel

Vector = NDArray[np.float64]


@kernel
def fade(keep: Vector, added: Vector, state: Vector) -> Vector:
    """y = keep·y + added, frame by frame."""
    result = np.empty_like(added)
    for i in range(added.shape[0]):
        for j in range(added.shape[1]):
            state[j] = keep[i] * state[j] + added[i, j]
            result[i, j] = state[j]
    return result


@kernel
def hold_peaks(keep: Vector, values: Vector, state: Vector) -> Vector:
    """y = max(keep·y, value), frame by frame."""
    result = np.empty_like(values)
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            state[j] *= keep[i]
            if values[i, j] > state[j]:
                state[j] = values[i, j]
            result[i, j] = state[j]
    return result


@kernel
def add_moments(values: Vector, moments: Vector) -> None:
    """Add the count, sum and sum of squares of each column's numbers to the rows of `moments`."""
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            value = values[i, j]
            if abs(value) < np.inf:
                moments[0, j] += 1.0
                moments[1, j] += value
                moments[2, j] += value * value


@kernel
def follow_travel(
    positions: Vector, dead_band: float, extreme: float, direction: float
) -> tuple[int, float, float, float]:
    """Reversals and distance between turning points, and the new extreme and direction."""
    reversals, distance = 0, 0.0
    for position in positions:
        step = position - extreme
        if step * direction > 0 or abs(step) > dead_band:
            reversals += step * direction < 0
            distance += abs(step)
            extreme, direction = position, np.sign(step)
    return reversals, distance, extreme, direction
