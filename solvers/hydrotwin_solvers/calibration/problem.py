"""The misfit between recordings and the free-running model, as a function of one vector.

The vector holds the parameters and then each passage's unknown start, all as departures in prior
standard deviations. Every trial is a whole plant file, so what is written is what was fitted.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import AirCushion, Reservoir
from hydrotwin_schemas.elements.valves import Stroked
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.calibration.parameters import Parameter, level_doubt
from hydrotwin_solvers.calibration.passages import Passage
from hydrotwin_solvers.calibration.scales import Scales
from hydrotwin_solvers.calibration.series import Series
from hydrotwin_solvers.calibration.slopes import Mask
from hydrotwin_solvers.calibration.starts import Swing, disturb, swings
from hydrotwin_solvers.hydraulics.grid import Grid, loose_grid, reflection_times, usual_step
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.pipe_properties import wave_speed
from hydrotwin_solvers.hydraulics.programme import Programme

_FURTHEST = 6.0
_ALIKE = 0.85
_OTHER_DAYS_LEVEL = 5.0
_STEPS_PER_READING = 10
_LONGEST_STEP = 1.0
# Water hammer that was under way before a passage is left to die down for so many round trips.
_SETTLING_TRIPS, _MOST_SETTLING = 8, 0.1
_CALM_READINGS = 8
_BESIDE_THE_WATERWAY = ("signals", "alerts", "studies", "condition")


class Trace(NamedTuple):
    """One signal's readings in one passage."""

    passage: int
    signal: str
    readings: Series


class _Start(NamedTuple):
    entries: slice
    swings: list[Swing]
    levels: dict[str, float]
    """The doubt of those that no signal drives, on another day than the file is for."""


class Problem:
    def __init__(
        self,
        plant: Plant,
        data: dict[str, Any],
        passages: Sequence[Passage],
        parameters: Sequence[Parameter],
    ) -> None:
        self.plant, self.passages, self.parameters, self._data = plant, passages, parameters, data
        self.entries: dict[str, slice] = {}
        """By parameter, its part of the vector."""
        self.size = 0
        for parameter in parameters:
            self.entries[parameter.name] = self._reserve(len(parameter.start))
        self.first_start = self.size
        self._starts = [self._start(passage) for passage in passages]
        self.round_trip = max(reflection_times(plant).values(), default=0.0)
        self.traces = list(self._traces())
        self._conversions = {name: plant.conversion(name) for name in plant.signals}
        self.prior = self._prior()
        """The covariance of the vector before any reading."""
        self._hydraulic = np.zeros(self.size, dtype=bool)
        for parameter in parameters:
            self._hydraulic[self.entries[parameter.name]] = parameter.section == "elements"
        self.scales = Scales([len(trace.readings.t) for trace in self.traces])
        self._runs: dict[tuple[int, bytes], list[Vector]] = {}
        self._runs_grid: Grid | None = None

    def grid(self, x: Vector, reaches: int, headroom: float) -> Grid:
        """One on which the misfit is smooth near `x`, while wave speeds grow by `headroom`."""
        sampled = min(resolution(self.plant, self.passages) / _STEPS_PER_READING, _LONGEST_STEP)
        step = max(usual_step(self.plant, reaches), sampled * 100 / reaches)
        return loose_grid(self._waterway_at(x), step, headroom=headroom)

    def keyed(self, *keys: str) -> Mask:
        """The entries of the parameters with these keys."""
        found = np.zeros(self.size, dtype=bool)
        for parameter in self.parameters:
            found[self.entries[parameter.name]] = parameter.key in keys
        return found

    def bounds(self, grid: Grid) -> tuple[Vector, Vector]:
        low, high = np.full(self.size, -_FURTHEST), np.full(self.size, _FURTHEST)
        for parameter in self.parameters:
            entries, furthest = self.entries[parameter.name], _FURTHEST
            if not parameter.logarithmic and parameter.key != "wall_damping":
                furthest = math.inf
            low[entries] = np.maximum(-furthest, parameter.departures(parameter.least))
            high[entries] = np.minimum(furthest, parameter.departures(parameter.most))
            if parameter.key == "wave_speed":
                pipe, cut = self.plant.all(Pipe)[parameter.owner], grid.pipes[parameter.owner]
                fastest = 3000.0 if cut.rigid else min(cut.wave_speed / cut.courant, 3000.0)
                ratio = fastest / wave_speed(pipe, self.plant.water)
                high[entries] = min(furthest, math.log(ratio) / parameter.spread[0])
        return low, np.maximum(high, low + 1e-9)

    def data_with(self, values: dict[str, Vector]) -> dict[str, Any]:
        """The file's data with these values, by parameter."""
        data = {key: copy.copy(section) for key, section in self._data.items()}
        for parameter in self.parameters:
            if parameter.name in values:
                entry = data[parameter.section][parameter.owner]
                written = parameter.write(entry, values[parameter.name].tolist())
                written = {k: v for k, v in written.items() if v is not None or k in entry}
                data[parameter.section][parameter.owner] = entry | written
        return data

    def residuals(self, x: Vector, grid: Grid) -> list[Vector]:
        """For each trace, the model less the readings, in the signal's unit.

        A trial that differs from a recent one only in offsets or in one start reuses its runs.
        """
        if grid is not self._runs_grid:
            self._runs, self._runs_grid = {}, grid
        model = None
        predictions: list[Vector] = []
        for index, start in enumerate(self._starts):
            key = index, x[self._hydraulic].tobytes() + x[start.entries].tobytes()
            if (run := self._runs.pop(key, None)) is None:
                model = model or self._model(self._waterway_at(x), grid)
                run = self._run(model, index, x[start.entries])
            self._runs[key] = run
            if len(self._runs) > 3 * len(self._starts):
                del self._runs[next(iter(self._runs))]
            predictions += run
        offsets = {
            p.owner: float(x[self.entries[p.name]][0] * p.spread[0])
            for p in self.parameters
            if p.key == "offset"
        }
        return [
            (predicted - readings.values) * self.plant.signals[name].scale - offsets.get(name, 0.0)
            for (_, name, readings), predicted in zip(self.traces, predictions, strict=True)
        ]

    def in_scales(self, values: Sequence[Vector]) -> Vector:
        """From each trace's values in its signal's unit, coefficients in units of its noise."""
        sigmas = (self.plant.signals[trace.signal].sigma for trace in self.traces)
        return self.scales(np.concatenate(list(map(np.divide, values, sigmas))))

    def _waterway_at(self, x: Vector) -> Plant:
        """Without the signals, which can take longer to check than the model takes to run."""
        moved = (p for p in self.parameters if x[self.entries[p.name]].any())
        data = self.data_with({p.name: p.values(x[self.entries[p.name]]) for p in moved})
        waterway = {key: data[key] for key in data if key not in _BESIDE_THE_WATERWAY}
        return Plant.from_data(waterway, self.plant.source)

    def _prior(self) -> Vector:
        prior = np.eye(self.size)
        for one, other in product(self.parameters, repeat=2):
            if one is other or one.is_like(other):
                share = 1.0 if one is other else _ALIKE
                prior[self.entries[one.name], self.entries[other.name]] = share * one.correlation
        return prior

    def _reserve(self, count: int) -> slice:
        self.size += count
        return slice(self.size - count, self.size)

    def _start(self, passage: Passage) -> _Start:
        first = {
            address: series.mean(np.zeros(1), 0)[0] for address, series in passage.inputs.items()
        }
        gates = self.plant.all(Stroked)
        shut = {
            n for n, gate in gates.items() if first.get(f"{n}.opening", gate.opening or 0) < 0.01
        }
        later = passage.recording != self.passages[0].recording
        driven = {address for each in self.passages for address in each.inputs}
        levels = {
            name: _OTHER_DAYS_LEVEL
            for name in self.plant.all(Reservoir)
            if f"{name}.level" not in passage.inputs and (later or f"{name}.level" in driven)
        }
        if later:
            levels |= {name: level_doubt(c) for name, c in self.plant.all(AirCushion).items()}
        swinging = swings(self.plant, shut)
        return _Start(self._reserve(2 * len(swinging) + len(levels)), swinging, levels)

    def _traces(self) -> list[Trace]:
        lag = max(signal.delay + signal.average for signal in self.plant.signals.values())
        traces = []
        for index, passage in enumerate(self.passages):
            settled = lag
            if not self._starts_calm(passage):
                settled += min(_SETTLING_TRIPS * self.round_trip, _MOST_SETTLING * passage.duration)
            for name, readings in passage.readings.items():
                kept = readings.between(settled, math.inf)
                traces += [Trace(index, name, kept)] if len(kept.t) > 1 else []
        return traces

    def _starts_calm(self, passage: Passage) -> bool:
        signals = self.plant.signals
        return all(
            np.std(values[:_CALM_READINGS] * signals[name].scale) < 2 * signals[name].sigma
            for name, (_, values) in passage.readings.items()
        )

    def _model(self, plant: Plant, grid: Grid) -> Model:
        cuts = {
            name: replace(grid.pipes[name], wave_speed=wave_speed(pipe, plant.water))
            for name, pipe in plant.all(Pipe).items()
        }
        return Model(plant, Grid(grid.time_step, cuts))

    def _run(self, model: Model, index: int, x: Vector) -> list[Vector]:
        """What the passage's sensors would read, with the offsets that the file gave them."""
        passage, start = self.passages[index], self._starts[index]
        traces = [trace for trace in self.traces if trace.passage == index]
        if not traces:
            return []
        programme, state = Programme(), model.blank_state()
        for address, series in passage.inputs.items():
            programme.follow(model.input_slot(address), *series)
        programme.start(state)
        shifts = x[2 * len(start.swings) :]
        for (name, doubt), shift in zip(start.levels.items(), shifts, strict=True):
            state[model.slots[f"{name}.level"]] += doubt * shift
        model.settle(state, check=False)
        for swing, height, flow in zip(start.swings, x[::2], x[1::2], strict=False):
            disturb(model, state, swing, height * swing.height, flow * swing.flow)

        signals = [self.plant.signals[trace.signal] for trace in traces]
        probes = model.probes([signal.address for signal in signals])
        times, pieces = zip(
            *model.run(state[None], programme, passage.duration, probes), strict=True
        )
        t, values = np.concatenate(times), np.concatenate(pieces, axis=1)[0].T
        predictions = []
        for trace, signal, column in zip(traces, signals, values, strict=True):
            factor, shift = self._conversions[trace.signal]
            sensed = Series(t, column).mean(trace.readings.t - signal.delay, signal.average)
            predictions.append((sensed - shift) / factor)
        return predictions


def resolution(plant: Plant, passages: Sequence[Passage]) -> float:
    """The shortest time that any measuring signal resolves."""
    return min(
        max(series.step, plant.signals[name].average)
        for passage in passages
        for name, series in passage.readings.items()
    )
