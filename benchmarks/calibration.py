"""How well calibration predicts what it has not seen, and how often its intervals hold the truth.

python -m benchmarks.calibration [alpine] [coverage] [campaign] [trips] [--plants NAME...]
"""

import argparse
import gzip
import re
import tempfile
import time
from pathlib import Path

import numpy as np

import hydrotwin
from benchmarks.campaign.world import World, plant_named
from hydrotwin.calibrating.run import calibrate
from hydrotwin_schemas.plant import Plant
from tests.support import surge_plant
from tests.support.paths import ALPINE, EXAMPLES, RECORDINGS

ALPINE_TRUTH = {
    "tunnel.friction_factor": 1.2 * 0.016,
    "penstock.friction_factor": 1.2 * 0.012,
    "tunnel.wave_speed": 0.95 * 1150,
    "penstock.wave_speed": 0.95 * 1200,
    "surge_tank.area": 20.0,
    "surge_tank.inflow_loss": 1.15 * 0.06,
    "surge_tank.outflow_loss": 1.15 * 0.02,
}
# The example, the scenario that it is fitted to, and the one that it then has to predict.
PLANTS = {
    "ernen": ("load_rejection", "start"),
    "gletsch_oberwald": ("load_rejection", "frequency_step"),
    "pump_turbine": ("load_rejection", "pump_trip"),
    "hongrin_leman": ("load_rejection", "short_circuit_between_units"),
}
CAMPAIGN = ["rig", "creek", "low_head", "air_cushion", *PLANTS]
DEPARTURES = {"friction_factor": 1.3, "roughness": 3.0, "strickler": 0.9, "wave_speed": 0.94}
DEPARTURES |= {"rated_flow": 1.02}


def compare(before, after, recording, folder):
    """Free-running errors of two plants, in each signal's noise."""
    errors = [hydrotwin.replay(p, recording, folder, free_run=True).errors for p in (before, after)]
    rows = {}
    for name in errors[0]:
        noise = abs(after.conversion(name).factor) * after.signals[name].sigma
        rows[name] = [each[name] / noise for each in errors]
    worst = sorted(rows.items(), key=lambda row: -row[1][1])[:5]
    together = np.sqrt(np.mean(np.square(list(rows.values())), axis=0))
    for name, (old, new) in [("all signals", together), *worst]:
        print(f"  {name:26} {old:8.2f} -> {new:6.2f} sigma  ({new / old:.2f})", flush=True)


def timed_fit(plant, recording, folder):
    start = time.process_time()
    result = calibrate(plant, recording, folder / "fitted.yaml")
    print(f"{result.plant.name}: {len(result.values)} values, {time.process_time() - start:.0f} s")
    return result


def alpine(folder):
    result = timed_fit(ALPINE, RECORDINGS / "healthy.csv.gz", folder)
    for name, true in ALPINE_TRUTH.items():
        found = result.values[name]
        print(f"  {name:26} {true:8.5g} {found.value:9.5g} ({found.low:.5g} to {found.high:.5g})")
    for name in "burst", "rockfall", "valve_closure":
        lines = gzip.decompress((RECORDINGS / f"{name}.csv.gz").read_bytes()).splitlines(True)
        (unseen := folder / "unseen.csv").write_bytes(b"".join(lines[:4801]))
        print(f"  on {name}.csv before its fault:")
        compare(ALPINE, result.plant, unseen, folder)
        flow = result.plant.signals["penstock_flow"]
        hydrotwin.replay(result.plant, unseen, folder, probes=[flow.address], free_run=True)
        modelled = np.loadtxt(folder / "states.csv", delimiter=",", skiprows=1, usecols=1)
        read = np.genfromtxt(unseen, delimiter=",", names=True)["penstock_flow"] + flow.offset
        error = (modelled - read) / flow.sigma
        print(
            f"  the flow's error has a mean of {error.mean():+.2f}, and scatters {error.std():.2f}"
        )


def coverage(folder, runs):
    plant, true = Plant.parse(surge_plant.DRAWINGS), surge_plant.simulate()
    for wander, lasts in (0.0, 30), (0.1, 10), (0.1, 30), (0.1, 100):
        inside = []
        for seed in range(runs):
            noisy = surge_plant.with_noise(true, seed, wander, lasts)
            path = surge_plant.save(folder / "run.csv", noisy)
            found = calibrate(plant, path, folder / "fitted.yaml").values
            inside += [found[n].low <= x <= found[n].high for n, x in surge_plant.TRUTH.items()]
        print(
            f"Slow error of {wander:g} for {lasts} s: {sum(inside)} of {len(inside)} hold the truth"
        )


def record(plant, scenario, path):
    """The scenario as the plant's signals would show it, ten times a second."""
    addresses = [signal.address for signal in plant.signals.values()]
    run = hydrotwin.simulate(plant, scenario, probes=addresses)
    t, rng = np.arange(0, min(run.t[-1], 300), 0.1), np.random.default_rng(0)
    columns = {"time": t}
    for name, signal in plant.signals.items():
        factor, shift = plant.conversion(name)
        values = (np.interp(t, run.t, run.values[signal.address]) - shift) / factor
        is_state = signal.address.endswith((".breaker", ".pumping"))
        columns[name] = values.round() if is_state else rng.normal(values, signal.sigma)
    return surge_plant.save(path, columns)


def departed(drawings):
    text = re.sub(
        rf"\b({'|'.join(DEPARTURES)}): ([\d.]+)",
        lambda match: f"{match[1]}: {float(match[2]) * DEPARTURES[match[1]]:g}",
        drawings.source.text,
    )
    return Plant.parse(text)


def trip(name, folder):
    """The plant departs from its drawings, and is simulated by our own solver on another grid."""
    drawings = hydrotwin.load_plant(EXAMPLES / f"{name}.yaml")
    seen, unseen = (
        record(departed(drawings), EXAMPLES / f"scenarios/{name}/{s}.yaml", folder / f"{s}.csv")
        for s in PLANTS[name]
    )
    compare(drawings, timed_fit(drawings, seen, folder).plant, unseen, folder)


def campaign(name, folder, seed):
    """Two recordings of 10 minutes' duty are fitted, and a third is predicted."""
    own = Path(__file__).parent / "plants" / f"{name}.yaml"
    plant = hydrotwin.load_plant(own) if own.exists() else plant_named(name)
    world, t, paths = World(plant, seed), np.arange(0, 600, 0.1), []
    for number in range(3):
        world.programme.commands.clear()
        world.operate(600, stops=True)
        columns = dict(zip(plant.signals, world.record(t)[0].T, strict=True))
        paths.append(surge_plant.save(folder / f"{number}.csv", {"time": t} | columns))
    compare(plant, timed_fit(plant, paths[:2], folder).plant, paths[2], folder)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["alpine", "coverage", "campaign", "trips"])
    parser.add_argument("--plants", nargs="+", help="for the campaign and the trips")
    parser.add_argument("--seed", type=int, default=0, help="for the campaign")
    parser.add_argument("--runs", type=int, default=20, help="for the coverage")
    given = parser.parse_args()
    for part in given.parts:
        with tempfile.TemporaryDirectory() as name:
            if part == "alpine":
                alpine(Path(name))
            elif part == "coverage":
                coverage(Path(name), given.runs)
            elif part == "campaign":
                for plant in given.plants or CAMPAIGN:
                    campaign(plant, Path(name), given.seed)
            elif part == "trips":
                for plant in given.plants or PLANTS:
                    trip(plant, Path(name))
            else:
                parser.error(f"there is no part '{part}'")


if __name__ == "__main__":
    main()
