"""Plants in a known state, and what a trip does to them, found by trying every moment."""

import numpy as np

from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.grid import loose_grid
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.transient import run_transient
from hydrotwin_solvers.studies.fork import Fork
from hydrotwin_solvers.studies.manoeuvres import Powerhouse, later, script
from hydrotwin_solvers.studies.peaks import PeakReader, describe, design_limits, worst_of
from hydrotwin_solvers.studies.periods import plant_periods
from tests.support.paths import RECORDINGS

# Allievi's and Michaud's equations hold for it.
PENSTOCK = """
name: Frictionless penstock
elements:
  lake: {type: reservoir, node: intake, level: 400 m, lowest_level: 300 m}
  penstock: {type: pipe, from: intake, to: end, length: 1200 m, diameter: 1 m, elevation: 0 m,
    wave_speed: 1200 m/s, friction_factor: 0, max_pressure: 42 bar}
  valve: {type: valve, node: end, elevation: 0 m, rated_head: 400 m, rated_flow: 2 m3/s,
    closing_time: 20 s}
"""
# Rigid-column theory holds for it: no friction, a stiff tunnel, and a valve right at the tank.
SURGE_TANK = """
name: Frictionless tank
elements:
  lake: {{type: reservoir, node: intake, level: 500 m}}
  tunnel: {{type: pipe, from: intake, to: surge, length: 1000 m, diameter: 3 m, elevation: 400 m,
    wave_speed: 1400 m/s, friction_factor: 0}}
  tank: {{type: surge_tank, node: surge, bottom: {bottom} m, top: {top} m, area: 50 m2}}
  valve: {{type: valve, node: surge, elevation: -4500 m, rated_head: 5000 m, rated_flow: 10 m3/s,
    closing_time: 2 s}}
"""
TUNNEL_AREA = np.pi * 3**2 / 4
SURGE_PERIOD = 2 * np.pi * np.sqrt(1000 * 50 / (9.81 * TUNNEL_AREA))
UPSURGE = 10 * np.sqrt(1000 / (9.81 * TUNNEL_AREA * 50))
"""After the full flow stops at once."""


def surge_tank(bottom=450, top=550, more=""):
    return Plant.parse(SURGE_TANK.format(bottom=bottom, top=top) + more)


def known_fork(plant, inputs, events=(), after=0.0, status="tracking"):
    """As from a twin that knows the state exactly, some seconds after events in a steady state."""
    model = Model(plant, loose_grid(plant))
    state = model.steady_state(inputs)
    if after:
        state = run_transient(model, state, script(model, state, events).programme, after).states[0]
    states = np.tile(state, (8, 1))
    return Fork(plant, plant_periods(plant), 1000.0, status, "", model.grid, states)


def worst_trip(fork, delays):
    """By subject and aspect, the worst peak of a trip of all units, on `simulate`'s own grid."""
    model, state = fork.fitted()
    house, reader = Powerhouse(fork.plant), PeakReader(model, design_limits(fork.plant))
    trip, runs = house.trip(*house.running(model, state)), []
    for delay in delays:
        programme, _, busy = script(model, state, later(trip, delay))
        runs.append(reader.run(state, programme, busy + fork.periods.both_ways)[0].row(0))
    worst, _ = worst_of(runs)
    return {(x.subject, x.aspect): describe(x, worst, i) for i, x in enumerate(reader.limits)}


def healthy_truth():
    path = RECORDINGS / "healthy_truth.csv.gz"
    return np.genfromtxt(path, delimiter=",", names=True, deletechars="")


def recorded_closure(frames):
    """The healthy recording's needles from 700 s, as a schedule. They slow in their last second."""
    needles = np.array([frame.values[1:3] for frame in frames[7000:7170:10]]) / 100
    needles[needles < 0.002] = 0
    return {
        f"unit{i + 1}.opening": [[f"{t} s", x] for t, x in enumerate(needles[:, i].tolist())]
        for i in range(2)
    }
