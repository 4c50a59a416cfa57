"""Values and their standard deviations, from the lanes."""

import math

import numpy as np

from hydrotwin_solvers.assimilation.kernel.records import NONE, SCALE, Matrix, Record, Records
from hydrotwin_solvers.jit import inlined, kernel

# Frames over which the members' scatter is averaged. A rise shows at once.
_MEMORY = 8


@inlined
def _value(probe: Record, state: Matrix) -> float:
    value = state[probe.left] * probe.left_weight + state[probe.right] * probe.right_weight
    return float((value + probe.offset) * (1.0 if probe.density == NONE else state[probe.density]))


@kernel
def read(probes: Records, lanes: Matrix) -> Matrix:
    """[lane, probe]."""
    values = np.empty((len(lanes), len(probes)))
    for i in range(len(probes)):
        # Unsigned, so that no index is tested for counting from the end.
        probe = probes[i]
        left, right, density = np.uint64(probe.left), np.uint64(probe.right), probe.density
        left_weight, right_weight, offset = probe.left_weight, probe.right_weight, probe.offset
        for lane in range(len(lanes)):
            value = lanes[lane, left] * left_weight + lanes[lane, right] * right_weight + offset
            values[lane, i] = value if density == NONE else value * lanes[lane, np.uint64(density)]
    return values


@kernel
def trace(sensors: Records, inputs: Matrix, expected: Matrix) -> Records:
    """The inputs, the readings and their misses in one row, with NaN for what was not judged."""
    first, count = len(inputs), len(sensors)
    row = np.empty(first + 2 * count, np.float32)
    for k in range(first):
        row[k] = inputs[k]
    for j in range(count):
        miss = sensors[j].miss if sensors[j].judged else math.nan
        row[first + j], row[first + count + j] = expected[j] + miss, miss
    return row


@kernel
def sound(lanes: Matrix, elevation: Matrix, most: float) -> bool:
    """Whether all lanes' heads are numbers, and within `most` metres of their pipes."""
    wild = 0
    for lane in range(len(lanes)):
        state = lanes[lane]
        for i in range(len(elevation)):
            wild += not abs(state[i] - elevation[i]) < most
    for i in range(lanes.shape[1]):
        wild += not abs(lanes[0, i]) < math.inf
    return wild == 0


@kernel
def summarise(
    probes: Records, lanes: Matrix, members: int, root: Matrix, variance: Matrix
) -> tuple[Matrix, Matrix]:
    """The estimate and its standard deviation.

    `root`ᵀ·`root` is the parameters' covariance, and `variance` the members' running average.
    """
    values = read(probes, lanes)
    estimate, count = values[0].copy(), len(probes)
    for lane in range(1, len(lanes)):
        row = values[lane]
        for i in range(count):
            row[i] = (row[i] - estimate[i]) * (1 / SCALE)
    scatter, std = _squares(values[1 : members + 1]), np.zeros(count)
    if root.size and count:
        std = _squares(np.dot(root, values[members + 1 :]))
    for i in range(count):
        now = scatter[i] / members
        variance[i] = min(max(variance[i] + (now - variance[i]) / _MEMORY, 0.6 * now), 3 * now)
        std[i] = math.sqrt(std[i] + variance[i] + probes[i].floor ** 2)
    return estimate, std


@kernel
def _squares(rows: Matrix) -> Matrix:
    total = np.zeros(rows.shape[1])
    for k in range(len(rows)):
        row = rows[k]
        for i in range(len(total)):
            total[i] += row[i] ** 2
    return total


@kernel
def extremes(
    stations: Records, highest: Matrix, lowest: Matrix, forecast: Matrix, heads: Matrix
) -> tuple[Matrix, Matrix]:
    """The envelope at the stations, moved along with the correction. It then starts anew."""
    high, low = np.empty(len(stations)), np.empty(len(stations))
    for i in range(len(stations)):
        above, below = _value(stations[i], highest), _value(stations[i], lowest)
        high[i] = heads[i] + max(above - forecast[i], 0.0)
        low[i] = heads[i] + min(below - forecast[i], 0.0)
    highest[:], lowest[:] = -1e30, 1e30
    return high, low
