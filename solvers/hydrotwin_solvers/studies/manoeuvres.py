"""A plant's units by what they can do, and the events that move them all at once."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from hydrotwin_schemas.elements.machines import Machine, Pump, PumpTurbine, Turbine
from hydrotwin_schemas.elements.valves import Stroked, Valve
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.scenario import Action, Event
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.programme import Programme
from hydrotwin_solvers.hydraulics.sequences import Sequencer

_OPEN = 0.01
# A unit takes about so many of its mechanical starting times to run up.
_RUN_UP = 8.0


class Script(NamedTuple):
    """Events, made ready for one model."""

    programme: Programme
    last_command: float
    busy: float
    """Seconds until all has stopped moving."""


def event(action: Action, unit: str, at: float = 0.0, **arguments: Any) -> Event:
    return Event.model_construct(at=at, action=action, unit=unit, **arguments)


def later(events: Iterable[Event], delay: float) -> tuple[Event, ...]:
    return tuple(one.model_copy(update={"at": one.at + delay}) for one in events)


def script(model: Model, state: Vector, events: Iterable[Event]) -> Script:
    """Raises ValueError for an event that needs something that the plant file does not give."""
    programme = Programme()
    sequencer = Sequencer(model, state, programme)
    for one in sorted(events, key=lambda one: one.at):
        sequencer.add(one)
    lasts: dict[int, float] = {}
    for name, gate in model.plant.all(Stroked).items():
        lasts[model.slots[f"{name}.target"]] = max(closing_time(gate), gate.opening_time or 0.0)
        if isinstance(gate, Machine):
            run_up = _RUN_UP * starting_time(gate)
            lasts[model.slots[f"{name}.starting"]] = run_up + lasts[model.slots[f"{name}.target"]]
            lasts[model.slots[f"{name}.breaker_demand"]] = starting_time(gate)
    times = [(at, at + lasts.get(slot, 0.0)) for at, slot, _ in programme.commands] or [(0.0, 0.0)]
    return Script(programme, *(max(column) for column in zip(*times, strict=True)))


def closing_time(gate: Stroked) -> float:
    return gate.stroke[-1][0] if gate.stroke else 0.0


def starting_time(unit: Machine) -> float:
    """T_m = Jω²/P, or zero where the inertia is not given."""
    return (unit.inertia or 0.0) * unit.rated_speed**2 / unit.rated_power


class Powerhouse:
    """In a plant without machines, the valves stand for its turbines."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.gates = plant, plant.all(Stroked)
        valves = plant.all(Valve)
        outlets = [name for name, valve in valves.items() if len(valve.nodes) == 1]
        self.turbines = list(plant.all(Turbine) if plant.all(Machine) else outlets or valves)
        self.pumps = [n for n, unit in self.gates.items() if isinstance(unit, Pump | PumpTurbine)]

    def shaft(self, name: str) -> str:
        return getattr(self.gates[name], "shaft", None) or name

    def inlet(self, name: str) -> str | None:
        return getattr(self.gates[name], "inlet_valve", None)

    def running(self, model: Model, state: Vector) -> tuple[list[str], list[str]]:
        """The units that pass water as turbines, and those that pump."""

        def read(name: str | None, field: str, otherwise: float) -> float:
            slot = model.slots.get(f"{name}.{field}")
            return otherwise if slot is None else float(state[slot])

        pumping = [
            name
            for name in self.pumps
            if read(name, "breaker", 0) > 0.5
            and (isinstance(self.gates[name], Pump) or read(name, "pumping", 0) > 0.5)
        ]
        generating = [
            name
            for name in self.turbines
            if min(read(name, "opening", 0), read(self.inlet(name), "opening", 1)) > _OPEN
        ]
        return [name for name in generating if name not in pumping], pumping

    def trip(self, turbines: Iterable[str], pumps: Iterable[str] = ()) -> tuple[Event, ...]:
        """The fastest way down that each unit has."""
        trips = [event("pump_trip", name) for name in pumps]
        for name in turbines:
            inlet = self.inlet(name)
            if not isinstance(self.gates[name], Machine):
                trips.append(event("shutdown", name))
            elif inlet and self.gates[inlet].stroke:
                trips.append(event("emergency_shutdown", name))
            else:
                trips.append(event("load_rejection", name))
        return tuple(trips)

    def load(self, turbines: Iterable[str], running: Iterable[str] = ()) -> tuple[Event, ...]:
        """To full load, from standstill or from running."""
        full, moves = self.plant.studies.full_load, set(running)
        return tuple(
            event(
                "start" if isinstance(self.gates[name], Machine) and name not in moves else "move",
                name,
                opening=full,
            )
            for name in turbines
        )
