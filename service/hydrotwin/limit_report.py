"""The parts of a report that set a transient against the plant's limits."""

import heapq
from collections.abc import Iterator, Sequence

import numpy as np

from hydrotwin.reports.content import (
    DISTANCE,
    Axis,
    Cell,
    Line,
    Outcome,
    Plot,
    Style,
    Table,
    Verdict,
)
from hydrotwin.reports.units import quantity
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.lookahead import Peak
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.units import Dimension
from hydrotwin_solvers.studies.envelopes import Envelopes
from hydrotwin_solvers.studies.peaks import tightness

# A transient that leaves less than this share of the room to a limit is a close call.
_CLOSE = 0.05
_TITLES = {
    "pressure": "Design pressure",
    "vapour": "Vapour",
    "overflow": "Overflow",
    "air_intake": "Air intake",
    "overspeed": "Overspeed",
}
_WORDS: dict[Outcome, str] = {
    "fail": "Broken",
    "warn": "Close",
    "pass": "Kept",
    "unknown": "No limit",
}


def outcome(peak: Peak) -> Outcome:
    if peak.margin is None:
        return "unknown"
    return "fail" if not peak.margin > 0 else "warn" if tightness(peak) < _CLOSE else "pass"


def badge(peak: Peak) -> Verdict:
    return Verdict(outcome(peak), _WORDS[outcome(peak)])


def title(peak: Peak) -> str:
    return _TITLES.get(peak.aspect) or f"Rule {peak.aspect.removeprefix('rule:')}"


def place(plant: Plant, address: str) -> str:
    element, _, _, position = plant.address(address)
    return element if position is None else f"{element} at {position:.0f} m"


def sentence(plant: Plant, peak: Peak) -> str:
    """Such as '61.20 bar in penstock at 900 m, 0.80 bar inside the limit of 62.00 bar'."""
    unit = plant.address(peak.address)
    found = f"{quantity(peak.value, unit)} in {place(plant, peak.address)}"
    if peak.margin is None or peak.limit is None:
        return f"{found}; the plant file states no limit"
    side = "inside" if peak.margin > 0 else "past"
    margin, limit = quantity(abs(peak.margin), unit), quantity(peak.limit, unit)
    return f"{found}, {margin} {side} the limit of {limit}"


def closest(peaks: Sequence[Peak]) -> int:
    """The index of the peak that decides a transient's verdict."""
    return min(range(len(peaks)), key=lambda i: (tightness(peaks[i]), -peaks[i].value))


def governing(peaks: Sequence[Peak]) -> list[int]:
    """For each kind of check, the index of the peak with the least margin, or else the highest."""

    def rank(i: int) -> tuple[int, float]:
        margin = peaks[i].margin
        return list(_WORDS).index(outcome(peaks[i])), -peaks[i].value if margin is None else margin

    first: dict[str, int] = {}
    for i in sorted(range(len(peaks)), key=rank):
        first.setdefault(peaks[i].aspect, i)
    return list(first.values())


def verdicts(plant: Plant, peaks: Sequence[Peak], cases: Sequence[str] = ()) -> list[Verdict]:
    """One for each kind of check. `cases` may say, for each peak, where it comes from."""
    found = []
    for i in governing(peaks):
        peak = peaks[i]
        detail = f"{'At most' if peak.margin is None else 'Closest with'} {sentence(plant, peak)}."
        detail += f" {cases[i]}." if cases else ""
        if peak.aspect == "pressure":
            top = max((p for p in peaks if p.aspect == "pressure"), key=lambda p: p.extreme)
            if top.extreme_address != peak.address:
                highest = quantity(top.extreme, Dimension.PRESSURE)
                detail += (
                    f" The highest of all is {highest} in {place(plant, top.extreme_address)}."
                )
        found.append(Verdict(outcome(peak), title(peak), detail))
    return found


def peak_table(plant: Plant, peaks: Sequence[Peak], cases: Sequence[str] = ()) -> Table:
    rows: list[list[Cell]] = []
    for i in sorted(range(len(peaks)), key=lambda i: tightness(peaks[i])):
        peak, unit = peaks[i], plant.address(peaks[i].address)
        numbers = (peak.initial, peak.value, peak.limit, peak.margin)
        rows.append(
            [
                title(peak),
                place(plant, peak.address),
                *(
                    None if number is None else _unbroken(quantity(number, unit))
                    for number in numbers
                ),
                badge(peak),
                *cases[i : i + 1],
            ]
        )
    columns = ["Check", "Where", "Before", "Peak", "Limit", "Margin", "Verdict"]
    note = "Tightest first. On a pipe, at the place with the least margin."
    return Table("Every limit", columns + ["Case"] * bool(cases), rows, note)


def envelope_plots(plant: Plant, envelopes: Envelopes, density: float | None = None) -> list[Plot]:
    """The long section with its head envelope, and the pressures against the design line."""
    weight = (density or plant.water.density) * plant.gravity
    heads: list[Line] = []
    pressures: list[Line] = []
    for name, pipe, start, direction in _long_section(plant):
        along = envelopes[name].with_corners(pipe)
        x, ground = start + direction * along.positions, pipe.along("elevation", along.positions)
        series: list[tuple[str, Style, np.ndarray | None]] = [("Before", "dashed", along.initial)]
        if pipe.max_pressure is not None:
            design = pipe.along("max_pressure", along.positions)
            series.append(("Design pressure", "limit", ground + design / weight))
        order = slice(None, None, direction)
        x, ground = x[order], ground[order]
        for lines, datum, factor in (heads, 0.0, 1.0), (pressures, ground, weight):
            low, high = (factor * (h[order] - datum) for h in (along.lowest, along.highest))
            lines.append(Line("Lowest to highest", x, low=low, high=high))
            lines += [
                Line(label, x, factor * (h[order] - datum), style)
                for label, style, h in series
                if h is not None
            ]
        heads.append(Line("Pipe axis", x, ground, "ground"))
    if not heads:
        return []
    note = "Branches that lie side by side are drawn over each other."
    return [
        Plot("Head envelope", DISTANCE, Axis("Head", Dimension.LENGTH), heads, note=note),
        Plot("Pressure envelope", DISTANCE, Axis("Pressure", Dimension.PRESSURE), pressures),
    ]


def _unbroken(text: str) -> str:
    return text.replace(" ", "\N{NO-BREAK SPACE}")


def _long_section(plant: Plant) -> Iterator[tuple[str, Pipe, float, int]]:
    """Each pipe with the distance of its start from the highest water, and which way it runs."""
    neighbours: dict[str, list[tuple[float, str]]] = {}
    sources = []
    for part in plant.elements.values():
        if len(part.nodes) == 2:
            length = part.length if isinstance(part, Pipe) else 0.0
            for near, far in part.nodes, part.nodes[::-1]:
                neighbours.setdefault(near, []).append((length, far))
        elif (level := getattr(part, "level", None)) is not None:
            sources.append((-level, part.nodes[0]))
    distances: dict[str, float] = {}
    for _, source in sorted(sources):
        front = [(0.0, source)]
        while front:
            distance, node = heapq.heappop(front)
            if node not in distances:
                distances[node] = distance
                for length, far in neighbours.get(node, []):
                    heapq.heappush(front, (distance + length, far))
    for name, pipe in plant.all(Pipe).items():
        start, end = distances[pipe.start], distances[pipe.end]
        yield (name, pipe, start, 1) if start <= end else (name, pipe, end + pipe.length, -1)
