"""What a healthy plant's instruments do that its plant file does not declare."""

import numba
import numpy as np

# The most of each: seconds, a share of the stroke, and shares of the reading.
GATE_LAG, GAUGE_LAG, BACKLASH, FLOW_GAIN, PRESSURE_GAIN = 0.3, 1.5, 0.001, 0.01, 0.001


def add_flaws(plant, random, times, values):
    """Spoil true values in SI, [frame, signal], in place. A gauge is either late or damped."""
    for column, signal in zip(values.T, plant.signals.values(), strict=False):
        quantity = plant.address(signal.address).quantity
        if quantity == "opening":
            column[:] = np.interp(times - random.uniform(0, GATE_LAG), times, column)
            _slacken(column, random.uniform(0, BACKLASH))
        elif signal.measures:
            lag = random.uniform(0, GAUGE_LAG) * (quantity in ("level", "flow"))
            gain = {"flow": FLOW_GAIN, "pressure": PRESSURE_GAIN}.get(quantity, 0.0)
            if lag and random.random() < 0.5:
                _damp(column, times[1] - times[0], lag)
            else:
                column[:] = np.interp(times - lag, times, column)
            column *= 1 + random.uniform(-gain, gain)


@numba.njit
def _damp(path, step, time_constant):
    """A first-order lag, exact for a straight line between samples."""
    kept, before, behind = np.exp(-step / time_constant), path[0], 0.0
    for i in range(1, len(path)):
        behind = kept * behind + (1 - kept) * time_constant * (path[i] - before) / step
        before, path[i] = path[i], path[i] - behind


@numba.njit
def _slacken(path, play):
    for i in range(1, len(path)):
        if path[i] > 2 * play:
            path[i] = min(max(path[i - 1], path[i] - play), path[i] + play)
