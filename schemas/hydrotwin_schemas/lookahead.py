"""What the twin says about the future: margins after a trip, and the course of a what-if."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from hydrotwin_schemas.alert import Severity


class Result(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, frozen=True)


class Peak(Result):
    """The value that comes closest to one limit during a transient, in SI."""

    subject: str
    """The element."""
    aspect: str
    """`pressure`, `vapour`, `overflow`, `air_intake`, `overspeed`, or `rule:` and a rule's id."""
    side: Literal["above", "below"]
    """The side of the limit on which it is broken."""
    address: str
    """The quantity, with its place along a pipe."""
    unit: str
    """Of all its numbers."""
    value: float
    initial: float
    """The value at that place before the transient. For a unit that starts, its rated speed."""
    limit: float | None
    """Null where the plant file states none."""
    margin: float | None
    """What is left to the limit. Negative where the limit is broken."""
    std: float = 0.0
    """The uncertainty of the value and of the margin."""
    extreme: float
    """The farthest value anywhere on the element. It differs from `value` where a pipe's design
    pressure changes along it."""
    extreme_address: str


class Outcome(Peak):
    """A peak in the worst of the events that were tried."""

    case: str
    """That event, in words."""
    delay: float
    """Seconds from the look-ahead's `t` until that event."""


class Margin(Result):
    """One limit, if the worst event came at once and if it came at the worst moment."""

    subject: str
    aspect: str
    severity: Severity | None
    """Of the `margin` alert that it calls for; null where it calls for none."""
    now: Outcome
    worst: Outcome


class LookAhead(Result):
    """What the plant's worst credible events would do, starting from the twin's state."""

    t: float
    """The time of that state."""
    available: bool
    """False where nothing could be predicted; `reason` then says why."""
    reason: str = ""
    margins: list[Margin] = []
    """Broken limits first, then the least margin of each kind, then the next of each."""
    safe: bool | None = None
    """Whether a trip keeps every limit by two standard deviations, whenever it comes. Null if
    that cannot be told, because a running unit's trip was left out."""
    wait: float | None = None
    """Seconds until a full load change either way is safe: 0 if it is now, null if no moment is."""
    window: float | None = None
    """For at least how many seconds it then stays safe; null if up to `horizon`."""
    obstacle: Outcome | None = None
    """Why it is not safe now."""
    horizon: float = 0.0
    """How many seconds ahead the moments were tried: one period of the surge."""
    cases: list[str] = []
    """The events that were tried."""
    notes: list[str] = []
    """What was left out or assumed, in sentences."""


class PipeEnvelope(Result):
    """The highest and lowest head along a pipe, at every step of the solver."""

    position: list[float]
    head_high: list[float]
    head_low: list[float]


class WhatIf(Result):
    """A scenario, run from the twin's state."""

    start: float
    """The time of that state."""
    t: list[float]
    """Seconds from `start`."""
    values: dict[str, list[float]]
    """By address."""
    std: dict[str, list[float]]
    peaks: list[Peak]
    """One for each limit, in the order of a look-ahead's margins."""
    safe: bool
    """Whether every limit is kept."""
    envelopes: dict[str, PipeEnvelope]
    notes: list[str]
