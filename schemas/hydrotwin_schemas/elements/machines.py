"""Turbines and pumps, with their rotors and governors."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hydrotwin_schemas.elements.base import AtNode, Between, Quantities
from hydrotwin_schemas.elements.characteristics import Characteristic
from hydrotwin_schemas.elements.valves import Stroked
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.fields import (
    Duration,
    Efficiency,
    Fraction,
    Frequency,
    Length,
    Level,
    Measure,
    Name,
    PositiveRatio,
    Power,
    RatedFlow,
    Section,
    Speed,
    Time,
    rising,
)
from hydrotwin_schemas.units import Dimension

MOST_INJECTORS = 6


class Governor(Section):
    """A PID governor with permanent droop. The unit's stroke times limit its rates."""

    mode: Literal["opening", "power", "speed"]
    """What the droop acts on; in `speed` mode there is none."""
    droop: Fraction = 0.0
    """Relative change of frequency for the full opening or the rated power."""
    dead_band: Frequency = 0.0
    """Deviations of frequency up to this are ignored on the grid."""
    gain: PositiveRatio
    """Proportional gain: opening per relative change of speed."""
    integral_time: Duration
    """The integral gain is `gain` over this."""
    derivative_time: Time = 0.0
    """The derivative gain is `gain` times this."""
    servo_time: Time
    """Time constant of the servomotor."""

    @model_validator(mode="after")
    def _check_droop(self) -> Self:
        if self.mode != "speed" and self.droop == 0:
            raise InputError(f"{self.mode} mode needs a droop above zero", path=("droop",))
        return self


class Machine(Stroked):
    """A hydraulic machine with its generator or motor."""

    PARAMETERS = Stroked.PARAMETERS | {"efficiency_ratio": Dimension.RATIO}

    rated_power: Power
    """At the shaft, at the rated head and flow."""
    rated_speed: Speed
    """Its synchronous speed."""
    inertia: Annotated[float, Measure(Dimension.INERTIA, above=0)] | None = None
    """Moment of inertia J of all on its shaft (GD²/4). Without it the speed stays rated."""
    generator_efficiency: Efficiency = 1.0
    """Of the generator or motor. At 1, `power` is the shaft's."""
    max_speed: Speed | None = None
    """The highest speed that it is designed for."""
    inlet_valve: Name | None = None
    """The valve on its high-pressure side, which starts and emergency shutdowns move."""

    @property
    def inputs(self) -> Quantities:
        rotor = {"breaker": Dimension.RATIO, "speed": Dimension.ROTATION}
        return self.INPUTS | rotor

    @property
    def outputs(self) -> Quantities:
        return self.OUTPUTS | {
            "torque": Dimension.TORQUE,
            "power": Dimension.POWER,
            "efficiency": Dimension.RATIO,
        }

    @model_validator(mode="after")
    def _check_max_speed(self) -> Self:
        if self.max_speed is not None and self.max_speed <= self.rated_speed:
            raise InputError("must be above the rated speed", path=("max_speed",))
        return self


class Turbine(Machine):
    governor: Governor | None = None
    """Needed for frequency control and islanded running."""
    no_load_flow: Annotated[float, Measure(Dimension.RATIO, above=0, most=0.4)] | None = None
    """The share of the rated flow that just keeps it turning. Without it, typical of its type."""
    efficiency_curve: (
        Annotated[tuple[tuple[PositiveRatio, Efficiency], ...], rising("flow")] | None
    ) = None
    """Rows of share of the rated flow and efficiency, at the rated head and speed."""

    @property
    def inputs(self) -> Quantities:
        governed = {
            "opening_setpoint": Dimension.RATIO,
            "power_setpoint": Dimension.POWER,
            "load": Dimension.POWER,
        }
        return super().inputs | (governed if self.governor else {})

    @model_validator(mode="after")
    def _check_governor(self) -> Self:
        if self.governor and self.stroke is None:
            raise InputError("a governor needs the unit's closing_time", path=("governor",))
        return self


class Buckets(Section):
    """A Pelton runner's geometry, from which the efficiency cliff at low head follows."""

    count: Annotated[int, Field(ge=12, le=40)]
    """How many buckets the runner has."""
    speed_ratio: Annotated[float, Measure(Dimension.RATIO, least=0.4, most=0.5)]
    """Bucket speed over √(2gH) at the rated point."""
    critical_speed_ratio: Annotated[float, Measure(Dimension.RATIO, above=0.5, most=1)] | None = (
        None
    )
    """Where the cliff has been measured. Without this, it follows from the size of the jets."""


class Pelton(Turbine, AtNode):
    """A Pelton unit, whose injectors discharge to the air."""

    type: Literal["pelton"]
    elevation: Level
    """Of the jets."""
    injectors: Annotated[int, Field(ge=1, le=MOST_INJECTORS)] = 1
    """How many share the rated flow. With several, `needle1` and so on address each."""
    deflector_time: Duration | None = None
    """How long the deflector takes to cut the jets off the runner."""
    buckets: Buckets | None = None
    """Needed for the efficiency cliff."""

    @property
    def inputs(self) -> Quantities:
        names = [f"needle{i + 1}" for i in range(self.injectors) if self.injectors > 1]
        names += ["deflector"] if self.deflector_time else []
        return super().inputs | dict.fromkeys(names, Dimension.RATIO)


class Reaction(Turbine, Between):
    characteristic: Characteristic | None = None
    """The maker's tables. Without them, it is estimated from the rated point."""
    runaway_speed: Speed | None = None
    """At full opening and rated head, for the estimate."""
    runaway_flow: RatedFlow | None = None
    """At full opening and rated head, for the estimate."""

    @model_validator(mode="after")
    def _check_runaway(self) -> Self:
        if self.runaway_speed is not None and self.runaway_speed <= 1.1 * self.rated_speed:
            raise InputError("must be well above the rated speed", path=("runaway_speed",))
        for key in "runaway_speed", "runaway_flow", "efficiency_curve", "no_load_flow":
            if self.characteristic and getattr(self, key) is not None:
                raise InputError("the characteristic already says this", path=(key,))
        return self


class Francis(Reaction):
    """A Francis unit."""

    type: Literal["francis"]


class Kaplan(Reaction):
    """A Kaplan or bulb unit, whose runner blades follow the guide vanes by a cam."""

    type: Literal["kaplan", "bulb"]
    cam: Annotated[tuple[tuple[Fraction, Fraction], ...], rising("opening")]
    """Rows of opening and blade position, from 0 to 1."""
    blade_time: Duration
    """For the blades' full stroke."""

    @property
    def inputs(self) -> Quantities:
        return super().inputs | {"blade": Dimension.RATIO}


class PumpPoint(Section):
    """A reversible machine's best point as a pump, at full opening and rated speed."""

    rated_flow: RatedFlow
    """What it delivers."""
    rated_head: Length
    """The head against which it does."""
    rated_power: Power
    """What it then takes at the shaft."""


class PumpTurbine(Reaction):
    """A reversible pump-turbine. Flow, speed and power are negative when it pumps."""

    type: Literal["pump_turbine"]
    pump: PumpPoint | None = None
    """Needed where there is no characteristic."""
    run_up_time: Duration | None = None
    """How long its starter takes to bring it to speed as a pump."""

    @property
    def inputs(self) -> Quantities:
        return super().inputs | {"pumping": Dimension.RATIO}

    @model_validator(mode="after")
    def _check_pump(self) -> Self:
        self.need_one_of("characteristic", "pump")
        return self


class Pump(Machine, Between):
    """A pump, from its suction node to its delivery node. `power` is what its motor takes."""

    type: Literal["pump"]
    opening: Fraction | None = 1.0
    """Of its guide vanes, if it has any."""
    characteristic: Characteristic | None = None
    """The maker's tables. Without them, it is estimated from the rated point."""
    shutoff_ratio: Annotated[float, Measure(Dimension.RATIO, above=1, most=2)] = 1.25
    """Head at zero flow over the rated head, for the estimate."""
    shaft: Name | None = None
    """The turbine whose shaft and motor-generator it shares, in a ternary unit."""
    run_up_time: Duration | None = None
    """How long it takes to reach its speed when started."""

    @model_validator(mode="after")
    def _check_shaft(self) -> Self:
        if self.shaft and self.inertia:
            raise InputError(f"give the whole shaft's inertia on {self.shaft}", path=("inertia",))
        return self
