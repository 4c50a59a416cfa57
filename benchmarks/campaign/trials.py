"""One run of the twin against a simulated plant."""

from typing import NamedTuple

import numpy as np

from benchmarks.campaign import faults
from benchmarks.campaign.differences import DifferenceWorld
from benchmarks.campaign.drawn import drawn_plant
from benchmarks.campaign.world import World, frames, plant_named
from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.layout import Layout
from hydrotwin_solvers.assimilation.estimator import Estimator

DEADLINE = 300.0
ANOMALIES = ("leak", "head_loss", "closure", "sensor", "divergence")


class Raised(NamedTuple):
    t: float
    finding: Finding


class Followed(NamedTuple):
    raised: list[Raised]
    cleared: list[Raised]
    values: np.ndarray
    std: np.ndarray


def world_named(name, seed):
    """`drawn` is another plant for each seed, and is computed by finite differences."""
    if name == "drawn":
        return DifferenceWorld(drawn_plant([1, *np.ravel(seed)]), seed)
    return World(plant_named(name), seed)


def follow(plant, recording, probes=(), estimator=None):
    estimator = estimator or Estimator(plant, Layout(plant), probes=probes)
    raised, cleared, values, std, active = [], [], [], [], {}
    for frame in recording:
        estimator.step(frame)
        now = {(found.kind, found.subject): found for found in estimator.findings()}
        raised += [Raised(frame.t, found) for key, found in now.items() if key not in active]
        cleared += [Raised(frame.t, found) for key, found in active.items() if key not in now]
        active = now
        values.append(estimator.probe_values)
        std.append(estimator.probe_std)
    return Followed(raised, cleared, np.array(values), np.array(std))


class Trial(NamedTuple):
    fault: faults.Fault
    raised: list[Raised]
    """With their times from the onset."""
    plainness: float
    """By how many `sigma` the fault moved the most affected signal, as an RMS until the end."""

    @property
    def is_right(self):
        """Exactly one alert, after the onset, of the right kind and subject."""
        named = [(found.kind, found.subject) for _, found in self.raised]
        return named == [self.fault[:2]] and self.raised[0].t >= 0


def record_fault(world, rate, symptom, after=150.0, flawed=False, **options):
    """Returns a fault that begins within 150 s of `after`, its onset, plainness and recording."""
    onset = world.random.uniform(after, after + 150)
    times = np.arange(0, onset + DEADLINE, 1 / rate)
    world.operate(times[-1])
    sound, _ = world.record(times, noise=0, flawed=flawed)
    if symptom in faults.PLANT_FAULTS:
        fault = getattr(faults, symptom)(world, onset, **options)
        true, _ = world.record(times, noise=0, flawed=flawed)
        readings = true + world.sigma * world.random.normal(size=true.shape)
    else:
        true = readings = sound + world.sigma * world.random.normal(size=sound.shape)
        fault = faults.spoil(world, symptom, times, readings, onset, **options)
    moved = ((true - sound) / world.sigma)[times > onset]
    return fault, onset, float(np.sqrt(np.mean(moved**2, axis=0)).max()), times, readings


def faulty(world, rate, symptom, **options):
    """The twin starts from the drawings."""
    fault, onset, plainness, times, readings = record_fault(world, rate, symptom, **options)
    raised = follow(world.plant, frames(times, readings)).raised
    return Trial(fault, [Raised(t - onset, finding) for t, finding in raised], plainness)


def middles(plant):
    """The heads in the middle of the two longest pipes."""
    pipes = plant.all(Pipe)
    longest = sorted(pipes, key=lambda name: -pipes[name].length)[:2]
    return [f"{name}.head@{pipes[name].length / 2:g}m" for name in longest]


def healthy(plant, seed, rate, duration):
    """Returns the world, what was raised, and errors and standard deviations of mid-pipe heads."""
    world, times = World(plant, seed), np.arange(0, duration, 1 / rate)
    world.operate(duration, stops=True)
    probes = middles(plant)
    readings, truth = world.record(times, probes)
    result, settled = follow(plant, frames(times, readings), probes), times >= 60
    return world, result.raised, (result.values - truth)[settled], result.std[settled]
