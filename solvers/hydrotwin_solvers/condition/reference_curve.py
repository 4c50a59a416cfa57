"""The efficiency index over load that a unit is compared with, as given or as learnt."""

import math

import numpy as np

from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.condition.efficiency_index import Point

# Shares of the rated power and head. Efficiency depends on the head, and the index on how the flow
# was shared out, so each has curves of its own.
_LOAD_STEP, _HEAD_STEP = 0.01, 0.02
_WIDEST_GAP, _FURTHEST = 0.06, 0.004
# A point of the curve is used once it has so many minutes and so small a standard error.
_LEAST_MINUTES, _MOST_ERROR = 3, 5e-4


class ReferenceCurve:
    def __init__(self, given: list[tuple[float, float]] | None) -> None:
        """`given` holds load and index."""
        self._given = given
        self._curves: dict[tuple[int, int], dict[int, list[float]]] = {}
        """By sharing and head, then by load: minutes, and the sums of load, index and variance."""

    def at(self, point: Point) -> float:
        """NaN where the curve is not known."""
        rows = self._given or self._rows(_kind(point))
        below = max((row for row in rows if row[0] <= point.load), default=(-math.inf, math.nan))
        above = min((row for row in rows if row[0] > point.load), default=(math.inf, math.nan))
        if above[0] - below[0] <= (1e9 if self._given else _WIDEST_GAP):
            return below[1] + (above[1] - below[1]) * (point.load - below[0]) / (
                above[0] - below[0]
            )
        # A loss lowers the power of a unit that keeps its opening, so the same flow will do too.
        distances = (
            (min(abs(load - point.load), abs(load - point.load * index / point.efficiency)), index)
            for load, index in rows
        )
        distance, index = min(distances, default=(math.inf, math.nan))
        return index if distance <= _FURTHEST else math.nan

    def learn(self, point: Point, change: float) -> None:
        """`change` is what the unit is known to have gained since the curve was begun."""
        if not self._given:
            curve = self._curves.setdefault(_kind(point), {})
            sums = curve.setdefault(round(point.load / _LOAD_STEP), [0.0] * 4)
            for i, value in enumerate((1, point.load, point.efficiency - change, point.error**2)):
                sums[i] += value

    def rows(self) -> list[tuple[float, float]]:
        """The best-known curve."""
        return self._given or max(map(self._rows, self._curves), key=len, default=[])

    def save(self) -> Saved:
        rows = [
            (*kind, step, *sums) for kind, c in self._curves.items() for step, sums in c.items()
        ]
        return {"points": np.array(rows, dtype=float)}

    def restore(self, saved: Saved) -> None:
        for shared, head, step, *sums in saved["points"].tolist():
            self._curves.setdefault((int(shared), int(head)), {})[int(step)] = sums

    def _rows(self, kind: tuple[int, int]) -> list[tuple[float, float]]:
        return sorted(
            (load / minutes, index / minutes)
            for minutes, load, index, variance in self._curves.get(kind, {}).values()
            if minutes >= _LEAST_MINUTES and variance <= (_MOST_ERROR * minutes) ** 2
        )


def _kind(point: Point) -> tuple[int, int]:
    return int(point.shared), round(point.head / _HEAD_STEP)
