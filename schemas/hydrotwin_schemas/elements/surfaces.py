"""Free surfaces: reservoirs, forebays, galleries and surge tanks."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from hydrotwin_schemas.elements.base import AtNode, Quantities
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.fields import (
    LEDGE,
    VALUE_OR_LIST,
    Area,
    Duration,
    Flow,
    Length,
    Level,
    Loss,
    Measure,
    Name,
    PositiveRatio,
    Section,
    rising,
)
from hydrotwin_schemas.units import Dimension

AreaOverLevel = Annotated[
    Area | Annotated[tuple[tuple[Level, Area], ...], rising("level", LEDGE)], VALUE_OR_LIST
]


class Reservoir(AtNode):
    """A lake or a tailwater, whose level the plant's flow does not change."""

    INPUTS = {"level": Dimension.LENGTH}
    OUTPUTS = {"flow": Dimension.FLOW}

    type: Literal["reservoir", "tailwater"]
    level: Level
    """Its level, until a signal or a schedule sets another."""
    lowest_level: Level | None = None
    """Low water, for studies."""
    highest_level: Level | None = None
    """High water, for studies."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.lowest_level is not None and self.lowest_level > self.level:
            raise InputError("lies above 'level'", path=("lowest_level",))
        if self.highest_level is not None and self.highest_level < self.level:
            raise InputError("lies below 'level'", path=("highest_level",))
        return self


class Throttle(Section):
    """The loss at a tank's foot."""

    inflow_loss: Loss
    """Head loss over flow squared, into the tank."""
    outflow_loss: Loss
    """The same, out of the tank."""


class Riser(Section):
    """The shaft that joins a tank to the waterway, whose water has inertia."""

    length: Length
    """Along its axis."""
    diameter: Length
    """Inner diameter."""


class Weir(Section):
    """An overflow: Q = ⅔ · coefficient · width · √(2g) · (level − crest)^1.5."""

    crest: Level
    """Its level."""
    width: Length
    """Its length across the flow."""
    coefficient: PositiveRatio = 0.62
    """Poleni's discharge coefficient."""


class Storage(AtNode):
    """A body of water whose level follows what flows in and out."""

    INPUTS = {"inflow": Dimension.FLOW}
    OUTPUTS = {
        "level": Dimension.LENGTH,
        "flow": Dimension.FLOW,
        "volume": Dimension.VOLUME,
        "spill": Dimension.FLOW,
        "air_drawn": Dimension.VOLUME,
    }
    PARAMETERS = {
        "area_ratio": Dimension.RATIO,
        "inflow_loss_ratio": Dimension.RATIO,
        "outflow_loss_ratio": Dimension.RATIO,
    }

    bottom: Level
    """Below this it is empty and air enters the waterway."""
    top: Level
    """Above this it overflows."""
    area: AreaOverLevel
    """Area of the surface: one value, or rows of level and area with straight lines between.
    Two rows at one level make a step."""
    throttle: Throttle | None = None
    """The loss at its foot."""
    riser: Riser | None = None
    """The shaft at its foot."""

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.top <= self.bottom:
            raise InputError(f"must be above the bottom, {self.bottom:g} m", path=("top",))
        level, weir = getattr(self, "level", None), getattr(self, "weir", None)
        for key, value in ("level", level), ("weir", weir and weir.crest):
            if value is not None and not self.bottom <= value <= self.top:
                cause = f"must lie between bottom and top, {self.bottom:g} m and {self.top:g} m"
                raise InputError(cause, path=(key,))
        return self


class SurgeTank(Storage):
    """An open surge tank, or the shaft of a side intake with its brook's `inflow`."""

    type: Literal["surge_tank", "side_intake"]
    weir: Weir | None = None
    """An overflow below the top."""
    inflow: Flow = 0.0
    """Water that enters from above."""


class AirCushion(Storage):
    """A closed surge chamber with compressed air above the water, up to `top`."""

    type: Literal["air_cushion"]
    level: Level
    """The water level that the compressors keep in the steady state."""
    polytropic_exponent: Annotated[float, Measure(Dimension.RATIO, least=1, most=1.4)]
    """From 1 for isothermal to 1.4 for adiabatic air."""

    @property
    def inputs(self) -> Quantities:
        return {}

    @property
    def outputs(self) -> Quantities:
        closed = {name: unit for name, unit in self.OUTPUTS.items() if name != "spill"}
        return closed | {"air_pressure": Dimension.PRESSURE}

    @model_validator(mode="after")
    def _check_air(self) -> Self:
        if self.level >= self.top:
            raise InputError("leaves no room for air below the top", path=("level",))
        return self


class Forebay(Storage):
    """A basin at the head of the waterway, with finite storage, inflow and spill."""

    type: Literal["forebay"]
    level: Level
    """Its level at the start; with `drains_into` it may lie in that pipe."""
    inflow: Flow | None = None
    """What the intake delivers. Without it, just what leaves in the initial steady state."""
    weir: Weir | None = None
    """Its spillway."""
    drains_into: Name | None = None
    """A falling pipe that starts here, whose upper part empties once the basin has."""

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        # In the drained pipe the level lies below the basin; the plant checks how far.
        lifted = max(self.level, self.bottom) if self.drains_into else self.level
        Storage._check_levels(self.model_copy(update={"level": lifted}))  # type: ignore[operator]
        return self


class Gallery(Storage):
    """A free-surface gallery: storage at its lower end, which its inflow takes time to reach."""

    type: Literal["gallery"]
    inflow: Flow
    """What enters its upper end."""
    travel_time: Duration
    """How long a change of inflow takes to arrive."""
    level: Level | None = None
    """Its level at the start. Without it, the level is the one at which it passes its inflow."""
    weir: Weir | None = None
    """Its spillway."""
