"""Calibrates Trollheim to its record, and prints how the twin follows it.

python benchmarks/trollheim.py RECORD [--write]
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np

import hydrotwin
from hydrotwin.calibrating.run import calibrate
from hydrotwin.examples import FOLDER

FIRST_ESTIMATES = Path(__file__).parent / "plants" / "trollheim_first_estimates.yaml"
# Read at rest, or beyond what one gauge and one manoeuvre can tell apart.
HOLD = ["*.offset", "reservoir", "tailrace*", "*_penstock.friction_factor"]
IGNORE = ["p_out_bar"]
METRE = 9810.0
UNITS = {"p_in_bar": ("m", METRE), "p_out_bar": ("m", METRE), "flow_m3s": ("m³/s", 1.0)}
UNITS |= {"power_W": ("MW", 1e6)}


def fit(record, out):
    return calibrate(FIRST_ESTIMATES, record, out, hold=HOLD, ignore=IGNORE)


def replay(plant, record, folder, free_run):
    """The replay, and the error of its inlet pressure in each frame, in metres."""
    plant = hydrotwin.load_plant(plant)
    probe = plant.signals["p_in_bar"].address
    result = hydrotwin.replay(plant, record, folder, probes=[probe], free_run=free_run)
    estimate = np.loadtxt(folder / "states.csv", delimiter=",", skiprows=1, usecols=1)
    measured = np.genfromtxt(record, delimiter=",", names=True)["p_in_bar"] * 1e5 - plant.atmosphere
    return result, (estimate - measured) / METRE


def rms(values):
    return float(np.sqrt(np.mean(values**2)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", type=Path, help="start_and_load.csv")
    parser.add_argument("--write", action="store_true", help="replace the example's plant file")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plant, early = folder / "trollheim.yaml", folder / "early.yaml"
        for value in fit(given.record, plant).values.values():
            if value.status != "undetermined":
                print(f"{value.name:32}{value.value:8g}  ({value.low:.4g} to {value.high:.4g})")
        if given.write:
            shutil.copy(plant, FOLDER / "trollheim.yaml")
        lines = given.record.read_text().splitlines(keepends=True)
        (folder / "early.csv").write_text("".join(lines[:961]))
        fit(folder / "early.csv", early)

        runs = {
            "First estimates, free-running": (FIRST_ESTIMATES, True),
            "Calibrated, free-running": (plant, True),
            "Calibrated, assimilated": (plant, False),
            "Calibrated to the first 960 s, free-running": (early, True),
        }
        for title, (file, free_run) in runs.items():
            result, error = replay(file, given.record, folder / "out", free_run)
            errors = (f"{s} {result.errors[s] / si:.2f} {unit}" for s, (unit, si) in UNITS.items())
            print(f"{title}\n  RMS against the readings: {', '.join(errors)}")
            print(
                f"  inlet pressure in states.csv: {rms(error):.2f} m, {rms(error[700:1300]):.2f} m "
                f"from 700 to 1300 s, {rms(error[960:]):.2f} m after 960 s, "
                f"{np.abs(error).max():.2f} m at worst"
            )
            for alert in result.alerts:
                print(f"  {alert.raised_at:.0f} s, {alert.kind}: {alert.message}")


if __name__ == "__main__":
    main()
