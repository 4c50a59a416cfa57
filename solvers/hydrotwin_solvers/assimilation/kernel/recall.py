"""What late and averaging sensors read, from the model's own past values."""

import math

import numpy as np

from hydrotwin_solvers.assimilation.kernel.records import NONE, Matrix, Record, Records
from hydrotwin_solvers.jit import compiled, kernel

CELLS = 14
_POINTS_IN_WINDOW = 32
# Seconds on either side over which a rate is taken, since from frame to frame it is mostly noise.
_RATE_SPAN = 0.3
# The share of τ·(τ + Δt)·y″ that is unknown: a lag τ may be a delay or a damping, and the values
# between frames are guessed.
_SHAPE_ERROR = 0.3


@kernel
def recall(
    late: Records,
    times: Matrix,
    memory: Matrix,
    courses: Matrix,
    sensors: Records,
    parameters: Records,
    t: float,
    before: Matrix,
    predicted: Matrix,
) -> None:
    """Turn present values, [lane, sensor], into what the sensors would read, and remember them.

    `memory` is [lane, late sensor and then cell], and `times` and `courses` are [late sensor,
    cell]. `before` is the estimate at each sensor after the last correction. A lag is learnt from
    the course without corrections: those follow the noise, and would teach a lag that smooths it.
    """
    ages, weights, path = np.zeros(CELLS + 1), np.empty(CELLS + 1), np.empty(CELLS + 1)
    for n in range(len(late)):
        entry, first = late[n], n * CELLS
        sensor, lag = sensors[entry.sensor], 0.0
        for c in range(CELLS):
            ages[c], path[c] = times[n, c] - t, courses[n, c]
        path[CELLS] = entry.course = (
            entry.course + predicted[0, entry.sensor] - before[entry.sensor]
        )
        if sensor.lag_parameter != NONE:
            lag = parameters[sensor.lag_parameter].lag
            _sense_lag(entry, sensor, parameters[sensor.lag_parameter], ages, path, weights)
        _weigh_window(ages, -entry.oldest - lag, -entry.newest - lag, weights)
        opens = t - entry.opened >= entry.span / (CELLS - 2)
        if opens:
            entry.count, entry.opened = 0, t
        entry.count += 1
        _remember(times[n], t, opens, entry.count)
        _remember(courses[n], entry.course, opens, entry.count)
        for lane in range(len(predicted)):
            cells, present = memory[lane, first : first + CELLS], predicted[lane, entry.sensor]
            predicted[lane, entry.sensor] = _sum(cells, weights) + weights[CELLS] * present
            _remember(cells, present, opens, entry.count)


@compiled
def _sense_lag(
    entry: Record, sensor: Record, parameter: Record, ages: Matrix, path: Matrix, weights: Matrix
) -> None:
    """How the reading would change with a longer lag, and how far its shape may be out."""
    middle, frame = -(entry.oldest + entry.newest) / 2 - parameter.lag, -ages[CELLS - 1]
    reach = max(_RATE_SPAN, (entry.oldest - entry.newest) / 2)
    late = min(middle + reach, 0.0)
    early = min(middle - reach, late - reach)
    rise = _at(ages, path, late, weights) - _at(ages, path, early, weights)
    parameter.direct = -parameter.prior * rise / (late - early)
    step = max(_RATE_SPAN, frame)
    centre = min(middle, -step)
    bend = _at(ages, path, centre + step, weights) - 2 * _at(ages, path, centre, weights)
    bend += _at(ages, path, centre - step, weights)
    lag = abs(parameter.lag)
    sensor.mistimed = _SHAPE_ERROR * lag * (lag + frame) * abs(bend) / step**2


@compiled
def _at(ages: Matrix, path: Matrix, age: float, weights: Matrix) -> float:
    _weigh_window(ages, age, age, weights)
    return _sum(path, weights)


@compiled
def _weigh_window(times: Matrix, start: float, end: float, weights: Matrix) -> None:
    """Weights for the mean over a window of the line through values at rising `times`."""
    count, below = _POINTS_IN_WINDOW if end > start else 1, 0
    for c in range(len(weights)):
        weights[c] = 0.0
    for point in range(count):
        when = start + (end - start) * (point + 0.5) / count
        below = _before(times, when, below)
        share = _share(times, when, below)
        weights[below] += (1 - share) / count
        weights[below + 1] += share / count


@compiled
def _before(times: Matrix, when: float, below: int) -> int:
    while below + 2 < len(times) and times[below + 1] <= when:
        below += 1
    return below


@compiled
def _share(times: Matrix, when: float, below: int) -> float:
    """The first value holds before it, and the last line goes on for as long again."""
    share = (when - times[below]) / max(times[below + 1] - times[below], 1e-9)
    return float(min(max(share, 0.0), 2.0))


@compiled
def _sum(values: Matrix, weights: Matrix) -> float:
    total = 0.0
    for c in range(len(values)):
        total += values[c] * weights[c]
    return total


@compiled
def _remember(cells: Matrix, present: float, opens: bool, count: int) -> None:
    """A cell holds the mean of as many frames as fit its share of the span."""
    if opens:
        for c in range(CELLS - 1):
            cells[c] = cells[c + 1]
    cells[CELLS - 1] += (present - cells[CELLS - 1]) / count


@kernel
def delay(series: Matrix, times: Matrix, sensors: Records, oldest: Matrix, newest: Matrix) -> None:
    """The same for a whole series, [row, sensor], in place."""
    present = np.empty(len(times))
    for n in range(len(sensors) if len(times) > 1 else 0):
        j, width = sensors[n], oldest[n] - newest[n]
        count = min(math.ceil(width * len(times) / (times[-1] - times[0])) + 1, 12)
        for row in range(len(times)):
            present[row], series[row, j] = series[row, j], 0.0
        for point in range(count):
            age, below = newest[n] + width * (point + 0.5) / count, 0
            for row in range(len(times)):
                below = _before(times, times[row] - age, below)
                share = _share(times, times[row] - age, below)
                series[row, j] += (
                    (1 - share) * present[below] + share * present[below + 1]
                ) / count
