"""The correction by one frame's readings, in two stages (Friedland, IEEE TAC 14 (1969) 359).

    state:       x ← x + C_xy·(C_yy + R)⁻¹·(y − h(x))       in every lane
    parameters:  Δθ = P·Sᵀ·(S·P·Sᵀ + C_yy + R)⁻¹·(y − h(x₀))

C comes from the members, which see perturbed readings (Burgers et al., Mon. Wea. Rev. 126 (1998)
1719), and is averaged over the last frames, so that a few members serve many sensors. S comes from
the parameters' lanes, so P is exact to first order and has no sampling noise.
"""

import math

import numpy as np

from hydrotwin_solvers.assimilation.kernel.moved import add_to, difference, in_place
from hydrotwin_solvers.assimilation.kernel.records import (
    LAG,
    NONE,
    OFFSET,
    SCALE,
    Indices,
    Matrix,
    Record,
    Records,
)
from hydrotwin_solvers.assimilation.kernel.screening import IDLE, OUTLIER, USED
from hydrotwin_solvers.assimilation.kernel.surprise import OUTLYING, adapt, note_miss
from hydrotwin_solvers.jit import compiled, inlined, kernel

_MEMORY = 12
# Model errors last for longer than a frame, so a reading tells less than its noise suggests.
_CORRELATED = 2.0
_HEAVY_TAIL = 3.0


@kernel
def average_members(
    cross: Matrix,
    mutual: Matrix,
    sensors: Records,
    members: int,
    moved: Indices,
    seen: Matrix,
    lanes: Matrix,
    memory: Matrix,
    predicted: Matrix,
) -> None:
    """Blend the members' present covariances into the running ones.

    `cross` is C_xy, as [sensor, moved slot and then remembered value], and `mutual` is C_yy.
    `seen` is 0 for the moved slots that no reading may correct.
    """
    count, slots, plain = len(sensors), len(moved), in_place(moved)
    errors, misses = np.empty((members, cross.shape[1])), np.empty((members, count))
    for member in range(members):
        error = errors[member]
        difference(error, lanes[member + 1], lanes[0], moved, plain)
        for i in range(slots):
            error[i] *= seen[i]
        for i in range(memory.shape[1]):
            error[slots + i] = memory[member + 1, i] - memory[0, i]
        for j in range(count):
            misses[member, j] = predicted[member + 1, j] - predicted[0, j]
    new_cross, new_mutual = np.dot(misses.T, errors), np.dot(misses.T, misses)
    unit, kept = 1 / (members * SCALE**2), 1.0
    for j in range(count):
        # What was averaged before the spread collapsed no longer holds.
        floor = 0.1 * sensors[j].sigma ** 2
        kept = min(kept, 3 * (unit * new_mutual[j, j] + floor) / (mutual[j, j] + floor))
    kept *= 1 - 1 / _MEMORY
    for j in range(count):
        share = unit * (1 - kept)
        _blend(cross[j], kept, new_cross[j], share)
        _blend(mutual[j], kept, new_mutual[j], share)


@kernel
def weigh(
    mutual: Matrix,
    covariance: Matrix,
    sensors: Records,
    signals: Records,
    parameters: Records,
    own: Records,
    states: Records,
    estimate: Matrix,
    predicted: Matrix,
    noise: Matrix,
) -> tuple[Matrix, Matrix]:
    """Update P. Returns each lane's (C_yy + R)⁻¹·miss, [sensor, lane], and the lanes' Δθ."""
    members, count = own[0].members, len(sensors)
    effects = _effects(mutual, sensors, parameters, predicted[members + 1 :], predicted[0])
    for k in range(len(parameters)):
        # Waves that were under way at the start are not yet the model's, and would mislead it.
        if own[0].starting and parameters[k].from_waves:
            effects[:, k] = 0.0
    leverage = np.dot(effects, covariance) if effects.size else effects
    shared = np.dot(leverage, effects.T) if effects.size else np.zeros((count, count))
    variances = np.zeros(count)
    for j in range(count):
        sensor, signal = sensors[j], signals[sensors[j].signal]
        variances[j] = _admit(sensor, signal, predicted[0, j], mutual[j, j] + shared[j, j])
        if states[sensor.signal] == USED and variances[j] == 0:
            states[sensor.signal] = OUTLIER if sensor.judged else IDLE
    adapt(sensors, signals, own[0])

    # A sensor that takes no part gets a row of the identity, and no miss.
    size, varied = len(parameters), len(predicted) - members - 1
    for_state, for_parameters = np.eye(count), np.eye(count)
    solved = np.zeros((count, size + 1))
    for j in range(count):
        if variances[j] > 0:
            for i in range(count):
                if variances[i] > 0:
                    for_state[j, i] = mutual[j, i] + (variances[j] if i == j else 0.0)
                    for_parameters[j, i] = _CORRELATED * for_state[j, i] + shared[j, i]
            _blend(solved[j], 0.0, leverage[j], 1.0)
            solved[j, size] = sensors[j].miss
    change = np.zeros(size)
    if effects.size:
        learnt = np.dot(leverage.T, _solve(for_parameters, solved))
        _learn(parameters, sensors, estimate, covariance, learnt, change)

    weights = np.zeros((count, len(predicted)))
    for j in range(count):
        if variances[j] > 0:
            _misses(sensors[j], parameters, predicted[:, j], change, members, weights[j])
            for member in range(members):
                weights[j, member + 1] += SCALE * math.sqrt(variances[j]) * noise[member, j]
    return _solve(for_state, weights), change[:varied]


@compiled
def _misses(
    sensor: Record,
    parameters: Records,
    predicted: Matrix,
    change: Matrix,
    members: int,
    row: Matrix,
) -> None:
    """By how much each lane misses the reading, once the parameters have changed."""
    left, varied = sensor.miss, len(predicted) - members - 1
    for k in range(varied):
        left -= (predicted[members + 1 + k] - predicted[0]) * change[k] / SCALE
    for lane in range(len(row)):
        row[lane] = left + predicted[0] - predicted[lane]
    for k in sensor.parameter, sensor.lag_parameter:
        for lane in range(len(row) if k != NONE else 0):
            own = SCALE if lane == members + 1 + k else 0.0
            row[lane] -= parameters[k].direct * (change[k] + own)


@kernel
def _effects(
    mutual: Matrix, sensors: Records, parameters: Records, varied: Matrix, predicted: Matrix
) -> Matrix:
    """S, [sensor, parameter]."""
    effects = np.zeros((len(sensors), len(parameters)))
    for k in range(len(parameters)):
        entry, strongest = parameters[k], 0.0
        for j in range(len(sensors) if k < len(varied) else 0):
            effects[j, k] = (varied[k, j] - predicted[j]) / SCALE
        if entry.sensor != NONE:
            effects[entry.sensor, k] += entry.direct
        for j in range(len(sensors) if entry.least_excitation else 0):
            strongest = max(strongest, effects[j, k] ** 2 / (mutual[j, j] + sensors[j].sigma ** 2))
        faded = entry.excitation + (strongest - entry.excitation) / _MEMORY
        entry.excitation = min(faded, 30 * entry.least_excitation)
        if entry.excitation < entry.least_excitation:
            effects[:, k] = 0.0
    return effects


@compiled
def _admit(sensor: Record, signal: Record, predicted: float, uncertainty: float) -> float:
    """R for this reading, or zero if it is not to be used."""
    comparable = abs(predicted) >= sensor.least_expected
    comparable &= abs(signal.value) >= sensor.least_reading
    sensor.judged = signal.usable and comparable and not sensor.muted
    variance = max(sensor.sigma**2, sensor.noise) + sensor.tolerance**2 + sensor.mistimed**2
    sensor.spread = math.sqrt(variance + uncertainty)
    if not sensor.judged:
        return 0.0
    note_miss(sensor, signal, signal.value - predicted - sensor.offset)
    size = abs(sensor.miss) / sensor.spread
    if signal.excluded or not size < OUTLYING:
        return 0.0
    return float(variance + sensor.spread**2 * max((size / _HEAVY_TAIL) ** 2 - 1, 0.0))


@compiled
def _learn(
    parameters: Records,
    sensors: Records,
    estimate: Matrix,
    covariance: Matrix,
    learnt: Matrix,
    change: Matrix,
) -> None:
    size = len(parameters)
    for k in range(size):
        entry = parameters[k]
        for i in range(size):
            covariance[k, i] -= 0.5 * (learnt[k, i] + learnt[i, k])
        now = entry.lag if entry.slot == NONE else estimate[entry.slot]
        now = sensors[entry.sensor].offset if entry.kind == OFFSET else now
        least, most = min(entry.lowest - now, 0.0), max(entry.highest - now, 0.0)
        change[k] = min(max(learnt[k, size], least / entry.prior), most / entry.prior)
        if entry.kind == OFFSET:
            sensors[entry.sensor].offset += entry.prior * change[k]
        elif entry.kind == LAG:
            entry.lag += entry.prior * change[k]


@kernel
def correct(
    cross: Matrix, weights: Matrix, change: Matrix, moved: Indices, lanes: Matrix, memory: Matrix
) -> None:
    """Correct each lane's state, and move all of them to the new parameters."""
    slots, first = len(moved), len(lanes) - len(change)
    shift, apart, plain = np.zeros(cross.shape[1]), np.empty(slots), in_place(moved)
    for k in range(len(change)):
        difference(apart, lanes[first + k], lanes[0], moved, plain)
        _blend(shift, 1.0, apart, change[k] / SCALE)
        _pull(shift[slots:], memory[first + k], memory[0], change[k] / SCALE)
    steps = np.dot(weights.T, cross)
    for lane in range(len(lanes)):
        step = steps[lane]
        _blend(step, 1.0, shift, 1.0)
        add_to(lanes[lane], step, moved, plain)
        _blend(memory[lane], 1.0, step[slots:], 1.0)


@compiled
def _pull(total: Matrix, far: Matrix, near: Matrix, share: float) -> None:
    for i in range(len(total)):
        total[i] += share * (far[i] - near[i])


@inlined
def _blend(old: Matrix, kept: float, new: Matrix, share: float) -> None:
    for i in range(len(new)):
        old[i] = kept * old[i] + share * new[i]


@kernel
def _solve(matrix: Matrix, sides: Matrix) -> Matrix:
    """Solve a positive definite system, and spoil `matrix`. Unlike LAPACK, this never raises."""
    size, lower = len(matrix), np.eye(len(matrix))
    for k in range(size):
        for j in range(k + 1, size):
            if matrix[k, j] != 0:
                share = -matrix[k, j] / matrix[k, k]
                _blend(matrix[j, j:], 1.0, matrix[k, j:], share)
                _blend(lower[j, : k + 1], 1.0, lower[k, : k + 1], share)
    # Now lower·matrix·lowerᵀ is diagonal.
    reduced = np.dot(lower, sides)
    for k in range(size):
        _blend(reduced[k], 1 / matrix[k, k], sides[k], 0.0)
    solution: Matrix = np.dot(lower.T, reduced)
    return solution
