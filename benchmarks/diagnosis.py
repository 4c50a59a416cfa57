"""Random faults on simulated plants: the confusion table, and the smallest leak that is found.

    python -m benchmarks.diagnosis [--rounds N] [--rates 10 1] [--plants NAME ...] [--seed N]
    python -m benchmarks.diagnosis --flawed
    python -m benchmarks.diagnosis --smallest-leak

A verdict is right if it is the only anomaly until 300 s after the fault began, and has the right
kind and subject. A fault is faint if it moved no signal by 4 `sigma`, as an RMS over that time.
"""

import argparse
from collections import Counter, defaultdict
from itertools import product

import numpy as np

from benchmarks.campaign.faults import PLANT_FAULTS, SENSOR_FAULTS
from benchmarks.campaign.trials import faulty, world_named

PLANTS = ("alpine", "low_head", "creek", "pump_turbine", "rig", "drawn", "drawn", "drawn")
ROUND = (*PLANT_FAULTS, *PLANT_FAULTS, *SENSOR_FAULTS)
VERDICTS = ("right", "other subject", "other kind", "divergence", "none")
FAINT, PROMPT = 4.0, 120.0
LEAK_SHARES = (0.01, 0.006, 0.004, 0.0025)
LEAK_TRIALS = 3


def classify(trial):
    if trial.is_right:
        return "right"
    kinds = frozenset(finding.kind for _, finding in trial.raised)
    named = {frozenset(): "none", frozenset({"divergence"}): "divergence"}
    return (named | {frozenset({trial.fault.kind}): "other subject"}).get(kinds, "other kind")


def confusion(options, rate):
    counts, delays, misplaced, plain = defaultdict(Counter), defaultdict(list), [], []
    for (p, name), turn, k in product(
        enumerate(options.plants), range(options.rounds), range(len(ROUND))
    ):
        world = world_named(name, [options.seed, p, turn, k, int(10 * rate)])
        fault, raised, plainness = trial = faulty(world, rate, ROUND[k], flawed=options.flawed)
        counts[ROUND[k]][classify(trial)] += 1
        plain += [trial.is_right] * (plainness >= FAINT)
        if not trial.is_right:
            said = [(round(t), finding.kind, finding.subject) for t, finding in raised]
            print(
                f"missed on {name}, {p}.{turn}.{k}: {fault}, {plainness:.1f} σ: {said}", flush=True
            )
            continue
        delays[ROUND[k]].append(raised[0].t)
        if fault.kind == "leak":
            error = raised[0].finding.details["position_m"] - fault.position
            misplaced.append(abs(error) / world.plant.elements[fault.subject].length)
    print(f"\n| Fault at {rate:g} Hz | {' | '.join(VERDICTS)} | median delay, s |")
    for symptom, row in counts.items():
        cells = " | ".join(str(row[verdict]) for verdict in VERDICTS)
        print(f"| {symptom} | {cells} | {np.median(delays[symptom] or [np.nan]):.0f} |")
    total = sum(counts.values(), Counter())
    prompt = sum(delay < PROMPT for row in delays.values() for delay in row)
    print(f"{total['right']} of {total.total()} right, {prompt} of them within {PROMPT:g} s.")
    print(f"Without the faint faults, {sum(plain)} of {len(plain)}.")
    print(f"Leaks misplaced by a median of {np.median(misplaced or [np.nan]):.0%}.", flush=True)


def smallest_leak(options, rate):
    for k, share in enumerate(LEAK_SHARES):
        worlds = (world_named("alpine", [options.seed, k, n]) for n in range(LEAK_TRIALS))
        found = sum(faulty(w, rate, "leak", share=share, pipe="penstock").is_right for w in worlds)
        print(f"{rate:g} Hz, {share:.2%} of rated flow: {found} of {LEAK_TRIALS}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=2, help=f"of {len(ROUND)} faults a plant")
    parser.add_argument("--rates", type=float, nargs="+", default=[10, 1])
    parser.add_argument("--plants", nargs="+", default=PLANTS)
    parser.add_argument("--seed", type=int, default=9600)
    parser.add_argument("--flawed", action="store_true", help="with undeclared lags and gains")
    parser.add_argument("--smallest-leak", action="store_true", help="in Alpine's penstock")
    options = parser.parse_args()
    for rate in options.rates:
        (smallest_leak if options.smallest_leak else confusion)(options, rate)


if __name__ == "__main__":
    main()
