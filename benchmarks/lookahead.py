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

from hydrotwin_schemas.plant import load_plant
from hydrotwin_solvers.studies.lookahead import look_ahead
from hydrotwin_solvers.studies.manoeuvres import Powerhouse, event
from tests.support.futures import known_fork, worst_trip
from tests.support.paths import EXAMPLES

PLANTS = ["alpine", "ernen", "fieschertal", "gletsch_oberwald", "pump_turbine", "hongrin_leman"]
PERIOD = 5.0
ASPECTS = ("pressure", "vapour", "overflow", "air_intake", "overspeed")


def measure(name: str, timings: int) -> None:
    plant = load_plant(EXAMPLES / f"{name}.yaml")
    units = Powerhouse(plant).turbines
    loading = [event("move", unit, opening=0.9) for unit in units]
    fork = known_fork(plant, {f"{unit}.opening": 0.3 for unit in units}, loading, 60.0)
    costs = []
    for _ in range(4):
        began = time.process_time()
        result = look_ahead(pickle.loads(pickle.dumps(fork)))
        costs.append(time.process_time() - began)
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
    print(f"{name:18}{min(costs):7.3f}{min(costs) / PERIOD:8.1%}{''.join(cells)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plant", action="append", choices=PLANTS)
    parser.add_argument("--timings", type=int, default=24, help="in one surge period")
    options = parser.parse_args()
    print(f"{'':18}{'CPU s':>7}{'of core':>8}{''.join(f'{a:>11}' for a in ASPECTS)}")
    for name in options.plant or PLANTS:
        measure(name, options.timings)


if __name__ == "__main__":
    main()
