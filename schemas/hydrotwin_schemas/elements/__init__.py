"""The parts that a plant is made of."""

from typing import Annotated

from pydantic import Field

from hydrotwin_schemas.elements.machines import Francis, Kaplan, Pelton, Pump, PumpTurbine
from hydrotwin_schemas.elements.pipes import LocalLoss, Pipe
from hydrotwin_schemas.elements.surfaces import AirCushion, Forebay, Gallery, Reservoir, SurgeTank
from hydrotwin_schemas.elements.valves import AirValve, CheckValve, Leak, ReliefValve, Valve

AnyElement = Annotated[
    Reservoir
    | Forebay
    | Gallery
    | Pipe
    | LocalLoss
    | SurgeTank
    | AirCushion
    | Valve
    | Leak
    | ReliefValve
    | CheckValve
    | AirValve
    | Pelton
    | Francis
    | Kaplan
    | PumpTurbine
    | Pump,
    Field(discriminator="type"),
]
