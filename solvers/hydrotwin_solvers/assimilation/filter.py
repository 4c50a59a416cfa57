"""The ensemble on one grid: forecast, correction, and starting afresh."""

import numpy as np
from numpy.typing import NDArray

from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.assimilation.disturbances import disturbances
from hydrotwin_solvers.assimilation.instruments import Instruments
from hydrotwin_solvers.assimilation.kernel import records
from hydrotwin_solvers.assimilation.kernel.analysis import average_members, correct, weigh
from hydrotwin_solvers.assimilation.kernel.inputs import steer
from hydrotwin_solvers.assimilation.kernel.model_error import disturb, drift
from hydrotwin_solvers.assimilation.kernel.reading import read
from hydrotwin_solvers.assimilation.kernel.records import NONE, SCALE, Matrix, Records, table
from hydrotwin_solvers.assimilation.lags import Lags, Recall
from hydrotwin_solvers.assimilation.parameters import parameter_records, parameters
from hydrotwin_solvers.assimilation.regions import seen_slots
from hydrotwin_solvers.assimilation.scales import Scales
from hydrotwin_solvers.assimilation.slots import (
    blank_state,
    movable_slots,
    probe_records,
    take_levels,
)
from hydrotwin_solvers.assimilation.trapped import Trapped
from hydrotwin_solvers.hydraulics.kernel.records import SET_ABOVE
from hydrotwin_solvers.hydraulics.model import Envelope, Model

_FEWEST_MEMBERS, _MOST_MEMBERS = 14, 32
# Directions of the parameters' covariance that standard deviations are computed from.
_MOST_DIRECTIONS = 32
_MOST_OFFSET_LANES = 24
# How little is known after a rewind, where 1 is as at a start.
_REWIND_DOUBT = 0.1


class Filter:
    """See `kernel.records` for its lanes, and `kernel.analysis` for its equations."""

    def __init__(
        self,
        model: Model,
        sizes: Scales,
        instruments: Instruments,
        lags: Lags,
        random: np.random.Generator,
    ) -> None:
        self.model, self.sizes, self.instruments, self._random = model, sizes, instruments, random
        self.input_names, self.inputs = instruments.inputs(model)
        self.inputs["delay"] = [lags.late[i] if i != NONE else 0 for i in self.inputs["signal"]]
        self._usual: dict[int, float] = {}
        self.chosen = parameters(model.plant, sizes, instruments)
        self.parameters = parameter_records(self.chosen, model, instruments, self.inputs)
        self.parameter_slots = [[model.slots[name] for name in p.slots] for p in self.chosen]
        self.gauges = probe_records(
            model, [model.plant.signals[name].address for name in instruments.sensor_ids()]
        )
        count = len(self.gauges)
        self.members = min(_FEWEST_MEMBERS + count // 4, _MOST_MEMBERS)
        self.own = table(records.FILTER, [{"members": self.members, "boost": 1.0}])
        self.physical = sum(bool(parameter.slots) for parameter in self.chosen)
        shared = int((self.parameters["sensor"] == NONE).sum())
        self.varied = len(self.chosen) if count <= _MOST_OFFSET_LANES else shared
        self.lanes = np.tile(
            blank_state(self.model, self.input_names), (1 + self.members + self.varied, 1)
        )
        self.moved = movable_slots(model, self.inputs, self.parameter_slots)
        measured = [instruments.addresses[i].element for i in instruments.assimilated]
        self._seen = seen_slots(model, measured)[self.moved]
        self._disturbances, shapes = disturbances(model, sizes)
        self._shapes = np.ascontiguousarray(shapes[:, self.moved])
        self.recall = Recall(lags, instruments.sensors, self.parameters, len(self.lanes))
        self.trapped = Trapped(model, instruments)
        self.covariance = np.eye(len(self.chosen))
        self._cross = np.zeros((count, len(self.moved) + self.recall.memory.shape[1]))
        self._mutual = np.zeros((count, count))
        self._set_inputs(self.inputs)
        self._tremor = np.zeros((len(self.inputs), self.members))
        self.envelope = Envelope(*np.zeros((2, 1, model.points)))
        self._offsets = instruments.sensors["offset"]
        self.expected = np.zeros(count)
        """What the sensors were forecast to read."""
        self.root = np.zeros((min(self.varied, _MOST_DIRECTIONS), self.varied))

    def steer(self, t: float, dt: float) -> bool:
        """Aim the inputs at this frame. Returns whether one came back far from its estimate."""
        tables = self.inputs, self.instruments.signals, self.parameters, self.own
        noise = self._noise(len(self.inputs))
        return steer(*tables, t, dt, self.lanes, noise, self._tremor, self.targets)

    def advance(self, dt: float, unknown: float = 0.0) -> None:
        self.recall.before = read(self.gauges, self.lanes[:1])[0]
        self._disturb(dt, unknown)
        self.model.advance(self.lanes, dt, self.input_slots, self.targets, self.envelope)
        drift(self.parameters, self.covariance, self.own, dt, self.lanes[0])

    def predict(self, t: float) -> Matrix:
        """What each lane expects the sensors to read, before their offsets."""
        predicted = read(self.gauges, self.lanes)
        self.recall.apply(t, predicted)
        self.expected = predicted[0] + self._offsets
        return predicted

    def correct(self, predicted: Matrix, states: Records) -> None:
        """Assimilate the screened readings, and mark in `states` those that were not used."""
        sensors, lanes, memory = self.instruments.sensors, self.lanes, self.recall.memory
        if not len(sensors):
            return
        average_members(
            self._cross,
            self._mutual,
            sensors,
            self.members,
            self.moved,
            self._seen,
            lanes,
            memory,
            predicted,
        )
        weights, change = weigh(
            self._mutual,
            self.covariance,
            sensors,
            self.instruments.signals,
            self.parameters,
            self.own,
            states,
            lanes[0],
            predicted,
            self._noise(len(sensors)),
        )
        correct(self._cross, weights, change, self.moved, lanes, memory)
        self.trapped.follow_gauges(lanes, predicted)

    def start(self, t: float, elapsed: float, measured: bool) -> None:
        """Begin at rest under the present inputs, with the parameters as they are."""
        estimate, known = self.lanes[0], self.inputs["known"] != 0
        plain = known & (self.inputs["kind"] != records.MEASURED_SPEED)
        shut = (self.inputs["kind"] == records.OPENING) & (
            self.inputs["level"] < 3 * self.inputs["sigma"]
        )
        estimate[self.input_slots[plain]] = np.where(shut, 0.0, self.inputs["level"])[plain]
        if measured:
            take_levels(self.model, self.instruments, estimate)
        self.lanes[1:] = estimate
        varied = self.lanes[1 + self.members :]
        for lane, slots, entry in zip(varied, self.parameter_slots, self.parameters, strict=False):
            lane[slots] += SCALE * entry["prior"]
            if slots:
                self.model.settle(lane, check=False)
        self.model.settle(estimate, check=False)
        self.lanes[1 : 1 + self.members] = varied[self.physical :] = estimate
        self.own["boost"], self._cross[:], self._mutual[:] = 1, 0, 0
        self._disturb(0.0, 1.0)
        self._spread_unknown_inputs()
        self.parameters["anchor"] = estimate[self.parameters["opening_slot"]]
        drift(self.parameters, self.covariance, self.own, elapsed, estimate)
        self.recall.reset(t, read(self.gauges, self.lanes))
        self.envelope.highest[:] = self.envelope.lowest[:] = estimate[: self.model.points]

    def rewind(
        self,
        t: float,
        state: Matrix,
        offsets: Matrix,
        lags: Matrix,
        covariance: NDArray[np.float32],
    ) -> None:
        """Take another estimate, with the parameters that it was made with."""
        errors = (self.lanes - self.lanes[0])[:, self.moved]
        errors[1 : 1 + self.members] /= self.own[0]["boost"]
        self.lanes[:] = state
        self.lanes[:, self.moved] += errors
        self.covariance[:], self.own["boost"], self._offsets[:] = covariance, 1, offsets
        self.parameters["lag"] = lags
        for field in "surprise", "quick_bias", "slow_bias":
            self.instruments.sensors[field] = 0
        self._disturb(0.0, _REWIND_DOUBT)
        self.recall.reset(t, read(self.gauges, self.lanes))

    def input(self, slot: int) -> records.Record:
        return self.inputs[self.input_slots.tolist().index(slot)]

    def distrust(self, slot: int, distrusted: bool) -> None:
        """Estimate an input whatever its signal or the plant file says, or stop doing so."""
        entry = self.input(slot)
        entry["distrusted"], entry["known"] = distrusted, not distrusted

    def wander(self, slot: int, usual: float, lowest: float, highest: float) -> None:
        """Estimate a parameter as quickly as an unknown input, by making it one."""
        if slot not in self._usual:
            self._usual[slot] = usual
            row = {
                "kind": records.QUANTITY,
                "slot": slot,
                "signal": NONE,
                "lag_parameter": NONE,
                "lowest": lowest,
                "highest": highest,
            }
            self._set_inputs(np.concatenate([self.inputs, table(records.INPUT, [row])]))

    def stop_wandering(self, slot: int) -> None:
        self._set_inputs(self.inputs[self.input_slots != slot])
        self.lanes[:, slot] = self._usual.pop(slot)
        for k, slots in enumerate(self.parameter_slots):
            if slot in slots:
                self.lanes[1 + self.members + k, slot] += SCALE * self.chosen[k].prior

    def _set_inputs(self, inputs: Records) -> None:
        self.inputs, self.input_slots = inputs, inputs["slot"].copy()
        self.targets = np.ascontiguousarray(self.lanes[:, self.input_slots])

    def forget(self) -> None:
        """Return to the drawings."""
        self.lanes[:], self.covariance[:] = (
            blank_state(self.model, self.input_names),
            np.eye(len(self.chosen)),
        )
        for field in "offset", "miss", "scatter", "noise", "surprise", "quick_bias", "slow_bias":
            self.instruments.sensors[field] = 0
        self.parameters["excitation"] = self.parameters["lag"] = self._disturbances["activity"] = 0

    def values(self) -> Matrix:
        """The parameters' estimates."""
        slots = self.parameters["slot"].tolist()
        values = np.array([self._usual.get(slot, self.lanes[0, slot]) for slot in slots])
        offsets, lags = (self.parameters["kind"] == kind for kind in (records.OFFSET, records.LAG))
        values[lags] = self.parameters["lag"][lags]
        values[offsets] = self.instruments.sensors["offset"][self.parameters["sensor"][offsets]]
        return values

    def spreads(self) -> Matrix:
        return np.asarray(self.parameters["prior"] * np.sqrt(np.abs(self.covariance.diagonal())))

    def learnt(self) -> dict[str, tuple[float, float]]:
        """Each parameter's estimate and standard deviation."""
        pairs = zip(self.values().tolist(), self.spreads().tolist(), strict=True)
        return dict(zip((parameter.name for parameter in self.chosen), pairs, strict=True))

    def assume(self, k: int, value: float, std: float) -> None:
        """Set a parameter, before a start."""
        entry = self.parameters[k]
        self.lanes[0, self.parameter_slots[k]] = value
        if entry["kind"] == records.OFFSET:
            self.instruments.sensors[entry["sensor"]]["offset"] = value
        elif entry["kind"] == records.LAG:
            entry["lag"] = value
        self.covariance[k], self.covariance[:, k] = 0, 0
        self.covariance[k, k] = min(std / entry["prior"], 1.0) ** 2

    def factor(self) -> Matrix:
        """Lower triangular, with factor·factorᵀ the parameters' covariance."""
        try:
            return np.asarray(np.linalg.cholesky(self.covariance), float)
        except np.linalg.LinAlgError:
            # Rounding has cost it its definiteness.
            sizes, directions = np.linalg.eigh(np.nan_to_num(self.covariance))
            self.covariance[:] = (directions * np.clip(sizes, 1e-10, 10)) @ directions.T
            return np.asarray(np.linalg.cholesky(self.covariance), float)

    def refresh_root(self) -> None:
        """With many parameters, random signs fold the factor into a few rows."""
        rows, size = self.root.shape
        if rows == size:
            self.root[:] = self.factor()[:size, :size].T
        else:
            folded = np.zeros((rows, size))
            folded[np.arange(size) % rows, np.arange(size)] = self._random.choice([-1, 1], size)
            self.root[:] = folded @ self.factor()[:size, :size].T

    def draws(self, count: int) -> Matrix:
        """The estimate, then equally likely states in pairs on either side of it."""
        pairs = np.arange(count // 2)
        errors = (self.lanes[1:] - self.lanes[0])[:, self.moved] / SCALE
        # Its own generator, so that looking does not change what the filter does next.
        chances = np.random.default_rng(0).standard_normal((len(pairs), self.varied))
        chances = chances @ self.factor()[: self.varied, : self.varied].T
        steps = errors[pairs % self.members] + chances @ errors[self.members :]
        states = np.tile(self.lanes[0], (1 + 2 * len(pairs), 1))
        states[1::2, self.moved] += steps
        states[2::2, self.moved] -= steps
        for entry, slots in zip(self.parameters, self.parameter_slots, strict=True):
            least = np.minimum(entry["lowest"], states[0, slots])
            states[:, slots] = np.clip(states[:, slots], least, None)
        return states[:count]

    def arrays(self) -> Saved:
        """All that changes from frame to frame."""
        return {
            "lanes": self.lanes,
            "covariance": self.covariance,
            "root": self.root,
            "cross": self._cross,
            "mutual": self._mutual,
            "tremor": self._tremor,
            "own": self.own,
            "inputs": self.inputs,
            "parameters": self.parameters,
            "disturbances": self._disturbances,
            "signals": self.instruments.signals,
            "sensors": self.instruments.sensors,
            "highest": self.envelope.highest,
            "lowest": self.envelope.lowest,
        } | self.recall.arrays()

    def _noise(self, size: int) -> Matrix:
        return self._random.standard_normal((self.members, size))

    def _disturb(self, dt: float, unknown: float) -> None:
        noise = self._noise(len(self._shapes))
        disturb(
            self._disturbances, self._shapes, self.moved, self.own, dt, unknown, self.lanes, noise
        )

    def _spread_unknown_inputs(self) -> None:
        """Give each member its own guess of them, and the steady state that goes with it."""
        unknown = (self.inputs["known"] == 0) & (self.inputs["walk"] > 0)
        unknown &= self.lanes[0, self.input_slots] > SET_ABOVE
        unknown[len(self.input_names) :] = False
        if unknown.any():
            sizes = np.minimum(100 * self.inputs["walk"], 0.3 * self.inputs["scale"])[unknown]
            for lane, chance in zip(self.lanes[1:], self._noise(len(sizes)), strict=False):
                other = self.lanes[0].copy()
                other[self.input_slots[unknown]] += SCALE * sizes * chance
                self.model.settle(other, check=False)
                lane[self.moved] += (other - self.lanes[0])[self.moved]
