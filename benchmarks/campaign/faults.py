"""Random faults, of the plant or of its sensors."""

import math
from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.elements.pipes import Pipe

PLANT_FAULTS = ("leak", "head_loss", "closure")
SENSOR_FAULTS = ("drifting", "stuck", "jumping", "noisy", "out_of_range")
# Pipes shorter than this share of the longest are fittings, and get no faults of their own.
SHORTEST = 0.1
NEVER = 1e9


class Fault(NamedTuple):
    kind: str
    subject: str
    size: float = 0.0
    position: float = 0.0


def _ramp(world, slot, onset, duration, value, repair):
    usual = world.state[slot]
    times = [0, onset, onset + duration, repair, repair + duration]
    world.programme.follow(slot, times, [usual, usual, value, value, usual])


def _pipe(world):
    lengths = {name: pipe.length for name, pipe in world.plant.all(Pipe).items()}
    names = [name for name in lengths if lengths[name] >= SHORTEST * max(lengths.values())]
    return names[world.random.integers(len(names))]


def leak(world, onset, share=None, pipe=None, repair=NEVER):
    """1 to 5% of the rated flow, opening within 0.2 to 3 s."""
    uniform, model, name = world.random.uniform, world.model, pipe or _pipe(world)
    flow = (share or uniform(0.01, 0.05)) * world.sizes.flow
    position = uniform(0.15, 0.85) * world.plant.elements[name].length
    pressure = model.probes([f"{name}.pressure@{position}m"]).read(world.settled())[0]
    area = flow / math.sqrt(2 * pressure / world.plant.water.density)
    world.state[model.slots[f"{name}.leak_position"]] = position
    _ramp(world, model.slots[f"{name}.leak_area"], onset, 0.2 * 15 ** uniform(), area, repair)
    return Fault("leak", name, flow, position)


def head_loss(world, onset, pipe=None, repair=NEVER):
    """0.4 to 2% of the head, and at least 8 σ of the better gauges; at an inlet or spread."""
    uniform, model, name = world.random.uniform, world.model, pipe or _pipe(world)
    state, loss = (
        world.settled(),
        max(uniform(0.004, 0.02) * world.sizes.head, 8 * world.sizes.resolution),
    )
    slot, value = model.slots[f"{name}.inlet_loss"], loss / state[model.flows(name)][0] ** 2
    if uniform() < 0.3:
        slot = model.slots[f"{name}.friction_ratio"]
        value = state[slot] * (1 + loss / np.ptp(state[model.heads(name)]))
    _ramp(world, slot, onset, uniform(0.5, 5), value, repair)
    return Fault("head_loss", name, loss)


def closure(world, onset, repair=NEVER):
    """A unit loses from 20% to all of its flow, over 10 to 60 s."""
    uniform, name = world.random.uniform, world.units[world.random.integers(len(world.units))]
    slot, share = world.model.slots[f"{name}.discharge_ratio"], min(uniform(0.2, 1.3), 1.0)
    duration = max(uniform(10, 60), share * world.plant.elements[name].stroke[-1][0])
    _ramp(world, slot, onset, duration, world.state[slot] * (1 - share), repair)
    return Fault("closure", name, share)


def spoil(world, symptom, times, readings, onset, signal=None, repair=NEVER):
    """Spoil a signal that measures the water. A gate's position may stick too."""
    uniform, ids = world.random.uniform, list(world.plant.signals)
    eligible = [
        name
        for name, s in world.plant.signals.items()
        if (s.measures and not s.address.endswith((".power", ".speed", ".torque")))
        or (symptom == "stuck" and s.address in [f"{unit}.opening" for unit in world.units])
    ]
    i = ids.index(signal or eligible[world.random.integers(len(eligible))])
    during, sigma = (times >= onset) & (times < repair), world.sigma[i]
    sign, column = world.random.choice([-1, 1]), readings[:, i]
    if symptom == "drifting":
        column[during] += sign * uniform(0.1, 0.4) * sigma * (times[during] - onset)
    elif symptom == "stuck":
        column[during] = column[during][0]
    elif symptom == "jumping":
        column[during] += sign * uniform(8, 40) * sigma
    elif symptom == "noisy":
        column[during] += uniform(5, 15) * sigma * world.random.normal(size=during.sum())
    else:
        column[during] = -9999.0
    return Fault("sensor", ids[i])
