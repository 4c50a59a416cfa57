"""What the model cannot know: disturbances of the state, and drift of the parameters."""

import math

import numpy as np

from hydrotwin_solvers.assimilation.kernel.moved import add_to, in_place
from hydrotwin_solvers.assimilation.kernel.records import (
    NONE,
    SCALE,
    Indices,
    Matrix,
    Record,
    Records,
)
from hydrotwin_solvers.jit import compiled, kernel

# A gate that hunts within this band learns nothing new about its curve.
_BACKLASH = 0.02
_ACTIVITY_MEMORY, _BRISK_FRAME = 1.0, 0.1
# Errors that grow with the estimate's own waves and surge also feed them, where gauges contradict
# each other. Beyond this factor, that runs away.
_MOST_GAIN_BOOST = 10.0
# While the plant keeps surprising the filter, parameters regain their prior in this many seconds.
_REOPENING = 3000.0


@kernel
def disturb(
    disturbances: Records,
    shapes: Matrix,
    moved: Indices,
    own: Records,
    dt: float,
    unknown: float,
    lanes: Matrix,
    noise: Matrix,
) -> None:
    """Add random multiples of `shapes` to the members. `unknown` is 1 when nothing is known."""
    weights = np.empty((len(noise), len(disturbances)))
    # A wave's error in phase adds up steadily, so between slow frames it outgrows a random walk.
    sparse = min(max((dt / _BRISK_FRAME) ** 0.2, 1.0), 2.0)
    for k in range(len(disturbances)):
        entry = disturbances[k]
        faded = entry.activity * _ACTIVITY_MEMORY / (_ACTIVITY_MEMORY + dt)
        entry.activity = max(_activity(entry, lanes[0]), faded)
        gain = entry.gain * (1.0 if entry.first == NONE else sparse)
        gain *= min(own[0].boost, _MOST_GAIN_BOOST)
        size = math.hypot(own[0].boost * entry.base, gain * entry.activity) * math.sqrt(dt)
        size = SCALE * min(size + unknown * entry.start, 2 * entry.start)
        for member in range(len(noise)):
            weights[member, k] = size * noise[member, k]
    if len(disturbances):
        errors, plain = np.dot(weights, shapes), in_place(moved)
        for member in range(len(noise)):
            add_to(lanes[member + 1], errors[member], moved, plain)


@compiled
def _activity(entry: Record, state: Matrix) -> float:
    """The size in metres of a pipe's waves, or of the surge that a tank's flow stands for."""
    if entry.first == NONE:
        return float(entry.impedance * abs(state[entry.flow_slot]))
    reaches = entry.last - entry.first
    middle = entry.first + reaches // 2
    chord = state[entry.first] + (state[entry.last] - state[entry.first]) * (reaches // 2) / reaches
    squeeze = entry.impedance * (state[entry.flow_slot] - state[entry.flow_slot + reaches])
    return math.hypot(2 * (state[middle] - chord), squeeze)


@kernel
def drift(
    parameters: Records, covariance: Matrix, own: Records, dt: float, estimate: Matrix
) -> None:
    """Let the parameters' variances grow towards the prior's, with time and with gates' travel."""
    travels, furthest = np.zeros(len(parameters)), 0.0
    for k in range(len(parameters)):
        entry = parameters[k]
        if entry.opening_slot != NONE:
            moved = estimate[entry.opening_slot] - entry.anchor
            travels[k] = max(abs(moved) - _BACKLASH, 0.0)
            entry.anchor += math.copysign(travels[k], moved)
            furthest = max(furthest, travels[k])
    surprise = min(own[0].boost - 1, 10.0) / _REOPENING
    for k in range(len(parameters)):
        entry = parameters[k]
        travel = furthest if entry.opening_slot == NONE else travels[k]
        growth = (entry.time_walk + surprise) * dt + entry.travel_walk * travel
        covariance[k, k] += min(growth, 1.0) * max(1 - covariance[k, k], 0.0)
