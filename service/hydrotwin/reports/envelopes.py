"""Envelopes of head and pressure, drawn along the waterway."""

import numpy as np

from hydrotwin.reports.content import (
    DISTANCE,
    Axis,
    Line,
    Plot,
    Style,
)
from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import Storage
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.units import Dimension
from hydrotwin_solvers.hydraulics.paths import shortest_paths
from hydrotwin_solvers.studies.envelopes import Envelopes


def envelope_plots(plant: Plant, envelopes: Envelopes, density: float | None = None) -> list[Plot]:
    """The long section with its head envelope, and the pressures against the design line."""
    weight = (density or plant.water.density) * plant.gravity
    distances = _distances(plant)
    pipes = plant.all(Pipe)
    if not pipes:
        return []
    head, pressure = Axis("Head", Dimension.LENGTH), Axis("Pressure", Dimension.PRESSURE)
    heads, pressures = _envelope_lines(pipes, envelopes, distances, weight)
    note = "Branches that lie side by side are drawn over each other."
    plots = [Plot("Head envelope", DISTANCE, head, heads, note=note)]
    near = _between_tanks(plant, distances)
    if 0 < sum(p.length for p in near.values()) < sum(p.length for p in pipes.values()) / 2:
        heads, pressures = _envelope_lines(near, envelopes, distances, weight)
        plots.append(Plot("Head envelope near the units", DISTANCE, head, heads))
        return [*plots, Plot("Pressure envelope near the units", DISTANCE, pressure, pressures)]
    return [*plots, Plot("Pressure envelope", DISTANCE, pressure, pressures)]


def _envelope_lines(
    pipes: dict[str, Pipe], envelopes: Envelopes, distances: dict[str, float], weight: float
) -> tuple[list[Line], list[Line]]:
    heads: list[Line] = []
    pressures: list[Line] = []
    for name, pipe in pipes.items():
        along = envelopes[name].with_corners(pipe)
        start, end = distances[pipe.start], distances[pipe.end]
        order = slice(None, None, 1 if start <= end else -1)
        x = start + along.positions if start <= end else end + pipe.length - along.positions[order]
        ground = pipe.along("elevation", along.positions)
        series: list[tuple[str, Style, np.ndarray | None]] = [("Before", "dashed", along.initial)]
        if pipe.max_pressure is not None:
            design = pipe.along("max_pressure", along.positions)
            series.append(("Design pressure", "limit", ground + design / weight))
        for lines, datum, factor in (heads, 0.0, 1.0), (pressures, ground, weight):
            low, high = (factor * (h - datum)[order] for h in (along.lowest, along.highest))
            lines.append(Line("Lowest to highest", x, low=low, high=high))
            lines += [
                Line(label, x, factor * (h - datum)[order], style)
                for label, style, h in series
                if h is not None
            ]
        heads.append(Line("Pipe axis", x, ground[order], "ground"))
    return heads, pressures


def _between_tanks(plant: Plant, distances: dict[str, float]) -> dict[str, Pipe]:
    """The pipes from the last tank before the machines to the first one after them."""
    units = [distances[unit.nodes[0]] for unit in plant.all(Machine).values()]
    tanks = [distances[tank.node] for tank in plant.all(Storage).values()]
    first = max((x for x in tanks if x <= min(units, default=-np.inf)), default=0.0)
    last = min((x for x in tanks if x > max(units, default=np.inf)), default=np.inf)
    return {
        name: pipe
        for name, pipe in plant.all(Pipe).items()
        if first <= min(distances[node] for node in pipe.nodes) < last
    }


def _distances(plant: Plant) -> dict[str, float]:
    """Of each node from the highest water, along the pipes."""
    links, sources = [], []
    for part in plant.elements.values():
        if len(part.nodes) == 2:
            links.append((part.nodes, part.length if isinstance(part, Pipe) else 0.0))
        elif (level := getattr(part, "level", None)) is not None:
            sources.append((-level, part.nodes[0]))
    distances: dict[str, float] = {}
    for _, source in sorted(sources):
        if source not in distances:  # a waterway apart from those so far
            distances |= shortest_paths(links, [source])
    return distances
