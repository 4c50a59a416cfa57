"""The time step, and how each pipe is cut into reaches."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import Forebay, Reservoir, Storage
from hydrotwin_schemas.elements.valves import ReliefValve, Stroked
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.paths import shortest_paths
from hydrotwin_solvers.hydraulics.pipe_properties import wave_speed

MOST_REACHES = 2_000_000
# A pipe that would need more than this is interpolated instead.
_MOST_ADJUSTMENT = 0.01
# Whatever else asks for a shorter step, the grid grows to at most this many times the usual.
_MOST_REFINEMENT = 10
# Reaches along the shortest water-hammer path and steps in the fastest stroke, per usual reach.
_DETAIL = 0.05


@dataclass(frozen=True)
class PipeGrid:
    wave_speed: float
    """The physical one, of the drawings."""
    reaches: int
    adjustment: float = 0.0
    """By this share waves run faster, to cross a reach in one step. The impedance stays exact."""
    courant: float = 1.0
    rigid: bool = False
    """Shorter than a wave travels in a step, so lumped into inertia, friction and storage."""


@dataclass(frozen=True)
class Grid:
    time_step: float
    pipes: dict[str, PipeGrid]

    @property
    def reaches(self) -> int:
        return sum(pipe.reaches for pipe in self.pipes.values())


def travel_times(plant: Plant) -> dict[str, float]:
    return {name: p.length / wave_speed(p, plant.water) for name, p in plant.all(Pipe).items()}


def reflection_times(plant: Plant) -> dict[str, float]:
    """For each valve and unit, 2L/a to the nearest free surface on its high-pressure side."""
    times = travel_times(plant)
    links = [
        (part.nodes, times.get(name, 0.0))
        for name, part in plant.elements.items()
        if len(part.nodes) == 2 and not isinstance(part, Machine | ReliefValve)
    ]
    surfaces = [*plant.all(Reservoir).values(), *plant.all(Storage).values()]
    reached = shortest_paths(links, (part.nodes[0] for part in surfaces))
    sides = {name: part.nodes[-(part.type == "pump")] for name, part in plant.elements.items()}
    return {name: 2 * reached.get(sides[name], 0.0) for name in plant.all(Stroked)}


def usual_step(plant: Plant, reaches: int, wish: float = math.inf) -> float:
    """A step that gives about so many reaches in all, and resolves what moves fastest."""
    coarse = sum(travel_times(plant).values()) / reaches or 0.02
    strokes = [part.stroke[-1][0] for part in plant.all(Stroked).values() if part.stroke]
    # A gate next to its reservoir has no water hammer worth a smaller step.
    hammers = [
        time / 2
        for time in reflection_times(plant).values()
        if time > 2 * coarse / _MOST_REFINEMENT
    ]
    fine = min(min(strokes + hammers, default=math.inf) / (_DETAIL * reaches), wish)
    return min(coarse, max(fine, coarse / _MOST_REFINEMENT))


def fitted_grid(
    plant: Plant,
    time_step: float | None = None,
    *,
    reaches: int = 400,
    output_step: float | None = None,
    wave_speed_ratios: Mapping[str, float] | None = None,
) -> Grid:
    """A grid with a Courant number of 1 wherever it can be, so that sharp fronts stay sharp."""
    ratios = wave_speed_ratios or {}
    times = {name: time / ratios.get(name, 1.0) for name, time in travel_times(plant).items()}
    if time_step is None:
        time_step = _best_fit(
            list(times.values()), usual_step(plant, reaches, output_step or math.inf)
        )
    pipes = {}
    for name, pipe in plant.all(Pipe).items():
        speed, steps = wave_speed(pipe, plant.water), times[name] / time_step
        whole = max(round(steps), 1)
        if abs(steps / whole - 1) <= _MOST_ADJUSTMENT:
            pipes[name] = PipeGrid(speed, whole, adjustment=steps / whole - 1)
        else:
            pipes[name] = _interpolated(speed, steps, 1.0)
    return _checked(plant, Grid(time_step, pipes))


def loose_grid(
    plant: Plant, time_step: float | None = None, *, reaches: int = 160, headroom: float = 1.1
) -> Grid:
    """A grid on which wave speeds may grow by `headroom`, and steps may be shorter."""
    time_step = time_step or usual_step(plant, reaches)
    pipes = {
        name: _interpolated(plant.all(Pipe)[name].length / time, time / time_step, headroom)
        for name, time in travel_times(plant).items()
    }
    return _checked(plant, Grid(time_step, pipes))


def _interpolated(speed: float, steps: float, headroom: float) -> PipeGrid:
    whole = math.floor(steps / headroom + 1e-9)
    return (
        PipeGrid(speed, whole, courant=whole / steps) if whole else PipeGrid(speed, 1, rigid=True)
    )


def _best_fit(times: list[float], longest_step: float) -> float:
    """The step, down to 60% of the longest, that adjusts and interpolates the pipes least."""
    if not times:
        return longest_step
    fewest = math.ceil(max(times) / longest_step - 1e-9)
    steps = max(times) / np.arange(fewest, math.ceil(fewest / 0.6) + 1)
    counts = np.array(times) / steps[:, None]
    misfit = np.abs(counts / np.maximum(np.round(counts), 1) - 1)
    penalty = np.where(misfit > _MOST_ADJUSTMENT, 5 * _MOST_ADJUSTMENT, misfit) @ np.sqrt(times)
    # Among equals, the longest step wins.
    return float(steps[np.argmin(penalty + 1e-4 * math.sqrt(sum(times)) * steps[0] / steps)])


def _checked(plant: Plant, grid: Grid) -> Grid:
    if grid.reaches > MOST_REACHES:
        raise InputError(
            f"a time step of {grid.time_step:g} s needs {grid.reaches:,} reaches, "
            f"and the limit is {MOST_REACHES:,}"
        )
    for name, basin in plant.all(Forebay).items():
        if basin.drains_into and grid.pipes[basin.drains_into].reaches < 3:
            cause = (
                f"a time step of {grid.time_step:g} s is too long to follow that pipe's emptying"
            )
            raise plant.error(("elements", name, "drains_into"), cause)
    return grid
