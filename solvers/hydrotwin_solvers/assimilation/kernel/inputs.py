"""Where each lane's inputs are to be at the end of a frame."""

import math

from hydrotwin_solvers.assimilation.kernel.records import (
    MEASURED_SPEED,
    NONE,
    OPENING,
    OPTIONAL,
    SCALE,
    SWITCH,
    Matrix,
    Record,
    Records,
)
from hydrotwin_solvers.assimilation.kernel.screening import overdue
from hydrotwin_solvers.hydraulics.kernel.records import SET_ABOVE, UNSET
from hydrotwin_solvers.jit import compiled, inlined, kernel

# Beyond this, a slow signal's last movement says nothing about the present one.
_LONGEST_HORIZON = 5.0
# What smoothing leaves of a reading's noise, and how much of that lasts until the next reading.
_SMOOTHED, _LASTING = 0.45, 0.65
_LEAST_SHARE = 0.15
# Shares of an input's scale.
_WIDEST_SPREAD = 0.3
_SURPRISE = 0.1
_OFF_SYNCHRONOUS = 0.015


@kernel
def steer(
    inputs: Records,
    signals: Records,
    parameters: Records,
    own: Records,
    t: float,
    dt: float,
    lanes: Matrix,
    noise: Matrix,
    tremor: Matrix,
    targets: Matrix,
) -> bool:
    """Fill `targets`, [lane, input]. Returns whether an input came back far from its estimate.

    `tremor`, [input, member], is each member's guess of the noise that smoothing has left.
    """
    surprised, own[0].lost = False, 0
    for k in range(len(inputs)):
        entry, was_known = inputs[k], inputs[k].known
        learnt = entry.lag_parameter
        late = entry.delay + (parameters[learnt].lag if learnt != NONE else 0.0)
        if entry.signal != NONE:
            _listen(entry, signals[entry.signal], t, dt, max(late, 0.0))
        own[0].lost += entry.lost and entry.kind <= SWITCH and not entry.distrusted
        now = lanes[0, entry.slot]
        if entry.known and not was_known and entry.walk > 0:
            surprised |= now < SET_ABOVE or abs(entry.level - now) > _SURPRISE * entry.scale
        if entry.kind == MEASURED_SPEED:
            targets[:, k] = _speed(entry, lanes[0])
        elif not entry.known and (entry.kind == OPTIONAL or now < SET_ABOVE):
            targets[:, k] = UNSET
        elif not entry.known:
            _wander(entry, own[0], dt, lanes, noise[:, k], targets[:, k])
        elif entry.signal == NONE or entry.kind == SWITCH or now < SET_ABOVE:
            targets[:, k] = entry.level
        else:
            signal = signals[entry.signal]
            lead = _follow(entry, signal, t, dt, late, lanes, noise[:, k], tremor[k], targets[:, k])
            if learnt != NONE:
                targets[1 + len(noise) + learnt, k] += SCALE * parameters[learnt].prior * lead
    return surprised


@compiled
def _listen(entry: Record, signal: Record, t: float, dt: float, late: float) -> None:
    """Smooth the reading where it moves by no more than its noise, and follow it elsewhere."""
    doubted = signal.excluded or signal.frozen or entry.distrusted or signal.readings == 0
    if signal.usable:
        move, span = signal.value - entry.level, min(signal.wait, _LONGEST_HORIZON) + dt
        if entry.known and entry.kind != SWITCH:
            move = _smoothed(entry, move, span)
        else:
            entry.trend = 0.0
        entry.level += move
        bend = (move / span if entry.known else 0.0) - entry.slope
        horizon = span - dt + late
        entry.slope += bend * span / (span + 0.5 * horizon)
        # A path that bent between two readings is not the straight line that the model takes.
        entry.doubt = max(
            abs(bend) * (0.25 * dt + horizon), entry.doubt * horizon / (horizon + span)
        )
    entry.known = not doubted and t - signal.heard_at <= 2.5 * signal.interval
    entry.lost = doubted or overdue(signal, t)


@inlined
def _smoothed(entry: Record, move: float, span: float) -> float:
    """An alpha-beta tracker, which does not trail a slow move. A lag would pass for friction."""
    miss = move - entry.trend * span
    share = max(miss**2 / (miss**2 + (3 * entry.sigma) ** 2), _LEAST_SHARE)
    move = entry.trend * span + share * miss
    entry.trend += share**2 / (2 - share) * miss / span
    return float(move)


@inlined
def _speed(entry: Record, estimate: Matrix) -> float:
    """A measured speed is followed only off the grid, and not if it reads idle under load."""
    share = abs(entry.level) / entry.scale
    loaded = estimate[entry.breaker_slot] > 0.5 and estimate[entry.gate_slot] > 0.3
    if not entry.known or abs(share - 1) < _OFF_SYNCHRONOUS or (loaded and share < 0.7):
        return UNSET
    return float(entry.level)


@compiled
def _follow(
    entry: Record,
    signal: Record,
    t: float,
    dt: float,
    late: float,
    lanes: Matrix,
    noise: Matrix,
    tremor: Matrix,
    targets: Matrix,
) -> float:
    """Between a slow signal's readings the input glides, since a step would be a water hammer.

    Returns what each further second of lateness would add to the target.
    """
    wait, age = min(signal.wait, _LONGEST_HORIZON), t - signal.changed_at
    moving = entry.kind == OPENING and age <= wait + dt
    slope = entry.slope if moving else 0.0
    goal = entry.level + slope * (age + late)
    share = dt / (dt + 0.5 * (wait + max(late, 0.0)))
    lasting, left = _LASTING * share, _SMOOTHED * entry.sigma
    spread = math.hypot(left * math.sqrt(1 - lasting**2), entry.doubt)
    spread *= math.sqrt(share * (2 - share))
    if entry.kind == OPENING and min(goal, entry.level) < 3 * entry.sigma:
        # Noise must not open a shut gate.
        goal = slope = spread = lasting = 0.0
        share = 1.0 if lanes[0, entry.slot] < 3 * entry.sigma else share
    for lane in range(len(lanes)):
        carried = lanes[lane, entry.slot] + slope * dt
        targets[lane] = carried + share * (goal - carried)
    for member in range(len(noise)):
        tremor[member] = lasting * tremor[member] + spread * noise[member]
        targets[member + 1] += SCALE * tremor[member]
    # A slope that is mostly noise would teach a lag that only smooths it.
    real = abs(slope) * (wait + dt) > entry.sigma
    return float(share * slope * real)


@compiled
def _wander(
    entry: Record, own: Record, dt: float, lanes: Matrix, noise: Matrix, targets: Matrix
) -> None:
    """An input that is not known walks at random, and the measurements find it."""
    now, variance = lanes[0, entry.slot], 0.0
    for member in range(len(noise)):
        variance += (lanes[member + 1, entry.slot] - now) ** 2 / len(noise)
    kept = min(1.0, SCALE * _WIDEST_SPREAD * entry.scale / math.sqrt(variance + 1e-300))
    bounded = min(max(now, entry.lowest), entry.highest)
    for lane in range(len(lanes)):
        targets[lane] = bounded + kept * (lanes[lane, entry.slot] - now)
    stride = SCALE * entry.walk * math.sqrt(own.boost * dt)
    for member in range(len(noise)):
        targets[member + 1] += stride * noise[member]
