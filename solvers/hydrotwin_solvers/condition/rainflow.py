"""Cycles and Miner's sum of stress histories that arrive piece by piece, in bounded memory."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hydrotwin_schemas.condition_fatigue import Fatigue
from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.condition.kernel.cycles import Counter, Law, Vector, count_cycles

_MOST_TURNING_POINTS = 256


def law_of(fatigue: Fatigue) -> Law:
    if fatigue.detail_category is None:
        ranges, cycles = np.transpose(fatigue.curve or ())
    else:
        # EN 1993-1-9: slope 3 through the category down to 5·10⁶ cycles, then slope 5.
        knee = fatigue.detail_category * (2 / 5) ** (1 / 3)
        ranges = np.array([knee * (5 / 100) ** (1 / 5), knee, fatigue.detail_category])
        cycles = np.array([1e8, 5e6, 2e6])
    ranges = ranges / fatigue.partial_factor
    return Law(
        np.log(ranges),
        np.log(cycles),
        float(ranges[0]) if fatigue.cutoff else 0.0,
        fatigue.ultimate_strength or math.inf,
        fatigue.mean_stress_sensitivity or 0.0,
    )


class Rainflow:
    """One counter for each of `least`, the smallest range that does damage at a section."""

    def __init__(self, fatigue: Fatigue, least: ArrayLike) -> None:
        self._law, least = law_of(fatigue), np.array(least, dtype=float)
        self.damage, self.largest, cycles = (np.zeros(len(least)) for _ in range(3))
        """The damage includes the residue's half cycles."""
        residue, depth = (
            np.zeros((len(least), _MOST_TURNING_POINTS)),
            np.zeros(len(least), np.int64),
        )
        self._counter = Counter(residue, depth, self.damage, cycles, self.largest, least)

    def add(self, stress: Vector, gate: Vector | None = None) -> Vector:
        """See `count_cycles`."""
        stress = np.ascontiguousarray(stress, dtype=float)
        gate = np.zeros_like(stress) if gate is None else np.ascontiguousarray(gate, dtype=float)
        if stress.shape != gate.shape or stress.shape[1:] != self.damage.shape:
            raise ValueError(f"expected {len(self.damage)} sections, not the shape {stress.shape}")
        return count_cycles(self._law, self._counter, stress, gate)

    @property
    def cycles(self) -> Vector:
        return self._counter.cycles + np.maximum(self._counter.depth - 1, 0) / 2

    def residue(self, section: int) -> Vector:
        return self._counter.residue[section, : self._counter.depth[section]]

    def save(self) -> Saved:
        counter = self._counter
        kept = {
            key: getattr(counter, key).copy() for key in ("depth", "damage", "cycles", "largest")
        }
        return kept | {"residue": counter.residue[:, : counter.depth.max()].copy()}

    def restore(self, saved: Saved) -> None:
        for key in "depth", "damage", "cycles", "largest":
            getattr(self._counter, key)[:] = saved[key]
        self._counter.residue[:, : saved["residue"].shape[1]] = saved["residue"]
