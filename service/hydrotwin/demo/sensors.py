"""What a plant's sensors make of the truth."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.condition.concentration import sensor_readings
from hydrotwin_solvers.hydraulics.model import Model

# Contacts and set points are numbers in the control system, and carry no noise.
_EXACT = ("breaker", "opening_setpoint", "power_setpoint")


class Sensors:
    """Each has white noise of its `sigma`; each measuring one, a fixed offset of up to that."""

    def __init__(self, model: Model, period: float, random: np.random.Generator) -> None:
        plant, self._period, self._random = model.plant, period, random
        self.names, signals = list(plant.signals), list(plant.signals.values())
        # The model carries no silt, so those sensors see a steady concentration.
        silt = sensor_readings(plant)
        self._steady = np.array([silt.get(signal.address, np.nan) for signal in signals])
        self._modelled = np.flatnonzero(np.isnan(self._steady)).tolist()
        self._probes = model.probes([signals[i].address for i in self._modelled])
        self._factor, self._shift = np.reshape([plant.conversion(n) for n in self.names], (-1, 2)).T
        self.sigma = np.array([_noise(plant, name) for name in self.names])
        self._offset = self.sigma * [random.uniform(-1, 1) * bool(s.measures) for s in signals]
        self._lowest, self._highest = np.transpose([s.range or (-np.inf, np.inf) for s in signals])
        self._windows = {
            i: (round(signal.delay / period), max(round(signal.average / period), 1))
            for i, signal in enumerate(signals)
            if signal.delay or signal.average
        }
        memory = max(map(sum, self._windows.values()), default=1)
        self._past: deque[NDArray[np.float64]] = deque(maxlen=memory)
        self.drift_rate = np.zeros(len(signals))
        """Of each reading, per second."""
        self.drift = np.zeros(len(signals))

    def read(self, state: NDArray[np.float64]) -> NDArray[np.float64]:
        """The readings after one more period, each in its own unit."""
        truth = self._steady.copy()
        truth[self._modelled] = self._probes.read(state)
        self._past.appendleft(truth.copy())
        for i, (delay, length) in self._windows.items():
            ages = np.minimum(np.arange(delay, delay + length), len(self._past) - 1)
            truth[i] = np.mean([self._past[age][i] for age in ages])
        self.drift += self.drift_rate * self._period
        errors = self._offset + self.drift + self.sigma * self._random.standard_normal(len(truth))
        readings = (truth - self._shift) / self._factor + errors
        return np.asarray(np.clip(readings, self._lowest, self._highest))


def _noise(plant: Plant, name: str) -> float:
    signal = plant.signals[name]
    return (
        0.0
        if plant.address(signal.address).quantity in _EXACT
        else signal.sigma / abs(signal.scale)
    )
