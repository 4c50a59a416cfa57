"""Plots and bar charts as SVG."""

import math
from collections.abc import Iterator, Sequence
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from hydrotwin.reports.content import Axis, Bars, Line, Mark, Plot
from hydrotwin.reports.scales import Scale
from hydrotwin.reports.thinning import Floats, thin_band, thin_line
from hydrotwin.reports.units import quantity

_WIDE, _NARROW = (960, 300), (470, 290)
_LEFT, _RIGHT, _TOP, _BOTTOM = 68, 22, 10, 42
_COLOURS = 8
_LETTER = 6.4
_FIXED_LOOKS = ("measured", "ground", "limit")
# A limit further from the data than this many times their range would flatten them.
_LIMIT_REACH = 4.0


def draw_plot(plot: Plot) -> str:
    width, height = _WIDE if plot.wide else _NARROW
    x_range = _range([line.x for line in plot.lines], plot.x)
    y_range = _range([v for line in plot.lines for v in (line.y, line.low, line.high)], plot.y)
    if x_range is None or y_range is None:
        return '<p class="note">There are no values to draw.</p>'
    near = [limit for limit in plot.limits if _is_near(limit.value, y_range, plot.y)]
    reach = [*y_range, *(limit.value for limit in near)]
    scattered = any(line.style == "points" for line in plot.lines)
    x = Scale(plot.x, *x_range, _LEFT, width - _RIGHT, pad=0.03 if scattered else 0.0)
    y = Scale(plot.y, min(reach), max(reach), height - _BOTTOM, _TOP, pad=0.07)
    looks = _looks(plot.lines)
    # Readings and the ground go underneath, so that they never hide the result.
    lines = sorted(plot.lines, key=lambda line: line.style not in ("measured", "ground"))
    bands = [_band(line, looks[line.label, line.style], x, y) for line in lines]
    parts = [
        *_x_axis(x, y.last, y.first),
        *_y_axis(y, x.first, x.last),
        # As one layer, so that the bands of parallel branches do not darken each other.
        f'<g class="bands">{"".join(bands)}</g>',
        *(_series(line, looks[line.label, line.style], x, y) for line in lines),
        *_marks([m for m in plot.marks if x_range[0] <= m.value <= x_range[1]], x, y),
        *_limits(near, plot.y, x, y),
    ]
    far = [limit for limit in plot.limits if limit not in near]
    return _legend(plot, looks, far) + _svg(plot.title, width, height, parts)


def draw_bars(bars: Bars) -> str:
    ends = [*bars.values.values(), *([bars.limit.value] if bars.limit else []), 0.0]
    extent = _range([ends], bars.axis)
    if extent is None or not bars.values:
        return '<p class="note">There are no values to draw.</p>'
    width, row, top = _WIDE[0], 22, 20
    labels = [_shortened(label, 56) for label in bars.values]
    bottom = top + row * len(labels)
    x = Scale(bars.axis, *extent, max(map(len, labels)) * _LETTER + 24, width - 96)
    parts = list(_x_axis(x, top, bottom))
    for i, (label, value) in enumerate(zip(labels, bars.values.values(), strict=True)):
        left, right = sorted(x([0.0, value if math.isfinite(value) else 0.0]))
        at = top + row * i
        parts += [
            _text(label, x.first - 8, at + 15, "end"),
            f'<rect class="bar" x="{left:.1f}" y="{at + 4}" width="{right - left:.1f}" '
            'height="14"/>',
            _text(quantity(value, x.unit), right + 6, at + 15, "start", "halo"),
        ]
    if bars.limit:
        at_limit = float(x(bars.limit.value))
        label = f"{bars.limit.label} {quantity(bars.limit.value, x.unit)}"
        parts += [
            f'<path class="series limit" d="M{at_limit:.1f} {top - 4}V{bottom}"/>',
            _text(label, at_limit, 11, "end" if at_limit > width / 2 else "start", "limit"),
        ]
    return _svg(bars.title, width, bottom + _BOTTOM, parts)


def _floats(values: ArrayLike) -> Floats:
    array = np.asarray(values, float).ravel()
    return np.where(np.isfinite(array), array, np.nan)


def _range(arrays: Sequence[ArrayLike | None], axis: Axis) -> tuple[float, float] | None:
    ends: list[float] = []
    for values in (_floats(array) for array in arrays if array is not None):
        usable = values[values > 0 if axis.log else ~np.isnan(values)]
        ends += [usable.min(), usable.max()] if usable.size else []
    return (min(ends), max(ends)) if ends else None


def _is_near(value: float, extent: tuple[float, float], axis: Axis) -> bool:
    low, high = extent
    reach = _LIMIT_REACH * (high - low)
    return 0 < value < math.inf if axis.log else low - reach <= value <= high + reach


def _looks(lines: Sequence[Line]) -> dict[tuple[str, str], str]:
    """The classes of each label and style. Colours come with dashes for grey printers."""
    coloured = list(dict.fromkeys(line.label for line in lines if line.style not in _FIXED_LOOKS))
    return {
        (line.label, line.style): line.style
        if line.style in _FIXED_LOOKS
        else f"{line.style} c{coloured.index(line.label) % _COLOURS}"
        for line in lines
    }


def _band_edges(line: Line, x: Scale, y: Scale) -> tuple[Floats, Floats, Floats] | None:
    if line.low is None or line.high is None:
        return None
    columns = int(x.last - x.first) // 2
    at, low, high = thin_band(_floats(line.x), _floats(line.low), _floats(line.high), columns)
    return x(at), y(low), y(high)


def _band(line: Line, look: str, x: Scale, y: Scale) -> str:
    edges = _band_edges(line, x, y)
    return f'<path class="band {look}" d="{_band_path(*edges)}"/>' if edges else ""


def _series(line: Line, look: str, x: Scale, y: Scale) -> str:
    columns, along = int(x.last - x.first), _floats(line.x)
    paths = []
    if line.y is None and (edges := _band_edges(line, x, y)):
        paths += [("series", _line_path(edges[0], edge)) for edge in edges[1:]]
    if line.y is not None and line.style == "points":
        paths.append(("series", _dots_path(x(along), y(_floats(line.y)))))
    elif line.y is not None:
        at, values = thin_line(along, _floats(line.y), columns)
        if line.style == "steps":
            at, values = at.repeat(2)[1:], values.repeat(2)[:-1]
        if line.style == "measured":
            # Sparse readings would vanish as a thin line with gaps.
            paths.append(("series points", _dots_path(x(at), y(values))))
        paths.append(("series", _line_path(x(at), y(values))))
    return "".join(f'<path class="{kind} {look}" d="{d}"/>' for kind, d in paths if d)


def _runs(*arrays: Floats) -> Iterator[slice]:
    """The stretches in which every array has a value."""
    known = ~np.isnan(np.sum(arrays, axis=0))
    edges = np.flatnonzero(np.diff(known, prepend=False, append=False))
    return (slice(start, stop) for start, stop in edges.reshape(-1, 2))


def _pairs(x: Floats, y: Floats) -> str:
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x.tolist(), y.tolist(), strict=True))


def _line_path(x: Floats, y: Floats) -> str:
    return "".join(f"M{_pairs(x[run], y[run])}h0" for run in _runs(x, y))


def _band_path(x: Floats, low: Floats, high: Floats) -> str:
    return "".join(
        f"M{_pairs(x[run], high[run])} {_pairs(x[run][::-1], low[run][::-1])}Z"
        for run in _runs(x, low, high)
    )


def _dots_path(x: Floats, y: Floats) -> str:
    spots = (x + 1j * y)[~np.isnan(x + y)]
    # Dots that hide each other are drawn once.
    grain = 0.5 if len(spots) < 5000 else 3.0
    return "".join(f"M{s.real:g},{s.imag:g}h0" for s in np.unique(np.round(spots / grain)) * grain)


def _x_axis(x: Scale, top: float, bottom: float) -> Iterator[str]:
    for at, label in x.ticks(64):
        yield f'<path class="grid" d="M{at:.1f} {top}V{bottom}"/>'
        yield _text(label, at, bottom + 16, "middle")
    yield f'<path class="axis" d="M{x.first:.1f} {top}V{bottom}H{x.last}"/>'
    yield _text(x.title, (x.first + x.last) / 2, bottom + 35, "middle")


def _y_axis(y: Scale, left: float, right: float) -> Iterator[str]:
    for at, label in y.ticks(28):
        yield f'<path class="grid" d="M{left} {at:.1f}H{right}"/>'
        yield _text(label, left - 6, at + 4, "end")
    title = _text(_shortened(y.title, 44), -(y.first + y.last) / 2, 12, "middle")
    yield f'<g transform="rotate(-90)">{title}</g>'


def _marks(marks: Sequence[Mark], x: Scale, y: Scale) -> Iterator[str]:
    """Labels run down along their lines; one that would cover another is left to its tooltip."""
    drawn = labelled = -math.inf
    for mark in sorted(marks, key=lambda mark: mark.value):
        at = float(x(mark.value))
        if at - drawn >= 1:
            drawn = at
            tip = f"<title>{escape(mark.label)}</title>"
            yield f'<path class="mark" d="M{at:.1f} {y.last}V{y.first}">{tip}</path>'
        if mark.label and at - labelled >= 13:
            labelled = at
            label = _text(_shortened(mark.label, 34), -y.last - 3, at + 12, "end", "halo faint")
            yield f'<g transform="rotate(-90)">{label}</g>'


def _limits(limits: Sequence[Mark], axis: Axis, x: Scale, y: Scale) -> Iterator[str]:
    above = -math.inf
    for limit in sorted(limits, key=lambda limit: -limit.value):
        at = float(y(limit.value))
        above = max(at - 4, above + 13)
        label = f"{limit.label} {quantity(limit.value, axis.unit)}"
        yield f'<path class="series limit" d="M{x.first} {at:.1f}H{x.last}"/>'
        yield _text(label, x.last - 4, above, "end", "limit halo")


def _legend(plot: Plot, looks: dict[tuple[str, str], str], far: Sequence[Mark]) -> str:
    entries = {}
    for line in plot.lines:
        look = looks[line.label, line.style]
        key = f'<path class="band {look}" d="M0 0H26V12H0Z"/>' if line.low is not None else ""
        if line.y is not None:
            dotted = line.style in ("points", "measured")
            path = "M4 6h0M13 6h0M22 6h0" if dotted else "M1 6H25"
            key += f'<path class="series {"points " * dotted}{look}" d="{path}"/>'
        if line.label:
            entries[line.label, line.style] = (
                f'<li><svg viewBox="0 0 26 12">{key}</svg>{escape(line.label)}</li>'
            )
    notes = [f"{limit.label} {quantity(limit.value, plot.y.unit)}, off the scale" for limit in far]
    items = [*entries.values(), *(f"<li>{escape(note)}</li>" for note in notes)]
    return f'<ul class="legend">{"".join(items)}</ul>'


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def _text(text: str, x: float, y: float, anchor: str, look: str = "") -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"'
    return f'<text class="{look}" {place}>{escape(text)}</text>'


def _svg(title: str, width: float, height: float, parts: Sequence[str]) -> str:
    head = f'viewBox="0 0 {width} {height}" role="img" aria-label="{escape(title)}"'
    return f'<svg class="plot" {head}>{"".join(parts)}</svg>'
