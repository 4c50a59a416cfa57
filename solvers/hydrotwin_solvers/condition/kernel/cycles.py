"""Streaming rainflow counting after ASTM E1049-85 §5.4.4, with Miner's sum. Stresses are in Pa.

The residue always ends with the running extreme, and its ranges count as half cycles. So the sum
is at every moment what counting the whole history would give, and grows as a swing happens, not
when its loop closes days later.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrotwin_solvers.jit import compiled, kernel

Vector = NDArray[np.float64]


class Law(NamedTuple):
    """An S-N curve, straight between its points on logarithmic axes and beyond its ends."""

    log_ranges: Vector
    log_cycles: Vector
    cutoff: float
    ultimate_strength: float
    """Infinite for no Goodman correction."""
    sensitivity: float
    """Zero for no Haigh correction."""


class Counter(NamedTuple):
    """By section."""

    residue: Vector
    """[section, turning point]."""
    depth: NDArray[np.int64]
    damage: Vector
    cycles: Vector
    """The closed ones."""
    largest: Vector
    """The largest range that has grown since the caller last reset this."""
    least: Vector
    """Smaller ranges do no damage."""


@compiled
def _equivalent_range(law: Law, first: float, second: float) -> float:
    amplitude, mean, slope = abs(first - second) / 2, (first + second) / 2, law.sensitivity
    if mean >= 3 * amplitude:  # R ≥ 0.5
        amplitude *= 3 * (1 + slope) ** 2 / (3 + slope)
    elif mean > amplitude:  # R > 0
        amplitude = (1 + slope) * (amplitude + slope * mean / 3) / (1 + slope / 3)
    else:
        amplitude += slope * max(mean, -amplitude)
    return 2 * amplitude / max(1 - max(mean, 0.0) / law.ultimate_strength, 1e-6)


@compiled
def _damage(law: Law, least: float, first: float, second: float) -> float:
    """Of one full cycle."""
    swing = _equivalent_range(law, first, second)
    if abs(first - second) < least or swing < law.cutoff or swing <= 0:
        return 0.0
    x, row = math.log(swing), 0
    while row < len(law.log_ranges) - 2 and x > law.log_ranges[row + 1]:
        row += 1
    share = (x - law.log_ranges[row]) / (law.log_ranges[row + 1] - law.log_ranges[row])
    log_cycles = law.log_cycles[row] + share * (law.log_cycles[row + 1] - law.log_cycles[row])
    return math.exp(-max(log_cycles, 0.0))


@compiled
def _note(closed: Vector, row: int, section: int, first: float, second: float, n: float) -> int:
    closed[row, 0], closed[row, 3] = section, n
    closed[row, 1], closed[row, 2] = min(first, second), max(first, second)
    return row + 1


@compiled
def _close_loops(law: Law, counter: Counter, section: int, closed: Vector, row: int) -> int:
    """Count what the newest range encloses. Its own damage is out of the sum meanwhile."""
    points, n, least = counter.residue[section], counter.depth[section], counter.least[section]
    # A full residue gives up its smallest loop, which any later, larger swing would close.
    while n == len(points) or (
        n >= 3 and abs(points[n - 1] - points[n - 2]) >= abs(points[n - 2] - points[n - 3])
    ):
        first, second, count = points[n - 3], points[n - 2], 0.5 if n == 3 else 1.0
        row = _note(closed, row, section, first, second, count)
        counter.cycles[section] += count
        if n == 3:
            points[0], points[1], n = second, points[2], 2
        else:
            gained = _damage(law, least, first, second) - _damage(law, least, points[n - 4], first)
            counter.damage[section] += gained / 2
            points[n - 3], n = points[n - 1], n - 2
    counter.depth[section] = n
    return row


@kernel
def count_cycles(law: Law, counter: Counter, stress: Vector, gate: Vector) -> Vector:
    """Take in [frame, section]. A turn counts once the stress has come back by more than `gate`.

    Returns the cycles that closed, as rows of section, lowest, highest and count.
    """
    frames, sections = stress.shape
    closed, row = np.empty((frames * sections + counter.depth.sum(), 4)), 0
    for section in range(sections):
        points, least = counter.residue[section], counter.least[section]
        for i in range(frames):
            value, n = stress[i, section], counter.depth[section]
            if not abs(value) < math.inf:
                continue
            if n == 0:
                points[0], counter.depth[section] = value, 1
                continue
            step = value - points[n - 1]
            if n > 1 and step * (points[n - 1] - points[n - 2]) > 0:
                counter.damage[section] -= _damage(law, least, points[n - 2], points[n - 1]) / 2
                points[n - 1] = value
            elif abs(step) > gate[i, section]:
                points[n], counter.depth[section] = value, n + 1
            else:
                continue
            row = _close_loops(law, counter, section, closed, row)
            turn = points[counter.depth[section] - 2]
            counter.damage[section] += _damage(law, least, turn, value) / 2
            counter.largest[section] = max(counter.largest[section], abs(value - turn))
    return closed[:row]
