"""Readings that are late, or are moving averages.

A lag that all gates and sensors share is left alone: the model then runs that much behind the
plant, and needs to guess nothing. What an input lags beyond that is extrapolated. What a sensor
lags beyond it is applied to the model's own past values.
"""

import math
from collections import defaultdict

import numpy as np

from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.assimilation.instruments import Instruments
from hydrotwin_solvers.assimilation.kernel.records import Matrix

_CELLS = 14


class Lags:
    def __init__(self, plant: Plant, instruments: Instruments) -> None:
        signals = list(plant.signals.values())
        gates = [
            i for name, i in instruments.followed.items() if "opening" in name or "needle" in name
        ]
        timed = [signals[i] for i in [*gates, *instruments.assimilated]]
        average = min((signal.average for signal in timed), default=0.0)
        self.shared = average / 2 + min((signal.delay for signal in timed), default=0.0)
        """Seconds by which the model is behind the plant."""
        self.late = [max(s.delay + s.average / 2 - self.shared, 0.0) for s in signals]
        """Seconds by which the middle of each signal's window is behind the model."""
        self.windows: dict[tuple[float, float], list[int]] = defaultdict(list)
        """The sensors that average from the first to the second number of seconds ago."""
        for j, i in enumerate(instruments.assimilated):
            half = math.sqrt(signals[i].average ** 2 - average**2) / 2
            if self.late[i] > 1e-9:
                self.windows[self.late[i] + half, max(self.late[i] - half, 0.0)].append(j)


def window_weights(times: Matrix, start: float, end: float) -> Matrix:
    """Weights for the mean over a window of the line through values at rising `times`."""
    points = start + (end - start) * (np.arange(32) + 0.5) / 32
    place = np.interp(points, times, np.arange(len(times)))
    below = place.astype(int)
    weights = np.bincount(below, 1 - (place - below), len(times) + 1)
    return np.asarray((weights + np.bincount(below + 1, place - below, len(times) + 1))[:-1] / 32)


class Recall:
    """Each lane's past values at the lagging sensors, which readings correct like the state."""

    def __init__(self, lags: Lags, lanes: int) -> None:
        self._windows = list(lags.windows.items())
        ends = np.cumsum([0, *(_CELLS * len(sensors) for _, sensors in self._windows)])
        self.memory = np.zeros((lanes, ends[-1]))
        self._cells = [
            self.memory[:, ends[k] : ends[k + 1]].reshape(lanes, -1, _CELLS)
            for k in range(len(self._windows))
        ]
        # A cell holds the mean time and value of as many frames as fit its share of the window.
        self._times = np.zeros((len(self._windows), _CELLS))
        self._counts, self._opened = np.zeros((2, len(self._windows)))

    def reset(self, t: float, present: Matrix) -> None:
        for k, ((span, _), sensors) in enumerate(self._windows):
            self._cells[k][:] = present[:, sensors, None]
            self._times[k] = t - span * np.arange(_CELLS, 0, -1)
        self._counts[:], self._opened[:] = 0, -math.inf

    def apply(self, t: float, predicted: Matrix) -> None:
        """Turn present values, [lane, sensor], into what the sensors would read."""
        for k, ((oldest, newest), sensors) in enumerate(self._windows):
            cells, times, present = self._cells[k], self._times[k], predicted[:, sensors]
            weights = window_weights(np.append(times - t, 0.0), -oldest, -newest)
            predicted[:, sensors] = cells @ weights[:-1] + present * weights[-1]
            if t - self._opened[k] >= oldest / (_CELLS - 2):
                cells[..., :-1], times[:-1] = cells[..., 1:], times[1:]
                self._counts[k], self._opened[k] = 0, t
            self._counts[k] += 1
            cells[..., -1] += (present - cells[..., -1]) / self._counts[k]
            times[-1] += (t - times[-1]) / self._counts[k]

    def arrays(self) -> Saved:
        return {
            "memory": self.memory,
            "times": self._times,
            "counts": self._counts,
            "opened": self._opened,
        }
