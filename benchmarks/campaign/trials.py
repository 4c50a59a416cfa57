"""One run of the twin against a simulated plant."""

from typing import NamedTuple

import numpy as np

from benchmarks.campaign import faults
from benchmarks.campaign.world import World, frames
from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.layout import Layout
from hydrotwin_solvers.assimilation.estimator import Estimator

DEADLINE = 120.0
ANOMALIES = ("leak", "head_loss", "closure", "sensor", "divergence")


class Raised(NamedTuple):
    t: float
    finding: Finding


class Followed(NamedTuple):
    raised: list[Raised]
    cleared: list[Raised]
    values: np.ndarray
    std: np.ndarray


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


def faulty(plant, seed, rate, symptom, **options):
    """The twin starts from the drawings, 150 to 300 s before the fault.

    Returns the fault, and what was raised with its time from the onset.
    """
    world = World(plant, seed)
    onset = world.random.uniform(150, 300)
    times = np.arange(0, onset + DEADLINE, 1 / rate)
    world.operate(times[-1])
    if symptom in faults.PLANT_FAULTS:
        fault = getattr(faults, symptom)(world, onset, **options)
    readings, _ = world.record(times)
    if symptom in faults.SENSOR_FAULTS:
        fault = faults.spoil(world, symptom, times, readings, onset, **options)
    raised = follow(plant, frames(times, readings)).raised
    return fault, [Raised(t - onset, finding) for t, finding in raised]


def is_right(fault, raised):
    """Exactly one alert, after the onset, of the right kind and subject."""
    named = [(found.kind, found.subject) for t, found in raised]
    return named == [fault[:2]] and raised[0].t >= 0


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
