"""Whether the twin finds a loss of efficiency within a simulated week, and none on a sound unit.

    python -m benchmarks.efficiency [--hours HOURS_A_DAY] [--weeks N]

The plant is Alpine with a power signal on each unit, and departs from its file. It moves between
steady loads, with one unit or both. The sensors have noise and offsets, and the flowmeter's gain
wanders from day to day. Unit 1 loses half a point on the third day; unit 2 stays sound.
"""

import argparse
import sys
import time

import numpy as np

from benchmarks.fatigue import DEPARTURES, EXAMPLES
from hydrotwin.twin import Twin
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.grid import loose_grid
from hydrotwin_solvers.hydraulics.model import Model

DAY, PERIOD = 86400.0, 2.0
START = 1_780_012_800.0
LOSS, LOST_ON = 0.005, 2
OPENINGS = ((0.5, 0.0), (0.8, 0.7), (0.0, 0.6), (0.6, 0.9))
DAILY_WANDER = 0.001
POWER_SIGNALS = """
  u1_power: {measures: unit1.power, unit: MW, sigma: 0.05}
  u2_power: {measures: unit2.power, unit: MW, sigma: 0.05}
"""


def one_day(model, random, seconds, loss):
    """The true values of the signals. The units take 5 min from one load to the next."""
    state, signals = model.blank_state(), model.plant.signals.values()
    for name, slot in model.slots.items():
        state[slot] *= DEPARTURES.get(name.partition(".")[2], 1.0)
    state[model.slots["lake.level"]] += random.uniform(-1, 1)
    unit = model.plant.elements["unit1"]
    efficiency = unit.rated_power / (9810 * unit.rated_flow * unit.rated_head)
    state[model.slots["unit1.efficiency_ratio"]] = 1 - loss / efficiency
    stays = max(len(OPENINGS), round(seconds / 7200))
    openings = np.resize(OPENINGS, (stays, 2)) * random.uniform(0.99, 1.01, (stays, 2))
    corners = (seconds / stays * np.arange(stays)[:, None] + [0, seconds / stays - 300]).ravel()
    slots = np.array([model.input_slot(f"unit{n}.opening") for n in (1, 2)])
    state[slots] = openings[0]
    model.settle(state)
    probes, times = (
        model.probes([signal.address for signal in signals]),
        np.arange(0, seconds, PERIOD),
    )
    course = np.column_stack([np.interp(times, corners, np.repeat(y, 2)) for y in openings.T])
    for t, targets in zip(times, course, strict=True):
        model.advance(state[None], PERIOD, slots, targets[None])
        yield t, probes.read(state)


def week(plant, hours, seed):
    random, signals = np.random.default_rng(seed), plant.signals.values()
    model = Model(plant, loose_grid(plant, PERIOD / 20, headroom=1.0))
    factors, sigmas = np.array(
        [(plant.conversion(n)[0], s.sigma) for n, s in plant.signals.items()]
    ).T
    offsets = random.uniform(-1, 1, len(sigmas)) * [bool(signal.measures) for signal in signals]
    for day in range(7):
        print(f"day {day + 1} of 7, after {time.process_time():.0f} CPU s", file=sys.stderr)
        gains = 1 + DAILY_WANDER * random.normal() * np.array(
            [".flow" in s.address for s in signals]
        )
        for t, true in one_day(model, random, 3600 * hours, LOSS * (day >= LOST_ON)):
            errors = sigmas * (offsets + random.standard_normal(len(sigmas)))
            yield Frame.of(START + day * DAY + t, gains * true / factors + errors)


def follow(hours, seed):
    """By unit: after how many days its alert came, or None, and its trend at the end."""
    plant = Plant.parse((EXAMPLES / "alpine.yaml").read_text("utf-8").rstrip() + POWER_SIGNALS)
    twin, raised = Twin(plant), {}
    for frame in week(plant, hours, seed):
        for change in twin.step(frame).alerts:
            if change.alert.kind == "efficiency":
                raised.setdefault(change.alert.subject, (frame.t - START) / DAY)
    units = twin.condition.report().units
    return {name: (raised.get(name), unit.efficiency) for name, unit in units.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24.0, help="of recording on each day")
    parser.add_argument("--weeks", type=int, default=1, help="how many, each with another seed")
    options = parser.parse_args()
    for seed in range(options.weeks):
        for name, (day, trend) in follow(options.hours, seed).items():
            alert = "no alert" if day is None else f"alert {day - LOST_ON:.1f} days after the loss"
            change = f"{100 * trend.change:+.2f} ± {100 * trend.uncertainty:.2f} points"
            print(f"week {seed}, {name}: {change}, {alert}", flush=True)


if __name__ == "__main__":
    main()
