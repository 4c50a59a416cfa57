"""Faults of a plant file that no single element shows. Each check is named for what it finds."""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from hydrotwin_schemas.elements.base import Element
from hydrotwin_schemas.elements.machines import Machine, Pump, PumpTurbine, Turbine
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import Forebay, Gallery, Reservoir
from hydrotwin_schemas.elements.valves import ReliefValve, Valve
from hydrotwin_schemas.errors import InputError, suggest
from hydrotwin_schemas.units import Dimension

if TYPE_CHECKING:
    from hydrotwin_schemas.plant import Plant


@contextmanager
def at_key(*path: str | int) -> Iterator[None]:
    """Blame a key of the file for whatever is found wrong inside."""
    try:
        yield
    except ValueError as error:
        raise InputError(getattr(error, "cause", str(error)), path=path) from None


def check_plant(plant: "Plant", reserved: Collection[str]) -> None:
    for name in reserved:
        if name in plant.elements:
            raise InputError("this id is reserved; choose another", path=("elements", name))
    _find_short_circuits(plant)
    _find_loose_nodes(plant)
    _find_parts_without_water(plant)
    _find_rival_levels(plant)
    _find_broken_references(plant)
    _find_undrainable_pipes(plant)
    _find_impossible_efficiencies(plant)
    _find_wrong_signals(plant)
    # A section whose keys name elements or addresses checks them against the plant itself.
    for key in "alerts", "studies", "condition":
        if check := getattr(getattr(plant, key), "check_against", None):
            try:
                check(plant)
            except InputError as error:
                raise InputError(error.cause, path=(key, *error.path)) from None


def _node_key(part: Element, node: str) -> str:
    return "node" if len(part.nodes) == 1 else "from" if part.nodes[0] == node else "to"


def _find_short_circuits(plant: "Plant") -> None:
    for name, part in plant.elements.items():
        if len(set(part.nodes)) < len(part.nodes):
            raise InputError("starts and ends at the same node", path=("elements", name, "to"))


def _find_loose_nodes(plant: "Plant") -> None:
    """A pipe's lone end is closed; anything else alone at a node is a slip."""
    uses = Counter(node for part in plant.elements.values() for node in part.nodes)
    for name, part in plant.elements.items():
        for node in part.nodes:
            if uses[node] == 1 and not isinstance(part, Pipe):
                hint = suggest(node, [other for other in uses if other != node])
                cause = f"node '{node}' is disconnected: nothing else names it; {hint}"
                raise InputError(cause, path=("elements", name, _node_key(part, node)))


def _holds_a_level(part: Element) -> bool:
    return isinstance(part, Reservoir | Forebay | Gallery) and part.level is not None


def _find_parts_without_water(plant: "Plant") -> None:
    parts = plant.elements.values()
    wet = {part.nodes[0] for part in parts if _holds_a_level(part)}
    if not wet:
        raise InputError("no reservoir or forebay sets a water level", path=("elements",))
    neighbours: dict[str, set[str]] = {}
    for part in parts:
        for node in part.nodes:
            neighbours.setdefault(node, set()).update(part.nodes)
    front = set(wet)
    while front:
        front = set().union(*(neighbours[node] for node in front)) - wet
        wet |= front
    # A pipe is the likelier culprit than what hangs on it.
    for name, part in sorted(plant.elements.items(), key=lambda item: -len(item[1].nodes)):
        if (node := part.nodes[0]) not in wet:
            hint = suggest(node, sorted(wet))
            cause = f"node '{node}' is disconnected from every reservoir; {hint}"
            raise InputError(cause, path=("elements", name, _node_key(part, node)))


def _find_rival_levels(plant: "Plant") -> None:
    holders: dict[str, str] = {}
    for name, part in plant.elements.items():
        if _holds_a_level(part) and holders.setdefault(node := part.nodes[0], name) != name:
            cause = f"{holders[node]} already sets the level at node '{node}'"
            raise InputError(cause, path=("elements", name, "node"))


def _find_broken_references(plant: "Plant") -> None:
    references: list[tuple[type[Element], str, type[Element]]] = [
        (ReliefValve, "unit", Turbine),
        (Machine, "inlet_valve", Valve),
        (Pump, "shaft", Turbine),
        (Forebay, "drains_into", Pipe),
    ]
    for owner, key, kind in references:
        for name, part in plant.all(owner).items():
            target, choices = getattr(part, key), plant.all(kind)
            if target is not None and target not in choices:
                cause = (
                    f"there is no {kind.__name__.lower()} '{target}'; {suggest(target, choices)}"
                )
                raise InputError(cause, path=("elements", name, key))
    for name, pump in plant.all(Pump).items():
        speed = plant.all(Turbine)[pump.shaft].rated_speed if pump.shaft else pump.rated_speed
        if abs(pump.rated_speed / speed - 1) > 1e-3:
            cause = f"differs from that of {pump.shaft}, whose shaft it shares"
            raise InputError(cause, path=("elements", name, "rated_speed"))


def _find_undrainable_pipes(plant: "Plant") -> None:
    for name, basin in plant.all(Forebay).items():
        if basin.drains_into is None:
            continue
        pipe = plant.all(Pipe)[basin.drains_into]
        elevations = pipe.corners("elevation")[1]
        with at_key("elements", name, "drains_into"):
            if pipe.start != basin.node:
                raise ValueError(f"that pipe must run from node '{basin.node}'")
            if sum(basin.node in part.nodes for part in plant.elements.values()) > 2:
                raise ValueError("that pipe must be the basin's only outlet")
            if np.any(np.diff(elevations) >= 0):
                raise ValueError("that pipe must fall all the way, or it cannot drain")
            if abs(elevations[0] - basin.bottom) > 1e-6:
                raise ValueError(f"that pipe must start at the basin's bottom, {basin.bottom:g} m")
        if basin.level <= elevations[-1]:
            raise InputError("lies below the pipe's end", path=("elements", name, "level"))


def _find_impossible_efficiencies(plant: "Plant") -> None:
    for name, unit in plant.all(Machine).items():
        points = [(unit, isinstance(unit, Pump), ("elements", name))]
        if isinstance(unit, PumpTurbine) and unit.pump:
            points.append((unit.pump, True, ("elements", name, "pump")))  # type: ignore[arg-type]
        for point, pumping, path in points:
            water = plant.water.density * plant.gravity * point.rated_flow * point.rated_head
            efficiency = water / point.rated_power if pumping else point.rated_power / water
            if efficiency > 1.005:
                cause = (
                    f"means an efficiency of {efficiency:.0%}: the rated flow and head "
                    f"amount to {water / 1e6:.4g} MW"
                )
                raise InputError(cause, path=(*path, "rated_power"))


def _find_wrong_signals(plant: "Plant") -> None:
    drivers: dict[tuple[str, str], str] = {}
    for name, signal in plant.signals.items():
        with at_key("signals", name, "drives" if signal.drives else "measures"):
            address = (plant.input_address if signal.drives else plant.address)(signal.address)
            target = (address.element, address.quantity)
            if signal.drives and drivers.setdefault(target, name) != name:
                raise ValueError(f"{drivers[target]} already drives this; let one measure it")
        with at_key("signals", name, "unit"):
            plant.conversion(name)
        if signal.absolute and address.dimension is not Dimension.PRESSURE:
            raise InputError("only a pressure can be absolute", path=("signals", name, "absolute"))
