"""The plant file."""

from pathlib import Path
from typing import Annotated, Self, TypeVar, cast

from pydantic import Field, model_validator

from hydrotwin_schemas.address import Address, split_address
from hydrotwin_schemas.alert_settings import AlertSettings
from hydrotwin_schemas.condition import WATER_READINGS, ConditionSettings
from hydrotwin_schemas.document import Document
from hydrotwin_schemas.elements import AnyElement
from hydrotwin_schemas.elements.base import Element, Quantities
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.errors import InputError, suggest
from hydrotwin_schemas.fields import Density, Format, Measure, Name, Pressure, Section
from hydrotwin_schemas.plant_checks import check_plant
from hydrotwin_schemas.signal import Signal
from hydrotwin_schemas.study_settings import StudySettings
from hydrotwin_schemas.units import Conversion, Dimension, conversion, parse_quantity

E = TypeVar("E", bound=Element)

# Inputs that belong to no element.
SURROUNDINGS: dict[str, Quantities] = {
    "water": {"density": Dimension.DENSITY},
    "grid": {"frequency": Dimension.FREQUENCY},
}


class Water(Section):
    """The water's properties. The defaults are those of clear water near 10 °C."""

    density: Density = 1000.0
    """Until a signal or a schedule sets `water.density`."""
    bulk_modulus: Pressure = 2.1e9
    """For wave speeds that follow from a `wall`."""
    viscosity: Annotated[float, Measure(Dimension.VISCOSITY, above=0)] = 1.3e-6
    """Kinematic, for `roughness` and unsteady friction."""
    vapour_pressure: Annotated[float, Measure(Dimension.PRESSURE, least=0)] = 1230.0
    """Absolute."""
    column_separation: bool = True
    """Open a vapour cavity wherever the pressure would fall below vapour."""


class Plant(Document):
    """A waterway with its machines, and the signals that its control system has."""

    format: Format = 1
    """The version of this file's format."""
    name: Annotated[str, Field(min_length=1, max_length=200)]
    """What pages and reports call the plant."""
    gravity: Annotated[float, Measure(Dimension.ACCELERATION, above=0)] = 9.81
    """Acceleration of gravity."""
    atmosphere: Annotated[float, Measure(Dimension.PRESSURE, least=0)] = 101_325.0
    """Air pressure at the plant."""
    grid_frequency: Annotated[float, Measure(Dimension.FREQUENCY, above=0)] = 50.0
    """The frequency at which the units have their rated speed."""
    water: Water = Field(default_factory=Water)
    """The water's properties."""
    elements: Annotated[dict[Name, AnyElement], Field(min_length=1)]
    """The plant's parts, by id. A node exists by being named."""
    signals: dict[Annotated[str, Field(min_length=1, max_length=200)], Signal] = {}
    """By id, which is also the column's name in recordings."""
    alerts: AlertSettings = Field(default_factory=AlertSettings)
    """Delays, dead bands and rules of your own."""
    studies: StudySettings = Field(default_factory=StudySettings)
    """Load cases and the look-ahead."""
    condition: ConditionSettings = Field(default_factory=ConditionSettings)
    """Wear, efficiency, sediment and costs."""

    def all(self, kind: type[E]) -> dict[str, E]:
        """The elements of one kind, in the file's order."""
        # Several times faster than `isinstance`, which pydantic's classes answer in Python.
        found = {name: part for name, part in self.elements.items() if kind in type(part).__mro__}
        return cast(dict[str, E], found)

    def inputs(self, element: str) -> Quantities:
        return SURROUNDINGS.get(element) or self.elements[element].inputs

    def address(self, text: str) -> Address:
        """Check an address against this plant."""
        try:
            return self._address(*split_address(text))
        except ValueError as error:
            raise InputError(str(error)) from None

    def input_address(self, text: str) -> Address:
        """Check the address of something that is to be driven or scheduled."""
        address = self.address(text)
        if address.quantity not in (inputs := self.inputs(address.element)):
            others = f"it takes {', '.join(inputs)}" if inputs else "it has no inputs"
            raise InputError(f"'{text}' is computed and cannot be set; {others}")
        return address

    def signals_on(self, element: str, quantity: str) -> list[str]:
        """Whether they drive or measure it."""
        return [
            name
            for name, signal in self.signals.items()
            if split_address(signal.address)[:2] == (element, quantity)
        ]

    def opening_signals(self, unit: str) -> list[str]:
        """Those on its opening, and on its needles."""
        needles = [quantity for quantity in self.inputs(unit) if quantity.startswith("needle")]
        return [name for q in ("opening", *needles) for name in self.signals_on(unit, q)]

    def conversion(self, signal_id: str) -> Conversion:
        """How a signal's reading becomes SI, with its scale and offset, and pressures as gauge."""
        signal = self.signals[signal_id]
        factor, shift = conversion(signal.unit, self.address(signal.address).dimension)
        gauge = -self.atmosphere if signal.absolute else 0.0
        return Conversion(factor * signal.scale, factor * signal.offset + shift + gauge)

    def _address(self, element: str, quantity: str, where: str | None) -> Address:
        part = self.elements.get(element)
        if part is not None:
            known = part.quantities | (part.ALONG if isinstance(part, Pipe) else {})
        elif element in SURROUNDINGS:
            known = SURROUNDINGS[element] | (WATER_READINGS if element == "water" else {})
        else:
            raise ValueError(f"there is no element '{element}'; {suggest(element, self.elements)}")
        if quantity not in known:
            raise ValueError(f"{element} has no quantity '{quantity}'; {suggest(quantity, known)}")
        if not (isinstance(part, Pipe) and quantity in part.ALONG):
            if where is not None:
                raise ValueError(f"{element}.{quantity} has no position: leave out '@{where}'")
            return Address(element, quantity, known[quantity])
        if quantity == "stress" and part.wall_thickness is None:
            raise ValueError(f"the stress in {element} needs its wall_thickness")
        return Address(element, quantity, known[quantity], _position(element, part, where))

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_plant(self, reserved=SURROUNDINGS)
        return self


def _position(name: str, pipe: Pipe, where: str | None) -> float:
    if where is None:
        raise ValueError(f"say where on {name}: add @start, @end or a distance such as @100m")
    if where in ("start", "end"):
        return 0.0 if where == "start" else pipe.length
    position = parse_quantity(where, Dimension.LENGTH)
    if not 0 <= position <= pipe.length * (1 + 1e-9):
        raise ValueError(f"@{where} is not on {name}, which is {pipe.length:g} m long")
    return min(position, pipe.length)


def load_plant(path: str | Path) -> Plant:
    """Read and check a plant file. Raises `InputError`, which names the line at fault."""
    return Plant.load(path)
