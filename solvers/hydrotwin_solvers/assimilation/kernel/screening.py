"""Which of a frame's readings can be believed."""

import math

from hydrotwin_schemas.frame import Quality
from hydrotwin_schemas.snapshot import SignalState
from hydrotwin_solvers.assimilation.kernel.records import Matrix, Record, Records
from hydrotwin_solvers.jit import compiled, inlined, kernel

_GOOD, _HELD, _BAD = int(Quality.GOOD), int(Quality.HELD), int(Quality.BAD)
IDLE, USED, STALE = int(SignalState.IDLE), int(SignalState.USED), int(SignalState.STALE)
BAD, SATURATED = int(SignalState.BAD), int(SignalState.SATURATED)
OUTLIER, EXCLUDED = int(SignalState.OUTLIER), int(SignalState.EXCLUDED)

# An impossible jump is believed once it has lasted for more readings than this.
_MOST_REJECTED = 2
_MEMORY = 30
_NOISE_TURNS = 0.4
_LONGEST_WAIT = 60.0


@kernel
def screen(
    signals: Records,
    t: float,
    dt: float,
    readings: Matrix,
    quality: Records,
    measured: Matrix,
    states: Records,
) -> None:
    for i in range(len(signals)):
        signal = signals[i]
        signal.changed = signal.usable = False
        value = readings[i] * signal.factor + signal.shift
        if (quality[i] == _GOOD or quality[i] == _HELD) and math.isfinite(value):
            measured[i], states[i] = value, _judge(signal, t, dt, readings[i], value)
        else:
            measured[i] = math.nan
            states[i] = BAD if quality[i] == _BAD else STALE if overdue(signal, t) else IDLE
        if signal.excluded:
            states[i] = EXCLUDED


@inlined
def overdue(signal: Record, t: float) -> bool:
    return bool(t - signal.heard_at > 3 * signal.interval + 1)


@compiled
def _judge(signal: Record, t: float, dt: float, reading: float, value: float) -> int:
    saturated = not (signal.range_low < reading < signal.range_high or signal.pinned_at_ends)
    if saturated or not signal.lowest < value < signal.highest:
        signal.invalid_since = min(signal.invalid_since, t)
        return SATURATED if saturated else OUTLIER
    signal.invalid_since = math.inf
    since = t - signal.changed_at
    jumped = signal.readings > 0 and abs(value - signal.value) > signal.jump + signal.rate * since
    if jumped and signal.rejected < _MOST_REJECTED:
        signal.rejected += 1
        return OUTLIER
    signal.rejected = 0
    if signal.readings > 0:
        first, passed = signal.readings + signal.repeats == 1, t - signal.heard_at
        gentle = signal.interval + 0.2 * (min(passed, 5 * signal.interval) - signal.interval)
        signal.interval = passed if first else gentle
    signal.heard_at = t
    if signal.readings > 0 and value == signal.value:
        return _repeat(signal, t)
    _change(signal, value, since, dt)
    signal.changed_at = signal.used_at = t
    return USED


@compiled
def _change(signal: Record, value: float, since: float, dt: float) -> None:
    if signal.readings > 0:
        step, share = value - signal.value, 1 / min(signal.readings, _MEMORY)
        bend = step - signal.step
        signal.turning += share * ((bend * signal.bend < 0) - signal.turning)
        signal.roughness += share * (bend**2 / 6 - signal.roughness)
        signal.step, signal.bend = step, bend
        signal.wait = max(min(since - dt, 2 * signal.wait + dt, _LONGEST_WAIT), 0.0)
        if not signal.frozen:
            signal.longest_run = max(0.995 * signal.longest_run, signal.repeats)
    signal.value, signal.repeats, signal.frozen = value, 0, False
    signal.readings += 1
    signal.changed = signal.usable = True


@compiled
def _repeat(signal: Record, t: float) -> int:
    """The same number again is no new evidence, until a new one would have been due.

    From a sensor whose noise used to show, it is a sign of freezing: unless it is at a value
    where instruments come to rest, such as no flow.
    """
    signal.repeats += 1
    resting = abs(signal.value) < signal.rests_at_zero
    resting |= signal.pinned_at_ends and not 0.01 < signal.value < 0.99
    noisy = signal.readings > _MEMORY and signal.turning > _NOISE_TURNS
    noisy &= signal.roughness > (0.3 * signal.sigma) ** 2
    signal.frozen = noisy and not resting and signal.repeats > 3 + 4 * signal.longest_run
    if signal.frozen or t - signal.used_at <= 1.5 * signal.wait:
        return IDLE
    signal.usable, signal.used_at = True, t
    return USED
