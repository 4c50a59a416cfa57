"""The model run freely from an origin, through the recorded inputs, with and without faults."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrotwin_solvers.assimilation.filter import Filter
from hydrotwin_solvers.assimilation.kernel.reading import read
from hydrotwin_solvers.assimilation.kernel.recall import delay
from hydrotwin_solvers.assimilation.kernel.records import SCALE, Matrix
from hydrotwin_solvers.diagnosis.history import Evidence
from hydrotwin_solvers.diagnosis.work import Work, finish, pieces

WILD = 1e11
_ROW_COST, _POINT_COST, _ELEMENT_COST, _VALUE_COST = 20e-6, 2e-9, 9e-8, 3e-9


class Departure(NamedTuple):
    """How one lane differs from the healthy plant."""

    slot: int
    change: Matrix
    """What is added to the slot, row by row."""
    place: tuple[int, float] | None = None
    """The slot of a leak's position, and its value."""


class Replay:
    def __init__(self, ensemble: Filter, evidence: Evidence) -> None:
        self._filter, self._model, self._evidence = ensemble, ensemble.model, evidence
        self.windows = ensemble.recall.windows(evidence.origin.lags)
        self._steps = np.diff(evidence.times, prepend=0.0)
        self._slots, self.inputs = ensemble.input_slots.copy(), evidence.inputs.copy()
        # A known fault keeps its size, so that a change in it can be seen for what it is.
        faults = slice(len(ensemble.input_names), None)
        self.inputs[:, faults] = evidence.origin.state[self._slots[faults]]
        self._step_cost = _POINT_COST * self._model.points + _ELEMENT_COST * len(
            self._model.plant.elements
        )
        self.states = np.zeros((len(evidence.times) + 1, self._model.size))
        """The healthy plant before each row, and after the last."""
        self._healthy = self._as_read = np.zeros(evidence.readings.shape)
        self._none = Departure(self._model.slots["water.density"], np.zeros(len(self._steps)))

    def healthy(self) -> Work[tuple[Matrix, Matrix]]:
        """What the sensors should read, [row, sensor], and the effects of the origin's errors."""
        origin = self._evidence.origin
        lanes = np.tile(origin.state, (1 + len(origin.errors), 1))
        lanes[1:, self._filter.moved] += SCALE * origin.errors
        own = np.zeros((len(lanes), len(self._slots)))
        wandering = self._evidence.wandering
        own[:, wandering] = (lanes - lanes[0])[:, self._slots[wandering]]
        values = np.empty((len(lanes), *self._healthy.shape))
        for row, dt in enumerate(self._steps):
            self.states[row] = lanes[0]
            yield from self._advance(lanes, dt, self._slots, own + self.inputs[row])
            values[:, row] = read(self._filter.gauges, lanes)
        self.states[-1], self._healthy = lanes[0], values[0].copy()
        self._as_read = self._lagged(values[0].copy())
        values = yield from self._relative(values, self._as_read)
        for lane, offsets in zip(values[1:], origin.offset_errors, strict=True):
            lane /= SCALE
            lane += offsets
            yield lane.size * _VALUE_COST
        return self._as_read, values[1:]

    def effects(self, departures: list[Departure]) -> Work[Matrix]:
        """What each departure adds to the readings, as [departure, row, sensor]."""
        values = np.empty((len(departures), *self._healthy.shape))
        if departures:
            first = int(np.argmax(np.any([departure.change for departure in departures], axis=0)))
            values[:, :first] = self._healthy[:first]
            yield from self._run(
                departures, first, range(first, len(self._steps)), values[:, first:]
            )
        return (yield from self._relative(values, self._as_read))

    def step_responses(self, departures: list[Departure], first: int) -> Work[Matrix]:
        """The same for departures that begin at row `first`, counted from there.

        They run for as many rows as the evidence has, with the last inputs held.
        """
        rows = np.minimum(first + np.arange(len(self._steps)), len(self._steps) - 1)
        values = np.empty((1 + len(departures), *self._healthy.shape))
        yield from self._run([self._none, *departures], first, rows.tolist(), values)
        return (yield from self._relative(values[1:], self._lagged(values[0])))

    def outcome(self, departure: Departure | None) -> Matrix:
        """The state after the last row, worked out at once."""
        self.states[0] = self._evidence.origin.state
        values = np.empty((1, *self._healthy.shape))
        lanes = finish(self._run([departure or self._none], 0, range(len(self._steps)), values))
        return np.asarray(lanes[0])

    def _run(
        self, departures: list[Departure], first: int, rows: range | list[int], values: Matrix
    ) -> Work[Matrix]:
        """Fill `values`, [departure, row, sensor]. Returns the states at the end."""
        lanes = np.tile(self.states[first], (len(departures), 1))
        slots = list(dict.fromkeys([*self._slots.tolist(), *(d.slot for d in departures)]))
        driven, every = np.array(slots), np.arange(len(lanes))
        columns = np.array([slots.index(departure.slot) for departure in departures])
        changes = np.column_stack([departure.change for departure in departures])
        for lane, departure in zip(lanes, departures, strict=True):
            if departure.place:
                lane[departure.place[0]] = departure.place[1]
        usual, targets = lanes[0, driven], np.empty((len(lanes), len(slots)))
        for i, row in enumerate(rows):
            usual[: len(self._slots)] = self.inputs[row]
            targets[:] = usual
            targets[every, columns] += changes[row]
            yield from self._advance(lanes, self._steps[row], driven, targets)
            values[:, i] = read(self._filter.gauges, lanes)
        return lanes

    def _relative(self, values: Matrix, reference: Matrix) -> Work[Matrix]:
        """As read, less `reference`. In place and lane by lane, since a large plant has many."""
        for lane in values:
            # A rival so extreme that the model blows up must simply fit badly.
            np.fmax(np.fmin(lane, WILD, out=lane), -WILD, out=lane)
            self._lagged(lane)
            lane -= reference
            yield len(lane) * (lane.shape[1] + 3 * len(self.windows[0])) * _VALUE_COST
        return values

    def _advance(
        self, lanes: Matrix, dt: float, slots: NDArray[np.int64], targets: Matrix
    ) -> Work[None]:
        each = math.ceil(dt / self._model.time_step - 1e-4) * self._step_cost
        each += 5 * _VALUE_COST * len(self._filter.gauges)
        for some, cost in pieces(0, len(lanes), each):
            self._model.advance(lanes[some], dt, slots, targets[some])
            yield _ROW_COST + cost

    def _lagged(self, values: Matrix) -> Matrix:
        """Turn present values, [row, sensor], into what late and averaging sensors would read."""
        delay(values, self._evidence.times, *self.windows)
        return values
