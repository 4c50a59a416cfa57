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
    def __init__(self, layout: Layout) -> None:
        self._layout, plant = layout, layout.plant
        self._watched = [f"{name}.level" for name in plant.all(Storage)]
        for name, unit in plant.all(Machine).items():
            quantities = ("flow", "power", "speed") if unit.inertia else ("flow", "power")
            self._watched += [f"{name}.{quantity}" for quantity in quantities]
        self._columns = np.array([layout.index[address] for address in self._watched], int)

    def empty(self) -> Tally:
        size = len(self._columns) + self._layout.heads.stop - self._layout.heads.start
        signals = len(self._layout.plant.signals)
        return Tally(np.full(size, -np.inf), np.full(size, np.inf), *np.zeros((2, signals)))

    def count(self, tally: Tally, snapshot: Snapshot) -> None:
        values = snapshot.values.take(self._columns)
        np.maximum(tally.high, np.concatenate((values, snapshot.head_high)), out=tally.high)
        np.minimum(tally.low, np.concatenate((values, snapshot.head_low)), out=tally.low)
        errors = snapshot.measured - snapshot.expected
        errors *= errors
        known = (errors >= 0) & (snapshot.signal_state != SignalState.EXCLUDED.value)
        np.add(tally.squares, errors, out=tally.squares, where=known)
        np.add(tally.counts, known, out=tally.counts)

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
