"""The plant as it really is: other parameters, other curves and a finer grid than the twin's."""

import math
from pathlib import Path

import numpy as np

from benchmarks.campaign.flaws import add_flaws
from hydrotwin_schemas.elements.machines import Machine, Pump
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import Reservoir, Storage
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.plant import load_plant
from hydrotwin_solvers.assimilation.scales import scales
from hydrotwin_solvers.hydraulics.grid import fitted_grid, travel_times, usual_step
from hydrotwin_solvers.hydraulics.kernel.records import UNSET
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.programme import Programme

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "service" / "hydrotwin" / "examples"


def plant_named(name):
    own = HERE / f"{name}.yaml"
    return load_plant(own if own.exists() else EXAMPLES / f"{name}.yaml")


class World:
    def __init__(self, plant, seed):
        self.plant, self.random = plant, np.random.default_rng(seed)
        self.sizes, self._flaws = scales(plant), [*np.ravel(seed), 1]
        self.units = [n for n in self.sizes.regulating if not isinstance(plant.elements[n], Pump)]
        ratios = {name: self.random.uniform(0.92, 1.06) for name in plant.all(Pipe)}
        bent = {name: self._bent(plant.elements[name]) for name in self.units}
        self.real = real = plant.model_copy(update={"elements": plant.elements | bent})
        step = None if usual_step(plant, 400) > 2e-3 else 2e-3
        self.model = Model(real, fitted_grid(real, step, wave_speed_ratios=ratios))
        self.state, self.programme = self.model.blank_state(), Programme()
        self._depart_from_drawings(ratios)
        self.sigma = np.array([s.sigma / abs(s.scale) for s in plant.signals.values()])
        measuring = np.array([bool(s.measures) for s in plant.signals.values()])
        self.offsets = measuring * self.sigma * self.random.uniform(-1, 1, len(self.sigma))

    def _bent(self, gate):
        """By up to about 0.6% of the rated flow, in shapes of which the twin learns only two."""
        openings = np.union1d(np.linspace(0, 1, 41), np.transpose(gate.flow_curve)[0])
        shares = np.interp(openings, *np.transpose(gate.flow_curve))
        for k in 1, 2, 3:
            shares += self.random.uniform(-0.004, 0.004) / k * np.sin(k * np.pi * openings)
        shares[0] = 0
        return gate.model_copy(update={"flow_curve": tuple(zip(openings, shares, strict=True))})

    def _depart_from_drawings(self, wave_speed_ratios):
        uniform, slots, state = self.random.uniform, self.model.slots, self.state
        damping = uniform(1e-3, 5e-3) * min(max(travel_times(self.plant).values()), 1.0)
        for name, ratio in wave_speed_ratios.items():
            state[slots[f"{name}.wave_speed_ratio"]] = ratio
            state[slots[f"{name}.friction_ratio"]] = uniform(0.8, 1.35)
            state[slots[f"{name}.wall_damping"]] = damping
        for name in self.plant.all(Storage):
            state[slots[f"{name}.area_ratio"]] = uniform(0.96, 1.04)
            for field in "inflow_loss_ratio", "outflow_loss_ratio":
                state[slots[f"{name}.{field}"]] = uniform(0.8, 1.25)
        for name in self.units:
            state[slots[f"{name}.discharge_ratio"]] = uniform(0.97, 1.03)
        for name in self.plant.all(Machine):
            state[slots[f"{name}.efficiency_ratio"]] = uniform(0.98, 1.01)

    def operate(self, duration, stops=False, standstill=None):
        """Load changes under frequency control; with `stops`, also starts, stops and trips.

        All units are shut between the two times of `standstill`.
        """
        waves = list(zip(self.random.uniform(15, 120, 6), self.random.random(6), strict=True))
        trips = np.cumsum(self.random.uniform(600, 3000, int(duration / 600) + 1)) if stops else []
        self.starts = self.trips = 0
        for name in self.units:
            corners = np.transpose(self._manoeuvres(name, duration, stops, list(trips), standstill))
            times = np.union1d(np.arange(0, duration + 1, 0.5), corners[0])
            opening = np.interp(times, *corners)
            control = sum(np.sin(2 * np.pi * (times / period + phase)) for period, phase in waves)
            opening += 0.005 * control * np.clip(opening / 0.3, 0, 1)
            self.programme.follow(self.model.input_slot(f"{name}.opening"), times, opening)

    def _manoeuvres(self, name, duration, stops, trips, standstill):
        uniform, gate = self.random.uniform, self.plant.elements[name]
        stroke = max(gate.stroke[-1][0], gate.opening_time or 0)
        t, opening = 0.0, uniform(0.45, 0.9)
        corners = [(t, opening)]
        while t < duration:
            t += uniform(40, 400 if stops else 200)
            tripped = bool(trips) and t > trips[0] and opening > 0
            if tripped:
                t = max(trips[0], corners[-1][0] + 1)
            trips = [later for later in trips if later > t]
            target = 0.0 if tripped or (stops and uniform() < 0.1) else uniform(0.4, 0.92)
            resting = standstill and standstill[0] < t < standstill[1]
            target = 0.0 if resting else target
            taken = abs(target - opening) * stroke * uniform(2, 5) + 5
            if tripped:
                taken = self._trip(name, t, opening)
            self.starts += opening == 0 and target > 0
            corners += [(t, opening), (t + taken, target)]
            t, opening = t + taken + (0 if target else 60), target
        return corners

    def _trip(self, name, t, opening):
        """The breaker opens, so that a unit with inertia runs away while it closes."""
        gate = self.plant.elements[name]
        taken = opening * gate.stroke[-1][0]
        if isinstance(gate, Machine) and gate.inertia:
            breaker = self.model.input_slot(f"{name}.breaker")
            self.programme.commands += [(t, breaker, 0.0), (t + taken + 1, breaker, UNSET)]
        self.trips += 1
        return taken

    def settled(self):
        state = self.state.copy()
        self.programme.start(state)
        self.model.settle(state, check=False)
        return state

    def _reader(self, addresses):
        """A fault's loss is in its pipe, so behind a gauge at the start. Only a rack is ahead."""
        reader, plant = self.model.probes(addresses), self.plant
        surfaces = {part.node for part in (plant.all(Reservoir) | plant.all(Storage)).values()}
        for k, where in enumerate(map(plant.address, addresses)):
            at_start = where.position == 0 and where.quantity == "pressure"
            if at_start and (node := plant.elements[where.element].start) not in surfaces:
                reader.left[k] = self.model.slots[f"node {node}.head"]
        reader.slots = np.union1d(reader.slots, reader.left)
        return reader

    def observe(self, times, addresses):
        """True values, [time, address]."""
        reader = self._reader(addresses)
        values, last = np.empty((len(times), len(addresses))), None
        for steps, piece in self.model.run(self.settled()[None], self.programme, times[-1], reader):
            if last is not None:
                steps, piece = np.append(last[0], steps), np.concatenate([last[1], piece], axis=1)
            inside = slice(*np.searchsorted(times, [steps[0], steps[-1] + 1e-6]))
            values[inside] = np.transpose([np.interp(times[inside], steps, y) for y in piece[0].T])
            last = steps[-1:], piece[:, -1:]
        return values

    def record(self, times, probes=(), noise=1.0, flawed=False):
        """Noisy readings, [frame, signal], and the true values of the probes."""
        signals = self.plant.signals.values()
        # An instrument's flaws act on the water's own path, not on the frames' samples of it.
        parts = math.ceil((times[1] - times[0]) / 0.1 - 1e-6) if flawed else 1
        fine = np.linspace(times[0], times[-1], (len(times) - 1) * parts + 1) if flawed else times
        values = self.observe(fine, [*(signal.address for signal in signals), *probes])
        if flawed:
            add_flaws(self.plant, np.random.default_rng(self._flaws), fine, values)
            values = values[::parts]
        factor, shift = np.transpose([self.plant.conversion(name) for name in self.plant.signals])
        readings = (values[:, : len(signals)] - shift) / factor + self.offsets
        readings += noise * self.sigma * self.random.normal(size=readings.shape)
        return readings, values[:, len(signals) :]


def frames(times, readings):
    return (Frame.of(float(t), row) for t, row in zip(times, readings, strict=True))
