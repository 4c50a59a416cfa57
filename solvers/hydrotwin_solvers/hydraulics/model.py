"""A plant on a grid, ready to be stepped."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.build import build
from hydrotwin_solvers.hydraulics.grid import Grid, fitted_grid
from hydrotwin_solvers.hydraulics.kernel.records import NONE, Inputs, Outputs, Vector
from hydrotwin_solvers.hydraulics.probes import Probes
from hydrotwin_solvers.hydraulics.programme import Programme
from hydrotwin_solvers.hydraulics.steady import SteadySolver
from hydrotwin_solvers.hydraulics.stepping import (
    NO_INPUTS,
    NO_OUTPUTS,
    NO_ROWS,
    NO_SLOTS,
    checked,
    step,
)

# Values held at a time by `run`, and grid points stepped between two of its reports.
_TRACE_SIZE = 500_000
_WORK_SIZE = 100_000_000


class Envelope(NamedTuple):
    """Highest and lowest head at every step, as [member, grid point], for the first members."""

    highest: Vector
    lowest: Vector


_NO_ENVELOPE = Envelope(NO_ROWS, NO_ROWS)


class Model:
    """Holds no state, but scratch space: give each thread its own copy.

    A state is a float64 vector of `size` slots, and an ensemble is [member, slot]. `slots` names
    all but the grid's, after the blocks in `kernel.records`: `tunnel.friction_ratio`,
    `unit1.curve_bend`, `node surge.head`.
    """

    def __init__(self, plant: Plant, grid: Grid | None = None) -> None:
        self.plant, self.grid = plant, grid or fitted_grid(plant)
        self._parts = build(plant, self.grid)
        self._net = self._parts.network()
        self.time_step, self.slots = self.grid.time_step, self._parts.slots
        self.points = self._parts.points
        """Heads fill the first so many slots, and flows as many after them."""
        self.size = 4 * self.points + len(self._parts.initial)
        self.elevation = self._net.elevation

    def heads(self, pipe: str) -> slice:
        """A pipe's grid points, which are also the slots of its heads."""
        return self._parts.spans[pipe]

    def flows(self, pipe: str) -> slice:
        span = self.heads(pipe)
        return slice(self.points + span.start, self.points + span.stop)

    def positions(self, pipe: str) -> Vector:
        length = self.plant.all(Pipe)[pipe].length
        return np.linspace(0, length, self.grid.pipes[pipe].reaches + 1)

    def input_slot(self, address: str) -> int:
        checked_address = self.plant.input_address(address)
        name = f"{checked_address.element}.{checked_address.quantity}"
        return self.slots.get(f"{name}_demand") or self.slots[name]

    def probes(self, addresses: Sequence[str]) -> Probes:
        return Probes(self._parts, addresses)

    def blank_state(self) -> Vector:
        """The file's inputs and parameters, not yet settled. A gate with no opening is shut."""
        return np.concatenate([np.zeros(4 * self.points), self._parts.initial])

    def settle(self, state: Vector, *, check: bool = True) -> None:
        """Make a state steady in place. With `check`, an InputError says why there is none."""
        self._steady.settle(checked(state, (self.size,)), check)

    def steady_state(self, inputs: Mapping[str, float] | None = None) -> Vector:
        state = self.blank_state()
        for address, value in (inputs or {}).items():
            state[self.input_slot(address)] = value
        self.settle(state)
        return state

    def envelope(self, states: Vector) -> Envelope:
        """An envelope that starts at the heads of these members."""
        return Envelope(states[:, : self.points].copy(), states[:, : self.points].copy())

    def advance(
        self,
        states: Vector,
        duration: float,
        slots: NDArray[np.int64] = NO_SLOTS,
        targets: Vector | None = None,
        envelope: Envelope = _NO_ENVELOPE,
    ) -> None:
        """Step an ensemble while `slots` run linearly to `targets`, [member, slot].

        The steps are shortened to fill the duration, which lowers the Courant number.
        """
        steps = max(math.ceil(duration / self.time_step - 1e-4), 1)
        inputs = NO_INPUTS
        if targets is not None:
            ramp = (
                np.ascontiguousarray(slots, np.int64),
                checked(targets, (len(states), len(slots))),
            )
            inputs = Inputs(*NO_INPUTS[:4], *ramp)
        self._step(states, inputs, NO_OUTPUTS[:2], envelope, 0, steps, duration / steps)

    def run(
        self,
        states: Vector,
        programme: Programme,
        duration: float,
        probes: Probes,
        envelope: Envelope = _NO_ENVELOPE,
    ) -> Iterator[tuple[Vector, Vector]]:
        """Step an ensemble through a programme, from its time zero to `duration` or just past.

        Yields times and the probes' values, [member, time, address], piece by piece: first for
        the start, then for every step.
        """
        yield np.zeros(1), probes.read(states)[:, None]
        inputs, total = (
            programme.inputs(self.time_step),
            math.ceil(duration / self.time_step - 1e-6),
        )
        piece = min(_TRACE_SIZE // len(probes.slots), _WORK_SIZE // (self.points + 500))
        piece = max(piece // len(states), 1)
        for first in range(0, total, piece):
            steps = min(piece, total - first)
            trace = np.empty((len(states), steps, len(probes.slots)))
            self._step(
                states, inputs, (probes.slots, trace), envelope, first, steps, self.time_step
            )
            yield (
                self.time_step * np.arange(first + 1.0, first + steps + 1),
                probes.read_trace(trace),
            )

    def adopt(self, other: "Model", states: Vector) -> Vector:
        """Another model's ensemble on this one's grid. Whatever has the same name carries over."""
        adopted = np.tile(self.blank_state(), (len(states), 1))
        shared = [name for name in self.slots if name in other.slots]
        adopted[:, [self.slots[n] for n in shared]] = states[:, [other.slots[n] for n in shared]]
        for row, name in zip(self._net.pipes, self._parts.spans, strict=True):
            here, there = self.positions(name), other.positions(name)
            wets = np.fmin(np.fmax(states[:, other.slots[f"{name}.first_wet"]], 0), len(there) - 2)
            for new, old, wet in zip(adopted, states, wets.astype(int), strict=True):
                new[self.heads(name)] = np.interp(here, there[wet:], old[other.heads(name)][wet:])
                new[self.flows(name)] = np.interp(here, there, old[other.flows(name)])
            adopted[:, self.slots[f"{name}.first_wet"]] = 0
            if row["shear_state"] != NONE:
                adopted[:, row["shear_state"] :][:, : len(here)] = adopted[:, self.flows(name)]
        return adopted

    @cached_property
    def _steady(self) -> SteadySolver:
        return SteadySolver(self.plant, self.grid)

    def _step(
        self,
        states: Vector,
        inputs: Inputs,
        trace: tuple[NDArray[np.int64], Vector],
        envelope: Envelope,
        first: int,
        steps: int,
        dt: float,
    ) -> None:
        checked(states, (len(states), self.size))
        if rows := len(envelope.highest):
            checked(envelope.highest, (rows, self.points))
            checked(envelope.lowest, (rows, self.points))
        step(self._net, states, inputs, Outputs(*trace, *envelope), first, steps, dt)
