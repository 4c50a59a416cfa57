"""Seven plant-days of varied duty through the whole twin: false alarms, drift and honesty.

    python -m benchmarks.endurance [--share 0.1] [--only 0 3] [--seed N]

The plants are simulated and healthy, with load changes, stops, starts and trips, and a fifth of
each run at standstill. Errors are of the head in the middle of the two longest pipes.
"""

import argparse
import sys
import time

import numpy as np

from benchmarks.campaign.trials import ANOMALIES, middles, world_named
from benchmarks.campaign.world import frames
from hydrotwin import Twin

# Plant, frames a second, hours, and whether its instruments have undeclared flaws.
RUNS = (
    ("alpine", 10, 6, False),
    ("drawn", 10, 2, False),
    ("creek", 10, 2, False),
    ("low_head", 10, 1, False),
    ("alpine", 1, 24, False),
    ("drawn", 1, 6, False),
    ("drawn", 1, 6, False),
    ("low_head", 1, 6, False),
    ("pump_turbine", 1, 6, False),
    ("rig", 1, 12, False),
    ("creek", 0.5, 48, False),
    ("alpine", 0.2, 36, False),
    ("alpine", 10, 1, True),
    ("alpine", 1, 4, True),
    ("drawn", 1, 4, True),
    ("creek", 1, 4, True),
    ("creek", 10, 1, True),
    ("drawn", 1, 6, True),
    ("low_head", 1, 6, True),
    ("pump_turbine", 1, 6, True),
)


def run(name, rate, hours, flawed, seed):
    world, duration = world_named(name, seed), 3600 * hours
    plant, times, probes = world.plant, np.arange(0, duration, 1 / rate), middles(world.plant)
    world.operate(duration, stops=True, standstill=(0.4 * duration, 0.6 * duration))
    readings, truth = world.record(times, probes, flawed=flawed)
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
        f"| {name}{', flawed' * flawed} | {rate:g} | {hours:g} | {world.starts} | {world.trips} "
        f"| {len(anomalies)} | {broken} | {errors} | {inside} "
        f"| {duration / (time.process_time() - began):.0f} |"
    )
    for alert in anomalies:
        print(f"    {alert.raised_at:.0f} s: {alert.kind}: {alert.message}")
    sys.stdout.flush()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="of each run's hours")
    parser.add_argument("--only", type=int, nargs="+", default=range(len(RUNS)), help="rows")
    parser.add_argument("--seed", type=int, default=6500)
    options = parser.parse_args()
    print(
        "| Plant | Hz | Hours | Starts | Trips | Anomalies | Not finite "
        "| RMS by fifth, m | Within 2 σ by fifth | Times real time |"
    )
    for row in options.only:
        name, rate, hours, flawed = RUNS[row]
        run(name, rate, hours * options.share, flawed, options.seed + row)


if __name__ == "__main__":
    main()
