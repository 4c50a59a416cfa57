"""Seven plant-days of varied duty through the whole twin: false alarms, drift and honesty.

    python benchmarks/endurance.py [--share 0.1] [--only 0 3] [--seed N]

The plants are simulated and healthy, with load changes, stops, starts and trips, and a fifth of
each run at standstill. Errors are of the head in the middle of the two longest pipes.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.campaign.trials import ANOMALIES, middles
from benchmarks.campaign.world import World, frames, plant_named
from hydrotwin import Twin

# Plant, frames a second, hours.
RUNS = (
    ("alpine", 10, 2),
    ("creek", 10, 1),
    ("low_head", 10, 1),
    ("low_head", 1, 6),
    ("pump_turbine", 1, 6),
    ("alpine", 1, 20),
    ("rig", 1, 12),
    ("creek", 0.5, 48),
    ("alpine", 0.2, 72),
)


def run(name, rate, hours, seed):
    plant, duration = plant_named(name), 3600 * hours
    world, times, probes = World(plant, seed), np.arange(0, duration, 1 / rate), middles(plant)
    world.operate(duration, stops=True, standstill=(0.4 * duration, 0.6 * duration))
    readings, truth = world.record(times, probes)
    twin, began = Twin(plant, probes=probes), time.process_time()
    values, std, anomalies, broken = np.empty_like(truth), np.empty_like(truth), [], 0
    for row, frame in enumerate(frames(times, readings)):
        snapshot = twin.step(frame)
        values[row], std[row] = twin.estimator.probe_values, twin.estimator.probe_std
        broken += not np.isfinite(snapshot.values @ snapshot.std)
        raised = [change.alert for change in snapshot.alerts if change.change == "raised"]
        anomalies += [alert for alert in raised if alert.kind in ANOMALIES]
    fifths = np.array_split(np.flatnonzero(times >= 60), 5)
    errors = " ".join(f"{np.sqrt(np.mean((values - truth)[part] ** 2)):.3f}" for part in fifths)
    inside = " ".join(f"{np.mean(np.abs(values - truth)[p] < 2 * std[p]):.0%}" for p in fifths)
    print(
        f"| {name} | {rate:g} | {hours:g} | {world.starts} | {world.trips} | {len(anomalies)} "
        f"| {broken} | {errors} | {inside} | {duration / (time.process_time() - began):.0f} |"
    )
    for alert in anomalies:
        print(f"    {alert.raised_at:.0f} s: {alert.kind}: {alert.message}")
    sys.stdout.flush()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="of each run's hours")
    parser.add_argument("--only", type=int, nargs="+", default=range(len(RUNS)), help="rows")
    parser.add_argument("--seed", type=int, default=5000)
    options = parser.parse_args()
    print(
        "| Plant | Hz | Hours | Starts | Trips | Anomalies | Not finite "
        "| RMS by fifth, m | Within 2 σ by fifth | Times real time |"
    )
    for row in options.only:
        name, rate, hours = RUNS[row]
        run(name, rate, hours * options.share, options.seed + row)


if __name__ == "__main__":
    main()
