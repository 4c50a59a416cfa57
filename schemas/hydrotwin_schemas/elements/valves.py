"""Valves, and the stroke that they share with guide vanes and needles."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from hydrotwin_schemas.elements.base import AtNode, Between, Element, InLineOrOutlet
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.fields import (
    Distance,
    Duration,
    Efficiency,
    Fraction,
    Length,
    Level,
    Name,
    NonNegativeRatio,
    RatedFlow,
    Time,
    rising,
)
from hydrotwin_schemas.units import Dimension

Rows = tuple[tuple[float, float], ...]


def _check_flow_curve(rows: Rows) -> Rows:
    if rows[0][0] != 0 or rows[-1][0] != 1:
        raise ValueError("the openings must run from 0 to 1")
    if any(after[1] < before[1] for before, after in pairwise(rows)) or rows[-1][1] == 0:
        raise ValueError("the flow must grow with the opening")
    return rows


def _check_closing_law(rows: Rows) -> Rows:
    if rows[0] != (0, 1) or rows[-1][1] != 0:
        raise ValueError("a closing law runs from [0 s, 1] to an opening of 0")
    if any(after[1] >= before[1] for before, after in pairwise(rows)):
        raise ValueError("the opening must fall from row to row")
    return rows


FlowCurve = Annotated[
    tuple[tuple[Fraction, NonNegativeRatio], ...],
    rising("opening"),
    AfterValidator(_check_flow_curve),
]
ClosingLaw = Annotated[
    tuple[tuple[Time, Fraction], ...], rising("time"), AfterValidator(_check_closing_law)
]


class Rated(Element):
    rated_flow: RatedFlow
    """The flow at the rated head, where the flow curve is 1."""
    rated_head: Length
    """The head across it at the rated flow."""


class Stroked(Rated):
    """Anything with an opening: Q = curve(opening) · rated_flow · √(head / rated_head)."""

    INPUTS = {"opening": Dimension.RATIO}
    OUTPUTS = {"flow": Dimension.FLOW, "net_head": Dimension.LENGTH}
    PARAMETERS = {"discharge_ratio": Dimension.RATIO}

    flow_curve: FlowCurve = ((0.0, 0.0), (1.0, 1.0))
    """Rows of opening and share of the rated flow, with straight lines between."""
    opening: Fraction | None = None
    """Its position wherever no signal or schedule sets one."""
    closing_time: Duration | None = None
    """For the full stroke, at one rate."""
    closing_law: ClosingLaw | None = None
    """Rows of time and opening for the full stroke, where the rate changes on the way."""
    opening_time: Duration | None = None
    """For the full stroke. Without it, opening takes as long as closing."""

    @property
    def stroke(self) -> Rows | None:
        """Times and openings of a full closure, if the file says how it closes."""
        return ((0.0, 1.0), (self.closing_time, 0.0)) if self.closing_time else self.closing_law

    @model_validator(mode="after")
    def _check_stroke(self) -> Self:
        if self.closing_time and self.closing_law:
            raise InputError("give closing_time or closing_law, not both", path=("closing_law",))
        return self


class Valve(Stroked, InLineOrOutlet):
    """A valve or gate, in line or discharging to the air."""

    type: Literal["valve"]


class Leak(Stroked, AtNode):
    """A known loss of water from a node."""

    type: Literal["leak"]
    elevation: Level
    """Where it discharges to the air."""
    opening: Fraction | None = 1.0
    """Its share of the rated size."""


class ReliefValve(Stroked, InLineOrOutlet):
    """A pressure relief valve: it opens by the stroke that a unit closes, then closes slowly."""

    type: Literal["relief_valve"]
    unit: Name
    """The unit whose guide vanes it is tied to."""
    closing_time: Duration
    """For its own full stroke. A unit that closes slower than this does not open it."""
    opening: Fraction | None = 0.0
    """Its position at the start."""


class CheckValve(Rated, Between):
    """Passes flow one way only, and shuts as soon as the flow would turn."""

    OUTPUTS = Stroked.OUTPUTS

    type: Literal["check_valve"]


class AirValve(AtNode):
    """Lets air in when the pressure falls below the atmosphere's, and out again."""

    OUTPUTS = {"air_volume": Dimension.VOLUME}

    type: Literal["air_valve"]
    elevation: Level
    """Of the pipe where it sits."""
    inlet_diameter: Length
    """Of the orifice that admits air."""
    outlet_diameter: Distance
    """Of the orifice that releases air; zero keeps the air in."""
    discharge_coefficient: Efficiency = 0.6
    """Of both orifices."""
