"""The twin's fatigue damage over the true one, on simulated plants that differ from their files.

    python -m benchmarks.fatigue [--only WORD]

The true damage is counted from the simulated stress at every solver step. All curves go on below
their cut-off, since that is where noise does most harm.
"""

import argparse
import math
import re
from importlib.resources import files

import numpy as np

from hydrotwin.twin import Twin
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_solvers.condition.concentration import sensor_readings
from hydrotwin_solvers.condition.fatigue import TransientFatigue
from hydrotwin_solvers.hydraulics import scenarios
from hydrotwin_solvers.hydraulics.grid import fitted_grid, usual_step
from hydrotwin_solvers.hydraulics.model import Model

EXAMPLES = files("hydrotwin") / "examples"
WAVE_SPEED_RATIO = 0.95
DEPARTURES = {
    "friction_ratio": 1.2,
    "wave_speed_ratio": WAVE_SPEED_RATIO,
    "discharge_ratio": 1.02,
    "inflow_loss_ratio": 1.15,
    "outflow_loss_ratio": 1.15,
}
WALL_DAMPING = 0.003
LEAD_IN = 60.0
EXACT = ("breaker", "setpoint", "pumping")


def example(name, noise=1.0, without=None):
    text = (EXAMPLES / f"{name}.yaml").read_text(encoding="utf-8").replace(", cutoff: false", "")
    text = text.replace("fatigue: {", "fatigue: {cutoff: false, ")
    text = re.sub(r"sigma: ([\d.]+)", lambda match: f"sigma: {noise * float(match[1])}", text)
    return Plant.parse(re.sub(rf".*measures: \w+\.({without}).*\n", "", text) if without else text)


def shipped(name, scenario):
    return example(name), Scenario.load(EXAMPLES / "scenarios" / name / f"{scenario}.yaml")


def needles(opening, duration=300):
    """Both of Alpine's units follow a function of time."""
    rows = [[f"{t:.1f} s", float(opening(t))] for t in np.arange(0, duration, 0.2)]
    schedule = {"unit1.opening": rows, "unit2.opening": rows}
    return Scenario.from_data({"duration": f"{duration} s", "schedule": schedule})


def cases():
    shutdown = shipped("alpine", "shutdown")[1]
    regulation = needles(lambda t: 0.6 + 0.03 * math.sin(t / 3) + 0.03 * math.sin(t / 7.3))
    yield "alpine shutdown", example("alpine"), shutdown
    yield "alpine shutdown, five times the noise", example("alpine", 5), shutdown
    yield "alpine shutdown, no pressure sensor", example("alpine", without="pressure"), shutdown
    yield (
        "alpine closure in 2L/a",
        example("alpine"),
        needles(lambda t: np.interp(t, [5, 6.6], [0.08, 0]), 120),
    )
    yield "alpine regulation", example("alpine"), regulation
    yield "alpine regulation, five times the noise", example("alpine", 5), regulation
    yield (
        "alpine resonance",
        example("alpine"),
        needles(lambda t: 0.1 + 0.004 * math.sin(1.9 * t), 120),
    )
    yield "alpine steady", example("alpine"), needles(lambda t: 0.7)
    for name, scenario in (
        ("fieschertal", "emergency_shutdown"),
        ("gletsch_oberwald", "load_rejection"),
        ("ernen", "load_rejection"),
        ("ernen", "start"),
        ("pump_turbine", "load_rejection"),
        ("pump_turbine", "pump_trip"),
    ):
        yield f"{name} {scenario}", *shipped(name, scenario)


def simulate(plant, scenario, period, seed=0):
    """The frames that the sensors give, and the true rows of fatigue."""
    step = period / math.ceil(period / usual_step(plant, 400))
    ratios = dict.fromkeys(plant.all(Pipe), WAVE_SPEED_RATIO)
    model = Model(plant, fitted_grid(plant, step, wave_speed_ratios=ratios))
    state = scenarios.initial_state(model, scenario)[0]
    for name, slot in model.slots.items():
        state[slot] *= DEPARTURES.get(name.partition(".")[2], 1.0)
        state[slot] += WALL_DAMPING * name.endswith(".wall_damping")
    model.settle(state)

    fatigue, water, signals = (
        TransientFatigue(plant),
        sensor_readings(plant),
        plant.signals.values(),
    )
    sensed = [signal.address for signal in signals if signal.address not in water]
    probes, rows = model.probes([*sensed, *fatigue.addresses]), []
    programme = scenarios.programme(model, scenario, state)
    for times, [values] in model.run(state[None], programme, scenario.duration, probes):
        fatigue.add(values[:, len(sensed) :])
        rows.append(values[np.round(times / step) % round(period / step) == 0, : len(sensed)])
    truth = np.concatenate([np.repeat(rows[0], round(LEAD_IN / period), axis=0), *rows])

    random, columns = np.random.default_rng(seed), []
    for name, signal in plant.signals.items():
        true = water.get(signal.address, np.nan) + np.zeros(len(truth))
        true = truth[:, sensed.index(signal.address)] if signal.address in sensed else true
        errors = random.standard_normal(len(true)) + random.uniform(-1, 1) * bool(signal.measures)
        factor, shift = plant.conversion(name)
        columns.append(
            (true - shift) / factor + signal.sigma * errors * (not signal.address.endswith(EXACT))
        )
    return [
        Frame.of(i * period, row) for i, row in enumerate(np.column_stack(columns))
    ], fatigue.rows()


def counted(plant, frames):
    twin = Twin(plant)
    for frame in frames:
        twin.step(frame)
    return twin.condition.fatigue_rows()


def compare(found, true):
    """The ratio at the truly worst section, and the lowest and highest of all."""
    found, true = (np.array([row[2] for row in rows]) for rows in (found, true))
    if true.max() < 1e-25:
        return f"{found.max():.1e} against none"
    ratios = found[true > 0.01 * true.max()] / true[true > 0.01 * true.max()]
    return f"{found[true.argmax()] / true.max():.2f} ({ratios.min():.2f} to {ratios.max():.2f})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the cases whose names hold this word")
    word = parser.parse_args().only
    print("| Case | 10 Hz | 1 Hz |\n|---|---|---|")
    for name, plant, scenario in cases():
        if word in name:
            runs = (simulate(plant, scenario, period) for period in (0.1, 1.0))
            cells = [compare(counted(plant, frames), true) for frames, true in runs]
            print(f"| {' | '.join([name, *cells])} |", flush=True)


if __name__ == "__main__":
    main()
