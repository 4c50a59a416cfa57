"""What a report says. Numbers are in SI, and every text is plain text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from numpy.typing import ArrayLike

from hydrotwin.reports.units import AnyUnit
from hydrotwin_schemas.units import Dimension

Outcome = Literal["fail", "warn", "unknown", "pass", "info"]
"""`unknown` is for a check that could not be made."""

Style = Literal["line", "dashed", "steps", "points", "measured", "ground", "limit"]
"""`measured`, `ground` and `limit` have fixed looks; the others take the next colour."""


@dataclass(frozen=True)
class Verdict:
    """As a table's cell, only its outcome and title show."""

    outcome: Outcome
    title: str
    detail: str = ""


@dataclass(frozen=True)
class Axis:
    label: str
    unit: AnyUnit = ""
    log: bool = False
    origin: float | None = None
    """Makes it a clock: the values are seconds since this Unix time."""


TIME = Axis("Time", Dimension.TIME)
DISTANCE = Axis("Distance along the waterway", Dimension.LENGTH)


@dataclass(frozen=True)
class Line:
    """Of any length; NaN leaves a gap. Lines of one label share a colour and a legend entry."""

    label: str
    x: ArrayLike
    y: ArrayLike | None = None
    style: Style = "line"
    low: ArrayLike | None = None
    """With `high`, a band. Without `y` it is an envelope, and its edges are drawn."""
    high: ArrayLike | None = None


@dataclass(frozen=True)
class Mark:
    """A straight line across a plot."""

    label: str
    value: float


@dataclass(frozen=True)
class Plot:
    title: str
    x: Axis
    y: Axis
    lines: Sequence[Line]
    limits: Sequence[Mark] = ()
    """Values of y. One that is far from the data is named in the legend and not drawn."""
    marks: Sequence[Mark] = ()
    """Values of x, such as events or the ends of pipes."""
    note: str = ""
    wide: bool = True
    """Otherwise two stand side by side."""


@dataclass(frozen=True)
class Bars:
    title: str
    axis: Axis
    values: Mapping[str, float]
    limit: Mark | None = None
    note: str = ""


@dataclass(frozen=True)
class Column:
    heading: str
    unit: AnyUnit = ""
    """Of the floats in it."""
    decimals: int | None = None


Cell = str | int | float | Verdict | None


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column | str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    empty: str = "None."
    """What to say if there are no rows."""


Item = Plot | Bars | Table | str
"""A text is a paragraph."""


@dataclass(frozen=True)
class Section:
    title: str
    items: Sequence[Item]


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str = ""
    verdicts: Sequence[Verdict] = ()
    """Shown first, the worst on top."""
    sections: Sequence[Section] = ()
    assumptions: Sequence[str] = ()
    inputs: Mapping[str, str | Path] = field(default_factory=dict)
    """A file is shown by name, size and checksum; a small YAML file also in full."""
