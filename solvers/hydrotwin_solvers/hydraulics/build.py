"""From a plant and a grid to the kernel's records."""

from collections.abc import Callable
from typing import Any

from hydrotwin_schemas.elements.base import Element
from hydrotwin_schemas.elements.machines import Machine, Pump, Turbine
from hydrotwin_schemas.elements.pipes import LocalLoss, Pipe
from hydrotwin_schemas.elements.surfaces import Reservoir, Storage
from hydrotwin_schemas.elements.valves import AirValve, CheckValve, Leak, ReliefValve, Valve
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics import build_machines as machines
from hydrotwin_solvers.hydraulics import build_waterway as waterway
from hydrotwin_solvers.hydraulics.assembly import Assembly
from hydrotwin_solvers.hydraulics.grid import Grid

# Each comes after whatever it refers to.
_BUILDERS: list[tuple[type[Element], Callable[[Assembly, str, Any], None]]] = [
    (Reservoir, waterway.add_reservoir),
    (Pipe, waterway.add_pipe),
    (LocalLoss, waterway.add_loss),
    (Storage, waterway.add_storage),
    (AirValve, waterway.add_air_valve),
    (CheckValve, machines.add_check_valve),
    (Valve, machines.add_gate),
    (Leak, machines.add_gate),
    (Machine, machines.add_gate),
    (ReliefValve, machines.add_gate),
    (Turbine, machines.add_machine),
    (Pump, machines.add_machine),
]


def build(plant: Plant, grid: Grid, steady: bool = False) -> Assembly:
    """With `steady`, every pipe is a rigid column. The layout of a state is the same."""
    parts = Assembly(plant, grid, steady)
    waterway.add_site(parts)
    for kind, add in _BUILDERS:
        for name, part in plant.all(kind).items():
            add(parts, name, part)
    return parts
