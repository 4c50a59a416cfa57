"""The extremes and the twin's error over a stretch of frames."""

from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import Storage
from hydrotwin_schemas.event import Extreme
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.snapshot import SignalState, Snapshot
from hydrotwin_solvers.hydraulics.kernel.records import Vector

_FIELDS = ("values", "head_high", "head_low", "measured", "expected", "signal_state")


class Tally(NamedTuple):
    high: Vector
    """The watched values, then the heads at the stations."""
    low: Vector
    squares: Vector
    """Sum of each signal's squared error."""
    counts: Vector

    def add(self, other: "Tally") -> None:
        np.maximum(self.high, other.high, out=self.high)
        np.minimum(self.low, other.low, out=self.low)
        np.add(self.squares, other.squares, out=self.squares)
        np.add(self.counts, other.counts, out=self.counts)


class Tallier:
    """Frames are counted many at a time, which costs little more than counting one."""

    def __init__(self, layout: Layout) -> None:
        self._layout, plant = layout, layout.plant
        self._watched = [f"{name}.level" for name in plant.all(Storage)]
        for name, unit in plant.all(Machine).items():
            quantities = ("flow", "power", "speed") if unit.inertia else ("flow", "power")
            self._watched += [f"{name}.{quantity}" for quantity in quantities]
        self._columns = np.array([layout.index[address] for address in self._watched], int)
        self._size = len(self._columns) + layout.heads.stop - layout.heads.start
        self.waiting: list[Snapshot] = []
        self.rows: Vector = np.zeros((0, 0))
        """Waiting frames that have already been turned into rows."""

    def empty(self) -> Tally:
        size, signals = self._size, len(self._layout.plant.signals)
        return Tally(np.full(size, -np.inf), np.full(size, np.inf), *np.zeros((2, signals)))

    def waiting_rows(self) -> Vector:
        """For each frame since the last count: its highs, its lows and its signals' errors."""
        if snapshots := self.waiting:
            values, highs, lows, measured, expected, states = (
                np.array([getattr(one, field) for one in snapshots]) for field in _FIELDS
            )
            values = values.take(self._columns, axis=1)
            void = (states == SignalState.EXCLUDED.value) | (states == SignalState.SATURATED.value)
            errors = np.where(void, np.nan, measured - expected)
            rows = np.concatenate((values, highs, values, lows, errors), axis=1)
            self.rows = np.concatenate((self.rows, rows)) if len(self.rows) else rows
            snapshots.clear()
        return self.rows

    def count(self) -> Tally:
        """Sum up the frames that wait, of which there must be one."""
        rows, size = self.waiting_rows(), self._size
        self.rows, squares = rows[:0], rows[:, 2 * size :] ** 2
        known = squares >= 0
        return Tally(
            rows[:, :size].max(axis=0),
            rows[:, size : 2 * size].min(axis=0),
            squares.sum(axis=0, where=known),
            known.sum(axis=0, dtype=float),
        )

    def errors(self, tally: Tally) -> dict[str, float]:
        signals = self._layout.plant.signals.items()
        return {
            name: float(np.sqrt(squares / count))
            for (name, signal), squares, count in zip(signals, *tally[2:], strict=True)
            if signal.measures and count
        }

    def extremes(self, tally: Tally, density: float) -> list[Extreme]:
        """On each pipe, at the stations with the highest and with the lowest pressure."""
        layout, first = self._layout, len(self._watched)
        found = [
            Extreme(address=address, lowest=tally.low[i], highest=tally.high[i])
            for i, address in enumerate(self._watched)
        ]
        weight = density * layout.plant.gravity
        for name, pipe in layout.plant.all(Pipe).items():
            elevation = pipe.along("elevation", layout.stations[name])
            high, low = (weight * (h[first:][layout.spans[name]] - elevation) for h in tally[:2])
            found += [
                Extreme(address=layout.station(name, "pressure", i), lowest=low[i], highest=high[i])
                for i in sorted({int(np.argmax(high)), int(np.argmin(low))})
            ]
        return found
