"""What a plant file says about alerts."""

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from hydrotwin_schemas.alert import Severity
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.fields import Distance, Measure, Name, Section, Time, Written
from hydrotwin_schemas.plant_checks import at_key
from hydrotwin_schemas.units import Dimension, parse_quantity

if TYPE_CHECKING:
    from hydrotwin_schemas.plant import Plant

Headroom = Annotated[float, Measure(Dimension.PRESSURE, least=0)]


class Rule(Section):
    """A limit of your own, on any address. It raises a `limit` alert."""

    address: str
    """What it watches, measured or estimated."""
    above: Written = None
    """Raise when the value is above this, given with its unit."""
    below: Written = None
    """Raise when the value is below this."""
    dead_band: Written = None
    """How far back inside the value must come. Without it, that of the built-in limits for a
    length, a pressure or a speed, and 1% of the limit for anything else."""
    severity: Severity = "medium"
    """Of its alert."""
    on_delay: Time | None = None
    """In place of the general one."""
    off_delay: Time | None = None
    """In place of the general one."""
    advice: Annotated[str, Field(max_length=500)] | None = None
    """What the operator should do. It is added to the message."""
    design: bool = False
    """It must also hold after a trip, so studies and the look-ahead check it."""

    def quantity(self, key: str, dimension: Dimension) -> float | None:
        """`above`, `below` or `dead_band` in SI."""
        given = getattr(self, key)
        return None if given is None else parse_quantity(given, dimension)

    @model_validator(mode="after")
    def _check_sides(self) -> Self:
        if self.above is None and self.below is None:
            raise InputError("give 'above', 'below' or both")
        return self


class AlertSettings(Section):
    """When `limit` and `margin` alerts are raised and cleared, and what counts as an event."""

    on_delay: Time = 0.0
    """How long a limit must be broken. Above zero, a shorter pressure peak raises nothing."""
    off_delay: Time = 15.0
    """How long the value must stay clear of the dead band. It doubles with each repeat."""
    disputed_delay: Time = 10.0
    """How long a reading must be past a limit where the twin's estimate does not confirm it."""
    level_dead_band: Distance = 0.2
    """For levels and heads."""
    pressure_dead_band: Headroom = 10_000.0
    """For pressures."""
    speed_dead_band: Annotated[float, Measure(Dimension.ROTATION, least=0)] = 0.5
    """For speeds."""
    freeboard: Distance = 0.0
    """A tank counts as overflowing from this far below its top."""
    submergence: Distance = 0.0
    """A tank counts as drawing air from this far above its bottom."""
    vapour_margin: Annotated[float, Measure(Dimension.PRESSURE, above=0)] = 20_000.0
    """A pressure counts as near vapour from this far above it."""
    rules: dict[Name, Rule] = {}
    """Limits of your own, by id."""
    event_threshold: Annotated[float, Measure(Dimension.RATIO, least=0.01, most=1)] = 0.1
    """A change of opening by this much within 30 s is recorded as a load change."""

    def check_against(self, plant: "Plant") -> None:
        for name, rule in self.rules.items():
            with at_key("rules", name, "address"):
                address = plant.address(rule.address)
                _check_known(plant, rule)
            values = {}
            for key in "above", "below", "dead_band":
                with at_key("rules", name, key):
                    values[key] = rule.quantity(key, address.dimension)
            above, below, band = values.values()
            if above is not None and below is not None and below >= above:
                cause = "must be less than 'above', or the rule is always broken"
                raise InputError(cause, path=("rules", name, "below"))
            if band is not None and band < 0:
                raise InputError("must not be negative", path=("rules", name, "dead_band"))


def _check_known(plant: "Plant", rule: Rule) -> None:
    """What the model does not compute is known only where a signal measures it."""
    address = plant.address(rule.address)
    if address.element in plant.elements or address.quantity in plant.inputs(address.element):
        return
    if rule.design:
        raise ValueError("the model does not compute this, so it cannot be a design limit")
    if not any(plant.address(signal.address) == address for signal in plant.signals.values()):
        raise ValueError("the model does not compute this, and no signal measures it")
