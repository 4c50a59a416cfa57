"""What ten times the nodes, units, signals, recording and stored history cost.

    python -m benchmarks.growth [nodes] [units] [signals] [recording] [history]

Each job is done at two sizes in this one process, on simulated plants. Time is the least CPU time
of a few runs. Memory is the peak of what Python, numpy and numba allocate during a run. `work` is
by how much the job itself has grown: 10, or 1 where the size should not matter. A job that steps
a model has grown by its grid points times its steps, if that is more.
"""

import argparse
import gc
import itertools
import json
import sys
import tempfile
import time
import tracemalloc
from contextlib import closing
from pathlib import Path

import numpy as np
from ruamel.yaml import YAML
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from hydrotwin import Twin, replay, simulate
from hydrotwin.demo.simulated_plant import SimulatedPlant
from hydrotwin_connectors.acquisition.aligner import Aligner
from hydrotwin_connectors.acquisition.inlet import Inlet
from hydrotwin_connectors.stores.appender import Appender
from hydrotwin_connectors.stores.batch import Run
from hydrotwin_connectors.stores.columns import StoredLayout
from hydrotwin_connectors.stores.retention import expire
from hydrotwin_connectors.stores.store import open_store
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.store_settings import StoreSettings
from tests.support.paths import ALPINE
from tests.support.snapshots import T0, batch, change, snapshot

PERIOD, FRAMES, RUNS = 0.1, 100, 5
ENOUGH = 10.0
"""Seconds after which a job is not run again."""
SETTLING = 200
"""Frames that a twin is given to find the plant's state."""
ALLOWANCE = 1.3
"""For noise, and for data that no longer fits the processor's cache."""


def alpine(tunnels=1, units=2, gauges=0):
    """Its text, with the tunnel cut into parts, more units, or more gauges on the penstock."""
    plant = YAML(typ="safe").load(ALPINE)
    parts, signals = plant["elements"], plant["signals"]
    tunnel, heights = parts.pop("tunnel"), np.linspace(1205, 1185, tunnels + 1)
    nodes = ["intake", *(f"joint{i}" for i in range(1, tunnels)), "surge"]
    for i in range(tunnels):
        ends = {"from": nodes[i], "to": nodes[i + 1], "length": f"{4200 / tunnels} m"}
        parts[f"tunnel{i}"] = tunnel | ends | {"elevation": [f"{z} m" for z in heights[i : i + 2]]}
    branch, unit, share = parts["branch1"], parts["unit1"], 2 / units
    rating = {"rated_flow": f"{8 * share} m3/s", "rated_power": f"{33.5 * share} MW"}
    for i in range(1, units + 1):
        parts[f"branch{i}"] = branch | {"to": f"nozzle{i}", "diameter": f"{1.3 * share**0.5} m"}
        parts[f"unit{i}"] = unit | rating | {"node": f"nozzle{i}"}
        signals[f"u{i}_needle"] = signals["u1_needle"] | {"drives": f"unit{i}.opening"}
        signals[f"u{i}_pressure"] = signals["u1_pressure"] | {"measures": f"branch{i}.pressure@end"}
    for i, x in enumerate(np.linspace(10, 890, gauges)):
        signals[f"gauge{i}"] = signals["u1_pressure"] | {"measures": f"penstock.pressure@{x:.1f}m"}
    return json.dumps(plant, indent=1)


def points_a_second(grid):
    return grid.reaches / grid.time_step


def plant_jobs(text, size):
    yield "read the plant file", size, lambda: Plant.parse(text)
    plant = Plant.parse(text)
    source, twin = SimulatedPlant(plant, PERIOD), Twin(plant)
    frames = [Frame.of(i * PERIOD, source.step()) for i in range(SETTLING + (RUNS + 1) * FRAMES)]
    coming = iter(frames)

    def step(count=FRAMES):
        for frame in itertools.islice(coming, count):
            twin.step(frame)

    yield "start a twin", size, lambda: Twin(plant).step(frames[0])
    step(SETTLING)
    yield "step it", (size, points_a_second(twin.fork().grid)), step
    return plant, twin


def waterway_jobs(text, size):
    plant, twin = yield from plant_jobs(text, size)
    assert twin.look_ahead().available
    fine, _ = twin.fork().fitted(reaches=100)
    yield "look ahead", (size, points_a_second(fine.grid)), twin.look_ahead
    closing_unit = {"unit1.opening": [["0 s", 0.8], ["20 s", 0]]}
    scenario = {"duration": "60 s", "time_step": "0.005 s", "schedule": closing_unit}
    yield "simulate", size, lambda: simulate(plant, scenario)


def nodes(size, _):
    """10 and 100 pipes in the tunnel"""
    return waterway_jobs(alpine(tunnels=10 * size), size)


def units(size, _):
    """2 and 20 units, each with its branch and signals"""
    return waterway_jobs(alpine(units=2 * size), size)


def signals(size, folder):
    """20 and 200 signals"""
    plant, _ = yield from plant_jobs(alpine(gauges=20 * size - 8), size)

    def align():
        inlet = Inlet(plant.signals, PERIOD, T0)
        inlet.up(T0)
        aligner = Aligner(list(plant.signals), [inlet], PERIOD, 1.0, T0)
        for _ in range(FRAMES):
            t = aligner.due
            for name in plant.signals:
                inlet.add(name, t, t + 0.01, t)
            assert aligner.release(t + 0.01)

    yield "align its samples", size, align
    with closing(open_store(StoreSettings(), folder)) as store:
        yield "store its frames", size, Recorder(store, Layout(plant)).add


def recording(size, folder):
    """5 and 50 minutes of Alpine"""
    plant, path = Plant.load(ALPINE), folder / "recording.csv"
    source = SimulatedPlant(plant, PERIOD)
    rows = [[i * PERIOD, *source.step()] for i in range(3000 * size)]
    np.savetxt(path, rows, "%.4f", ",", header=",".join(["t", *plant.signals]), comments="")
    if size == 1:  # a first replay also loads the solver
        replay(plant, path, folder / "out")
    yield "replay", size, lambda: replay(plant, path, folder / "out")


class Recorder:
    """Adds a minute of made-up frames to a store, with ten alerts that came and went."""

    def __init__(self, store, layout):
        self.store, self.layout, self.t, self.sequence = store, layout, T0, 0
        self.run, self.appender = Run(StoredLayout.of("alpine", layout), None), Appender()

    def add(self):
        frames = [snapshot(self.layout, self.t + i * PERIOD) for i in range(600)]
        changes = []
        for n in range(self.sequence + 1, self.sequence + 21, 2):
            changes += [
                change(n, self.t),
                change(n + 1, self.t, "cleared", f"a{n}", cleared_at=self.t),
            ]
        self.store.append(self.appender, batch(self.layout, frames, run=self.run, changes=changes))
        self.t, self.sequence = self.t + 60, self.sequence + 20


def history(size, folder):
    """30 and 300 minutes of Alpine in SQLite"""
    layout, probe = Layout(Plant.load(ALPINE)), ["penstock.pressure@450m"]
    with closing(open_store(StoreSettings(), folder)) as store:
        recorder = Recorder(store, layout)
        for _ in range(30 * size):
            recorder.add()
        lately = recorder.t - 300

        def resume():
            with closing(store.writer("alpine", layout)) as writer:
                writer.resume()

        yield "plot the last minutes", 1, lambda: store.history("alpine", probe, start=lately)
        yield "plot it all", size, lambda: store.history("alpine", probe)
        yield "list the last alerts", 1, lambda: store.alerts("alpine", start=lately)
        yield "read all frames", size, lambda: sum(1 for _ in store.frames("alpine"))
        yield "look for what has expired", 1, lambda: expire(store, recorder.t)
        yield "resume", 1, resume
        yield "store a minute more", 1, recorder.add


def cpu_time(job):
    began = time.process_time()
    job()
    return time.process_time() - began


def peak_memory(job):
    gc.collect()  # which also empties the free lists, whose reuse is not traced
    tracemalloc.start()
    job()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def compare(jobs):
    print(jobs.__doc__)
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        for pair in zip(jobs(1, Path(one)), jobs(10, Path(other)), strict=True):
            (name, _), works, both = zip(*pair, strict=True)
            # In turns, so that whatever else the machine does falls on both sizes alike.
            gc.collect()
            gc.freeze()  # or a longer job would be charged for collections of the libraries
            runs = []
            while len(runs) < RUNS and np.sum(runs) < ENOUGH:
                runs.append([cpu_time(job) for job in both])
            seconds, peaks = np.min(runs, axis=0), [peak_memory(job) for job in both]
            work, slower, larger = (np.max(np.divide(b, a)) for a, b in (works, seconds, peaks))
            verdict = "GROWS FASTER" if max(slower, larger) > ALLOWANCE * work else ""
            print(
                f"  {name:26} work ×{work:<4.0f} time ×{slower:<5.1f} memory ×{larger:<5.1f} "
                f"to {1e3 * seconds[1]:7.1f} ms, {peaks[1] / 1e6:5.1f} MB  {verdict}",
                flush=True,
            )


def main():
    kinds = {jobs.__name__: jobs for jobs in (nodes, units, signals, recording, history)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", choices=[*kinds, []], help="by default all")
    with threadpool_limits(1):
        for name in parser.parse_args().kinds or kinds:
            compare(kinds[name])


if __name__ == "__main__":
    main()
