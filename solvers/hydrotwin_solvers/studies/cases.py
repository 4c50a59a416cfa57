"""The load cases that size a waterway, for whatever machines a plant has."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from hydrotwin_schemas.elements.machines import Machine, Pump, PumpTurbine
from hydrotwin_schemas.elements.surfaces import Reservoir
from hydrotwin_schemas.elements.valves import Valve
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.scenario import Event
from hydrotwin_solvers.studies.manoeuvres import Powerhouse, closing_time, event

_SETS_OPENING = ("opening", "needle", "power_setpoint", "load")


@dataclass(frozen=True)
class Case:
    id: str
    title: str
    initial: dict[str, Any]
    """The inputs of its steady state, as a scenario's schedule has them."""
    events: tuple[Event, ...]
    then: tuple[Event, ...] = ()
    """Delayed until their worst moment."""
    not_before: float = 0.0
    part_load: tuple[str, ...] = ()
    """These units start from their worst opening, and shut at the same moment."""
    duration: float | None = None


class Water(NamedTuple):
    name: str
    plant: Plant
    """With its levels set."""


def waters(plant: Plant) -> list[Water]:
    """High water has the greatest head, with the tailwater low; low water has the least."""
    levels = [
        x for part in plant.elements.values() if (x := getattr(part, "level", None)) is not None
    ]
    middle, ranges = (max(levels) + min(levels)) / 2, dict(plant.studies.basin_levels)
    for name, lake in plant.all(Reservoir).items():
        low, high = (
            lake.level if x is None else x for x in (lake.lowest_level, lake.highest_level)
        )
        if low < high:
            lower = lake.type == "tailwater" or lake.level < middle
            ranges[name] = (high, low) if lower else (low, high)
    if not ranges:
        return [Water("usual water", plant)]

    def at(end: int) -> Plant:
        changed = {
            n: plant.elements[n].model_copy(update={"level": x[end]}) for n, x in ranges.items()
        }
        return plant.model_copy(update={"elements": plant.elements | changed})

    return [Water("high water", at(1)), Water("low water", at(0))]


def load_cases(plant: Plant) -> list[Case]:
    house = Powerhouse(plant)
    standard = [*_as_turbines(house), *_as_pumps(house), *_both_ways(house)]
    return [*(case for case in standard if case.id not in plant.studies.skip), *_own(house)]


def _running(
    house: Powerhouse, turbines: Iterable[str] = (), pumps: Iterable[str] = ()
) -> dict[str, Any]:
    """These units at full load and all others at rest. A valve that nothing places is open if it
    stands in line, and shut if it is an outlet.
    """
    initial: dict[str, Any] = {
        f"{name}.opening": float(len(valve.nodes) == 2)
        for name, valve in house.plant.all(Valve).items()
        if valve.opening is None
    }
    pumps = list(pumps)
    for name in house.pumps:
        if isinstance(pump := house.gates[name], Pump):
            gate = pump.inlet_valve or (name if pump.stroke else None)
            initial[f"{gate}.opening" if gate else f"{name}.breaker"] = float(name in pumps)
    initial |= {f"{name}.opening": 0.0 for name in house.turbines}
    for name in turbines:
        initial[f"{name}.opening"] = house.plant.studies.full_load
        if isinstance(house.gates[name], Machine):
            initial[f"{name}.breaker"] = 1.0
    for name in pumps:
        if isinstance(house.gates[name], PumpTurbine):
            initial |= {f"{name}.opening": 1.0, f"{name}.pumping": 1.0}
    inlets = (house.inlet(name) for name in (*turbines, *pumps))
    return initial | {f"{inlet}.opening": 1.0 for inlet in inlets if inlet}


def _as_turbines(house: Powerhouse) -> Iterator[Case]:
    if not (units := house.turbines):
        return
    full, rest = _running(house, units), _running(house)
    trip, start = house.trip(units), house.load(units)
    stop = tuple(event("shutdown", name) for name in units)
    yield Case("trip", "Trip from full load", full, trip)
    yield Case("part_load_trip", "Trip from the worst part load", full, trip, part_load=(*units,))
    if len(units) > 1:
        # One of each design is enough.
        designs = {(house.gates[n].rated_flow, house.gates[n].stroke): n for n in reversed(units)}
        for name in sorted(designs.values(), key=units.index):
            yield Case("trip_of_one", f"Trip of {name} alone", full, house.trip([name]))
        # Those that close slowest go first, so that all can shut together.
        order = sorted(units, key=lambda name: -closing_time(house.gates[name]))
        slowest = [n for n in order if house.gates[n].stroke == house.gates[order[0]].stroke]
        first = slowest if len(slowest) < len(units) else units[: len(units) // 2]
        others = [name for name in units if name not in first]
        title = f"Trip of {', '.join(first)}, then of the rest"
        yield Case("staggered_trip", title, full, house.trip(first), house.trip(others))
    if stop != trip:
        yield Case("shutdown", "Shutdown from full load", full, stop)
    yield Case("start", "Start to full load", rest, start)
    yield Case("start_then_trip", "Start, then trip", rest, start, trip)
    shut = max(closing_time(house.gates[name]) for name in units)
    yield Case("stop_then_start", "Shutdown, then start", full, stop, start, not_before=shut)


def _as_pumps(house: Powerhouse) -> Iterator[Case]:
    if not (pumps := house.pumps):
        return
    pumping, rest, trip = _running(house, pumps=pumps), _running(house), house.trip((), pumps)
    start, stop = (tuple(event(a, name) for name in pumps) for a in ("pump_start", "pump_stop"))
    yield Case("pump_trip", "Pump trip", pumping, trip)
    yield Case("pump_stop", "Pump stop", pumping, stop)
    yield Case("pump_start", "Pump start", rest, start)
    yield Case("pump_start_then_trip", "Pump start, then trip", rest, start, trip)


def _both_ways(house: Powerhouse) -> Iterator[Case]:
    shafts = {house.shaft(name) for name in house.pumps}
    if reversible := [name for name in house.turbines if name in shafts]:
        pumps = [name for name in house.pumps if house.shaft(name) in reversible]
        full = house.plant.studies.full_load
        up = tuple(event("mode_change", name, mode="pump") for name in reversible)
        down = tuple(event("mode_change", n, mode="turbine", opening=full) for n in reversible)
        yield Case("to_pumping", "From generating to pumping", _running(house, reversible), up)
        yield Case("to_generating", "From pumping to generating", _running(house, (), pumps), down)
    for turbines, pumps in _short_circuits(house):
        both, names = _running(house, turbines, pumps), ", ".join(pumps)
        title = f"Short circuit with {names} pumping: trip of all"
        yield Case("short_circuit_trip", title, both, house.trip(turbines, pumps))
        title = f"Short circuit: trip of {names}, then of the turbines"
        case = Case(
            "pump_trip_then_closing", title, both, house.trip((), pumps), house.trip(turbines)
        )
        yield case
        yield replace(case, title=f"{title} from part load", part_load=(*turbines,))


def _short_circuits(house: Powerhouse) -> Iterator[tuple[list[str], list[str]]]:
    """Turbines and pumps that run together on different shafts: about half the flow each way."""
    if not house.pumps:
        return
    if set(map(house.shaft, house.pumps)) != set(house.turbines):
        groups = [house.pumps]
    else:
        flows = [house.gates[name].rated_flow for name in house.pumps]
        half = min(range(len(flows)), key=lambda i: abs(2 * sum(flows[:i]) - sum(flows)))
        groups = [house.pumps[half:], house.pumps[:half]]
        if len(set(flows)) == 1:
            del groups[1]
    for pumps in groups:
        turbines = [name for name in house.turbines if name not in map(house.shaft, pumps)]
        if turbines and pumps:
            yield turbines, pumps


def _own(house: Powerhouse) -> Iterator[Case]:
    for name, own in house.plant.studies.cases.items():
        given = [house.plant.address(text) for text in own.initial]
        placed = {f"{a.element}.opening" for a in given if a.quantity.startswith(_SETS_OPENING)}
        placed |= {f"{address.element}.{address.quantity}" for address in given}
        rest = {address: x for address, x in _running(house).items() if address not in placed}
        initial = rest | own.initial
        yield Case(name, own.name or name, initial, own.events, own.then, duration=own.duration)
