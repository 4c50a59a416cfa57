"""What happens to a model's inputs during a run."""

import sys
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hydrotwin_solvers.hydraulics.kernel.records import COMMAND, SERIES, Inputs, Vector
from hydrotwin_solvers.hydraulics.stepping import NO_INPUTS


@dataclass
class Programme:
    series: dict[int, tuple[Vector, Vector]] = field(default_factory=dict)
    """By slot: times and values, linear between them and held outside."""
    commands: list[tuple[float, int, float]] = field(default_factory=list)
    """Time, slot and the value written to it then. The first ends that slot's series."""

    def follow(self, slot: int, times: ArrayLike, values: ArrayLike) -> None:
        self.series[slot] = np.asarray(times, dtype=float), np.asarray(values, dtype=float)

    def start(self, states: Vector) -> None:
        """Give the states the series' values just before time zero."""
        for slot, (times, values) in self.series.items():
            states[..., slot] = values[0] if times[0] >= 0 else np.interp(0.0, times, values)

    def inputs(self, time_step: float) -> Inputs:
        ordered = sorted(self.commands, key=lambda command: command[0])
        commands = [(round(time / time_step), slot, value) for time, slot, value in ordered]
        until = {slot: step for step, slot, _ in reversed(commands)}
        ends = np.cumsum([0, *(len(times) for times, _ in self.series.values())])
        series = [
            (slot, ends[i], ends[i + 1] - 1, until.get(slot, sys.maxsize), 0)
            for i, slot in enumerate(self.series)
        ]
        times, values = (
            np.concatenate([np.zeros(0), *(pair[i] for pair in self.series.values())])
            for i in (0, 1)
        )
        return NO_INPUTS._replace(
            series=np.array(series, SERIES),
            times=times,
            values=values,
            commands=np.array(commands, COMMAND),
        )
