"""Recordings and plants for the tests of the filter and the diagnosis."""

from functools import cache

import numpy as np

from benchmarks.campaign.trials import follow
from benchmarks.campaign.world import frames
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import load_plant
from hydrotwin_solvers.assimilation.estimator import Estimator
from tests.support.paths import ALPINE, RECORDINGS

PLANT = load_plant(ALPINE)
LAYOUT = Layout(PLANT)
IDS = list(PLANT.signals)
TRUE = (
    "penstock.head@450m",
    "penstock.head@end",
    "tunnel.head@2100m",
    "tunnel.flow@start",
    "surge_tank.level",
)


@cache
def _table(name):
    return np.loadtxt(RECORDINGS / f"{name}.csv.gz", delimiter=",", skiprows=1)


def recorded(name="healthy", start=0, end=np.inf, every=1):
    """Times and readings of an Alpine recording, free to be spoilt."""
    table = _table(name)[::every]
    table = table[(table[:, 0] >= start) & (table[:, 0] < end)]
    return table[:, 0], table[:, 1:]


def truth(times):
    """The true values of `TRUE` in the healthy recording."""
    table = _table("healthy_truth")
    return np.transpose([np.interp(times, table[:, 0], column) for column in table.T[1:]])


def estimator(plant=PLANT, **options):
    return Estimator(plant, Layout(plant), **options)


def followed(times, readings, plant=PLANT):
    return follow(plant, frames(times, readings), TRUE)


def with_signals(plant, **changes):
    """The plant with some signals' keys changed, or without those given as None."""
    signals = {
        name: signal.model_copy(update=changes.get(name, {}))
        for name, signal in plant.signals.items()
        if changes.get(name, {}) is not None
    }
    return plant.model_copy(update={"signals": signals})


def verdicts(raised):
    return [(found.kind, found.subject) for _, found in raised]


def rms(errors):
    return np.sqrt(np.mean(np.square(errors), axis=0))


def covered(errors, std):
    return np.mean(np.abs(errors) < 2 * std, axis=0)
