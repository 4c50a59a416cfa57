"""The scenario file: what happens during one simulated transient."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hydrotwin_schemas.document import Document
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.fields import ByShape, Duration, Format, Fraction, Section, Time, Written

Action = Literal[
    "shutdown",
    "load_rejection",
    "emergency_shutdown",
    "breaker_open",
    "start",
    "move",
    "pump_start",
    "pump_stop",
    "pump_trip",
    "mode_change",
    "govern",
    "island",
]
Series = Annotated[
    Written | Annotated[tuple[tuple[Time, Written], ...], Field(min_length=1)],
    ByShape(lambda given: int(isinstance(given, list | tuple))),
]


class Event(Section):
    """Something that happens to one unit or valve."""

    at: Time
    """When."""
    action: Action
    """What; the page on studies describes each."""
    unit: str
    """The unit or valve."""
    opening: Fraction | None = None
    """Where `start`, `move`, `pump_start` and `mode_change` take the opening."""
    mode: Literal["turbine", "pump", "short_circuit"] | None = None
    """What `mode_change` changes to."""

    @model_validator(mode="after")
    def _check_arguments(self) -> Self:
        if (self.mode is None) == (self.action == "mode_change"):
            raise InputError("'mode' and the action mode_change go together", path=("mode",))
        generates = self.action in ("start", "move") or self.mode in ("turbine", "short_circuit")
        if generates and self.opening is None:
            raise InputError(f"{self.action} needs the opening to go to", path=("opening",))
        pumps = self.action == "pump_start" or self.mode == "pump"
        if self.opening is not None and not (generates or pumps):
            raise InputError(f"{self.action} takes no opening", path=("opening",))
        return self


class Scenario(Document):
    """One transient, from a steady state or from the twin's present state."""

    format: Format = 1
    """The version of this file's format."""
    name: Annotated[str, Field(max_length=200)] | None = None
    """What the report calls it."""
    duration: Duration
    """How long to simulate."""
    time_step: Duration | None = None
    """The solver's step. Without it, one is chosen that fits the pipes."""
    output_step: Duration | None = None
    """Time between rows of the result. Envelopes are kept at every step regardless."""
    schedule: dict[str, Series] = {}
    """By address: one value, or rows of time and value, linear between them and held outside.
    The values at 0 s set the initial steady state."""
    events: tuple[Event, ...] = ()
    """From its time on, an event overrides the schedule of what it moves."""
