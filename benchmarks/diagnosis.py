"""Random faults on simulated plants: the confusion table, and the smallest leak that is found.

    python benchmarks/diagnosis.py [--rounds N] [--rates 10 1] [--plants NAME ...] [--seed N]
    python benchmarks/diagnosis.py --smallest-leak

A verdict is right if it is the only anomaly, and has the right kind and subject within 120 s.
"""

import argparse
import sys
from collections import Counter, defaultdict
from itertools import product
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.campaign.faults import PLANT_FAULTS, SENSOR_FAULTS
from benchmarks.campaign.trials import faulty, is_right
from benchmarks.campaign.world import plant_named

PLANTS = ("alpine", "low_head", "creek", "pump_turbine", "rig")
ROUND = (*PLANT_FAULTS, *PLANT_FAULTS, *SENSOR_FAULTS)
VERDICTS = ("right", "other subject", "other kind", "divergence", "none")
LEAK_SHARES = (0.01, 0.006, 0.004, 0.0025)
LEAK_TRIALS = 3


def classify(fault, raised):
    if is_right(fault, raised):
        return "right"
    kinds = {finding.kind for _, finding in raised}
    named = {frozenset(): "none", frozenset({"divergence"}): "divergence"}
    return (named | {frozenset({fault.kind}): "other subject"}).get(frozenset(kinds), "other kind")


def confusion(options, rate):
    counts, delays, misplaced = defaultdict(Counter), defaultdict(list), []
    for name, turn, k in product(options.plants, range(options.rounds), range(len(ROUND))):
        plant, seed = plant_named(name), [options.seed, turn, k, int(10 * rate), *name.encode()]
        fault, raised = faulty(plant, seed, rate, ROUND[k])
        verdict = classify(fault, raised)
        counts[ROUND[k]][verdict] += 1
        if verdict != "right":
            said = [(round(t), finding.kind, finding.subject) for t, finding in raised]
            print(f"missed on {name}, trial {turn}.{k}: {fault}: {said}", flush=True)
            continue
        delays[ROUND[k]].append(raised[0].t)
        if fault.kind == "leak":
            error = raised[0].finding.details["position_m"] - fault.position
            misplaced.append(abs(error) / plant.elements[fault.subject].length)
    print(f"\n| Fault at {rate:g} Hz | {' | '.join(VERDICTS)} | median delay, s |")
    for symptom, row in counts.items():
        cells = " | ".join(str(row[verdict]) for verdict in VERDICTS)
        print(f"| {symptom} | {cells} | {np.median(delays[symptom] or [np.nan]):.0f} |")
    total = sum(counts.values(), Counter())
    print(f"{total['right']} of {total.total()} right.", end=" ")
    print(f"Leaks misplaced by a median of {np.median(misplaced or [np.nan]):.0%}.", flush=True)


def smallest_leak(options, rate):
    plant = plant_named("alpine")
    for k, share in enumerate(LEAK_SHARES):
        found = sum(
            is_right(
                *faulty(plant, [options.seed, k, n], rate, "leak", share=share, pipe="penstock")
            )
            for n in range(LEAK_TRIALS)
        )
        print(f"{rate:g} Hz, {share:.2%} of rated flow: {found} of {LEAK_TRIALS}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=1, help=f"of {len(ROUND)} faults a plant")
    parser.add_argument("--rates", type=float, nargs="+", default=[10, 1])
    parser.add_argument("--plants", nargs="+", default=PLANTS)
    parser.add_argument("--seed", type=int, default=7000)
    parser.add_argument("--smallest-leak", action="store_true", help="in Alpine's penstock")
    options = parser.parse_args()
    for rate in options.rates:
        (smallest_leak if options.smallest_leak else confusion)(options, rate)


if __name__ == "__main__":
    main()
