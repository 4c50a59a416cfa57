"""What a look-ahead costs, and how well its shortcuts agree with trying every moment in full.

    python benchmarks/lookahead.py [--plant NAME] [--timings 24]

Each example plant is taken 60 s after its turbines went from 30% to 90% open, so a surge runs.
"""

import argparse
import pickle
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from hydrotwin import Twin, load_plant
from hydrotwin_connectors.recordings.recording import Recording
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_solvers.studies.lookahead import look_ahead
from hydrotwin_solvers.studies.manoeuvres import Powerhouse, event
from hydrotwin_solvers.studies.what_if import what_if
from tests.support.futures import healthy_truth, known_fork, recorded_closure, worst_trip
from tests.support.paths import ALPINE, EXAMPLES, RECORDINGS

PLANTS = ["alpine", "ernen", "fieschertal", "gletsch_oberwald", "pump_turbine", "hongrin_leman"]
PERIOD = 5.0
PROBES = ["penstock.head@end", "penstock.head@450m", "tunnel.head@2100m", "surge_tank.level"]
ASPECTS = ("pressure", "vapour", "overflow", "air_intake", "overspeed")


def cost(fork):
    """CPU seconds, with the fork arriving as it does in a worker process."""
    costs = []
    for _ in range(4):
        began = time.process_time()
        result = look_ahead(pickle.loads(pickle.dumps(fork)))
        costs.append(time.process_time() - began)
    return min(costs), result


def predict_the_recorded_trip() -> None:
    plant = load_plant(ALPINE)
    twin, frames = Twin(plant), list(Recording(RECORDINGS / "healthy.csv.gz", plant))
    for frame in frames[:7001]:
        twin.step(frame)
    trip = [{"at": "0 s", "action": "shutdown", "unit": unit} for unit in ("unit1", "unit2")]
    results = [
        what_if(twin.fork(), Scenario.from_data({"duration": "100 s", **given}), PROBES)
        for given in ({"schedule": recorded_closure(frames)}, {"events": trip})
    ]
    print("\nFrom 700 s of the healthy recording: the rise, and the error in it with the needles")
    print(f"{'':22}{'rise':>8}{'as recorded':>13}{'by closing_time':>17}")
    for probe in PROBES:
        truth = healthy_truth()[probe][7000:]
        rise = truth.max() - truth[0]
        recorded, filed = ((max(result.values[probe]) - truth.max()) / rise for result in results)
        print(f"{probe:22}{rise:6.1f} m{recorded:+13.1%}{filed:+17.1%}")


def measure(name: str, timings: int) -> None:
    plant = load_plant(EXAMPLES / f"{name}.yaml")
    units = Powerhouse(plant).turbines
    loading = [event("move", unit, opening=0.9) for unit in units]
    fork = known_fork(plant, {f"{unit}.opening": 0.3 for unit in units}, loading, 60.0)
    seconds, result = cost(fork)
    tried = worst_trip(fork, np.unique(np.linspace(0, result.horizon, timings + 1)))
    cells = []
    for aspect in ASPECTS:
        pairs = [(m.worst, tried[m.subject, aspect]) for m in result.margins if m.aspect == aspect]
        # Against the largest movement of that quantity anywhere in the plant.
        sorts = {ours.unit for ours, _ in pairs}
        rise = max((abs(p.value - p.initial) for p in tried.values() if p.unit in sorts), default=0)
        errors = [
            abs(a.value - b.value if a.margin is None else a.margin - b.margin) for a, b in pairs
        ]
        cells.append(f"{max(errors) / rise:11.1%}" if rise else f"{'–':>11}")
    print(f"{name:18}{seconds:7.3f}{seconds / PERIOD:8.1%}{''.join(cells)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plant", action="append", choices=PLANTS)
    parser.add_argument("--timings", type=int, default=24, help="in one surge period")
    options = parser.parse_args()
    print(f"{'':18}{'CPU s':>7}{'of core':>8}{''.join(f'{a:>11}' for a in ASPECTS)}")
    for name in options.plant or PLANTS:
        measure(name, options.timings)
    if not options.plant:
        both_ways = {"unit5.opening": 1, "pump_valve6.opening": 1}
        seconds, _ = cost(known_fork(load_plant(EXAMPLES / "hongrin_leman.yaml"), both_ways))
        print(f"{'  in short circuit':18}{seconds:7.3f}{seconds / PERIOD:8.1%}")
        predict_the_recorded_trip()


if __name__ == "__main__":
    main()
