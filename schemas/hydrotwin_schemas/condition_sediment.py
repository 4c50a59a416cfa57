"""What a plant file says about sediment."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hydrotwin_schemas.condition_fatigue import Money
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.fields import (
    Density,
    Fraction,
    Length,
    Level,
    Measure,
    Name,
    PositiveRatio,
    Section,
    Time,
)
from hydrotwin_schemas.units import Dimension

SedimentSource = Literal["density", "pressure", "concentration", "laser", "turbidity", "acoustic"]


class Turbidity(Section):
    """The calibration of `water.turbidity` and `water.upstream_turbidity`."""

    per_concentration: Annotated[float, Measure(Dimension.TURBIDITY, above=0)]
    """The turbidity that 1 g/l causes, from bottle samples."""
    clear_water: Annotated[float, Measure(Dimension.TURBIDITY, least=0)] = 0.0
    """What the probe reads in clear water."""
    highest: Density = 10.0
    """Above this concentration it is used only if nothing else is left."""


class Acoustic(Section):
    """The calibration of `water.acoustic_amplitude`, from a transit-time flowmeter."""

    clear_water: PositiveRatio
    """The amplitude received in clear water."""
    attenuation: PositiveRatio
    """β, for each g/l and metre of path."""
    path_length: Length
    """Between the transducers."""


class PressureMethod(Section):
    """Weigh the water column between a free surface and a pressure sensor far below it."""

    signal: str
    """The pressure signal, on a pipe."""
    surface: Name
    """The reservoir or basin above it."""


class Drawdown(Section):
    """A low level stirs up deposits, which must pass the units anyway."""

    surface: Name
    """The basin or gallery."""
    below: Level
    """Below this level, no shutdown is advised."""


class ShutdownAdvice(Section):
    """When to advise stopping the units. Nothing is ever stopped automatically."""

    above: Density | None = None
    """The concentration. Without it, the break-even concentration."""
    delay: Time = 900.0
    """For how long it must be exceeded."""
    restart_below: Density | None = None
    """The concentration at which the advice ends. Without it, half of `above`."""
    restart_delay: Time = 600.0
    """For how long it must stay below that."""
    drawdown: Drawdown | None = None
    """The exception for stirred-up deposits."""


class SedimentSettings(Section):
    """The particles, the sensors that see them, and what they cost."""

    particle_density: Annotated[float, Measure(Dimension.DENSITY, least=1200, most=8000)]
    """Of the solid."""
    particle_size: Length | None = None
    """The median size, weighted by concentration, for wherever no signal measures it. Particle
    load needs a size, `shape_factor` and `hard_share`."""
    shape_factor: Annotated[float, Measure(Dimension.RATIO, least=1, most=2)] | None = None
    """k_shape of IEC 62364, from 1 for rounded to 2 for angular particles."""
    hard_share: Fraction | None = None
    """k_hard: the share of their mass that is harder than the surface they wear."""
    turbidity: Turbidity | None = None
    """Needed where a signal measures turbidity."""
    acoustic: Acoustic | None = None
    """Needed where a signal measures an acoustic amplitude."""
    pressure: PressureMethod | None = None
    """Find high concentrations from a pressure, with no further sensor."""
    density_offset: Annotated[float, Measure(Dimension.DENSITY)] = 0.0
    """Added to the concentration from a densimeter, as bottle samples show it to need."""
    priority: Annotated[tuple[SedimentSource, ...], Field(min_length=1)] = (
        "density",
        "pressure",
        "concentration",
        "laser",
        "turbidity",
        "acoustic",
    )
    """The first source that is within its range is used, and one that is left out never."""
    cost_per_tonne: Annotated[Money, Field(gt=0)] | None = None
    """A year's cost of wear, lost efficiency and downtime, over its sediment load."""
    energy_price: Annotated[Money, Field(gt=0)] | None = None
    """For one MWh. With `cost_per_tonne` it gives the break-even concentration."""
    shutdown: ShutdownAdvice | None = None
    """Without it, advice is given at the break-even concentration, if that is known."""

    @model_validator(mode="after")
    def _check_advice(self) -> Self:
        advice = self.shutdown
        if advice and not advice.above and not (self.cost_per_tonne and self.energy_price):
            cause = "give 'above', or cost_per_tonne and energy_price for the break-even"
            raise InputError(cause, path=("shutdown",))
        if advice and advice.above and (advice.restart_below or 0) >= advice.above:
            raise InputError("must be less than 'above'", path=("shutdown", "restart_below"))
        return self
