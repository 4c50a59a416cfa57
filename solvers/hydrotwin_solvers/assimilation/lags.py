"""Readings that are late, or are moving averages.

A lag that all gates and sensors share is left alone: the model then runs that much behind the
plant, and needs to guess nothing. What an input lags beyond that is extrapolated. What a sensor
lags beyond it is applied to the model's own past values. What the plant file does not declare is
learnt as a parameter.
"""

import math

import numpy as np

from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.assimilation.instruments import Instruments
from hydrotwin_solvers.assimilation.kernel.recall import CELLS, delay, recall
from hydrotwin_solvers.assimilation.kernel.records import LATE, NONE, Matrix, Records, table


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
        self.windows: list[tuple[float, float]] = []
        """Each sensor averages from the first to the second number of seconds ago."""
        for i in instruments.assimilated:
            late, half = self.late[i], math.sqrt(signals[i].average ** 2 - average**2) / 2
            self.windows.append((late + half, max(late - half, 0.0)) if late > 1e-9 else (0.0, 0.0))


class Recall:
    """Each lane's past values at the lagging sensors, which readings correct like the state."""

    def __init__(self, lags: Lags, sensors: Records, parameters: Records, lanes: int) -> None:
        self._sensors, self._parameters, rows = sensors, parameters, []
        for j, (oldest, newest) in enumerate(lags.windows):
            k = sensors[j]["lag_parameter"]
            if span := oldest + (parameters[k]["highest"] if k != NONE else 0.0):
                rows.append({"sensor": j, "oldest": oldest, "newest": newest, "span": span})
        self.late = table(LATE, rows)
        self.memory = np.zeros((lanes, len(rows) * CELLS))
        self._times, self._courses = np.zeros((2, len(rows), CELLS))
        self.before = np.zeros(len(sensors))
        """The estimate at each sensor, before the model was last advanced."""
        # So that no investigation has to wait for the compiler.
        delay(np.zeros((0, len(sensors))), np.zeros(0), *self.windows(parameters["lag"]))

    def reset(self, t: float, present: Matrix) -> None:
        self.memory[:] = np.repeat(present[:, self.late["sensor"]], CELLS, axis=1)
        self._times[:] = t - np.outer(self.late["span"], np.arange(CELLS, 0, -1) / CELLS)
        self.late["count"], self.late["opened"] = 0, -math.inf
        self.late["course"], self._courses[:], self.before = 0, 0, present[0]

    def apply(self, t: float, predicted: Matrix) -> None:
        """Turn present values, [lane, sensor], into what the sensors would read."""
        past = self.late, self._times, self.memory, self._courses
        recall(*past, self._sensors, self._parameters, t, self.before, predicted)

    def windows(self, lags: Matrix) -> tuple[Records, Matrix, Matrix]:
        """The lagging sensors, and from when to when they average, given each parameter's lag."""
        sensors = self.late["sensor"].copy()
        learnt = np.append(lags, 0.0)[self._sensors["lag_parameter"][sensors]]
        return sensors, self.late["oldest"] + learnt, self.late["newest"] + learnt

    def arrays(self) -> Saved:
        return {
            "memory": self.memory,
            "times": self._times,
            "courses": self._courses,
            "late": self.late,
        }
