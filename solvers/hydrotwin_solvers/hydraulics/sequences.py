"""What a plant's control system does for each action of a scenario."""

from hydrotwin_schemas.elements.machines import Machine, Pelton, Pump, PumpTurbine, Turbine
from hydrotwin_schemas.elements.valves import ReliefValve, Stroked
from hydrotwin_schemas.errors import suggest
from hydrotwin_schemas.scenario import Event
from hydrotwin_solvers.hydraulics.kernel.records import (
    BY_MOTOR,
    BY_WATER,
    GOVERN,
    MOVE,
    UNSET,
    Vector,
)
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.programme import Programme

_OPEN = 0.99
_SHUT = 0.005


class Sequencer:
    """Turns events, given in order of time, into commands. Raises ValueError for one it cannot."""

    def __init__(self, model: Model, state: Vector, programme: Programme) -> None:
        self._plant, self._slots, self._programme = model.plant, model.slots, programme
        self._gates = model.plant.all(Stroked)
        # Where each gate is or is heading, which decides what a later event has to wait for.
        self._openings = {name: state[model.slots[f"{name}.opening"]] for name in self._gates}
        self._pumping = {
            name
            for name, unit in model.plant.all(Machine).items()
            if state[model.slots[f"{name}.breaker"]] > 0.5
            and (isinstance(unit, Pump) or state[model.slots[f"{name}.pumping"]] > 0.5)
        }

    def add(self, event: Event) -> None:
        name, at = event.unit, event.at
        if name not in self._gates or isinstance(self._gates[name], ReliefValve):
            movable = [n for n, gate in self._gates.items() if not isinstance(gate, ReliefValve)]
            raise ValueError(f"there is no unit or valve '{name}'; {suggest(name, movable)}")
        match event.action:
            case "move":
                self._move(name, at, event.opening or 0.0)
            case "shutdown":
                self._stop(name, at)
            case "pump_stop":
                self._stop(self._pump(name), at)
            case "load_rejection" | "emergency_shutdown":
                self._trip(name, at, emergency=event.action == "emergency_shutdown")
            case "pump_trip":
                self._trip(self._pump(name), at, emergency=False)
            case "breaker_open":
                self._open_breaker(name, at, free=True)
            case "start":
                self._start_turbine(name, at, event.opening or 0.0)
            case "pump_start":
                self._start_pump(self._pump(name), at, event.opening)
            case "mode_change":
                self._change_mode(event)
            case "govern" | "island":
                self.govern(name, at, islanded=event.action == "island")

    def govern(self, name: str, at: float, islanded: bool) -> None:
        self._need(name, "governor", Turbine)
        self._write(name, at, control=GOVERN)
        if islanded:
            self._need(name, "inertia", Turbine)
            self._write(name, at, islanded=1.0, breaker_demand=1.0, speed_demand=UNSET)

    def _write(self, name: str, at: float, **fields: float) -> None:
        self._programme.commands += [(at, self._slots[f"{name}.{k}"], v) for k, v in fields.items()]

    def _need(self, name: str, key: str | None, kind: type[Machine] = Machine) -> Machine:
        unit = self._gates[name]
        if not isinstance(unit, kind):
            raise ValueError(f"this action is for a {kind.__name__.lower()}, and {name} is none")
        if key and getattr(unit, key) is None:
            raise ValueError(f"this needs the {key} of {name}, which the plant file does not give")
        return unit

    def _pump(self, name: str) -> str:
        """The machine that pumps: itself, or the pump on its shaft."""
        if isinstance(self._gates[name], Pump | PumpTurbine):
            return name
        if partner := self._partner(name):
            return partner
        raise ValueError(f"{name} cannot pump")

    def _partner(self, name: str) -> str | None:
        shafts = {pump: unit.shaft for pump, unit in self._plant.all(Pump).items()}
        return shafts.get(name) or next((p for p, shaft in shafts.items() if shaft == name), None)

    def _move(self, name: str, at: float, target: float) -> float:
        """Returns the time by which it has arrived."""
        gate = self._gates[name]
        opens = target > self._openings[name]
        closing_time = gate.stroke[-1][0] if gate.stroke else None
        stroke_time = (gate.opening_time or closing_time) if opens else closing_time
        if stroke_time is None:
            raise ValueError(f"this needs the closing_time of {name}, which the plant file lacks")
        self._write(name, at, control=MOVE, target=target)
        self._openings[name] = target
        return at + stroke_time

    def _open_inlet(self, unit: Machine, at: float) -> float:
        if unit.inlet_valve is None:
            return at
        shut = self._openings[unit.inlet_valve] < _OPEN
        return self._move(unit.inlet_valve, at, 1.0) if shut else at

    def _stop(self, name: str, at: float) -> float:
        """Close at the usual rate; the breaker opens once it is shut."""
        unit = self._gates[name]
        if not isinstance(unit, Machine):
            return self._move(name, at, 0.0)
        self._pumping.discard(name)
        if isinstance(unit, Pump) and not (unit.inlet_valve or unit.stroke):
            self._open_breaker(name, at, free=True)
            return at
        for part in filter(None, (name, self._partner(name))):
            self._write(part, at, breaker_demand=UNSET, speed_demand=UNSET)
        return self._move((isinstance(unit, Pump) and unit.inlet_valve) or name, at, 0.0)

    def _open_breaker(self, name: str, at: float, free: bool) -> None:
        """With `free`, what follows depends on the rotor's speed, so its inertia must be known."""
        owner = getattr(self._need(name, None), "shaft", None) or name
        self._need(owner, "inertia" if free else None)
        self._write(owner, at, breaker_demand=0.0, speed_demand=UNSET)
        if owner != name:
            self._write(name, at, speed_demand=UNSET)

    def _trip(self, name: str, at: float, emergency: bool) -> None:
        """The breaker opens, and everything on that shaft closes as fast as it may."""
        for part in filter(None, (name, self._partner(name))):
            unit = self._need(part, None)
            if part != name and part not in self._pumping and not self._generates(part):
                continue
            self._open_breaker(part, at, free=part in self._pumping)
            self._pumping.discard(part)
            if unit.stroke or not isinstance(unit, Pump):
                self._move(part, at, 0.0)
            if isinstance(unit, Pelton) and unit.deflector_time:
                self._write(part, at, deflector_demand=1.0)
            if isinstance(unit, Pump) and unit.shaft:
                self._write(part, at, breaker_demand=UNSET)
            if unit.inlet_valve and (emergency or isinstance(unit, Pump)):
                self._move(unit.inlet_valve, at, 0.0)

    def _generates(self, name: str) -> bool:
        turbine = isinstance(self._gates[name], Turbine) and name not in self._pumping
        return turbine and self._openings[name] > _SHUT

    def _start_turbine(self, name: str, at: float, opening: float) -> None:
        """Open the inlet valve, run up, synchronise and load."""
        unit = self._need(name, None, Turbine)
        at = self._open_inlet(unit, at)
        self._write(name, at, starting=BY_WATER, breaker_demand=1.0, speed_demand=UNSET)
        self._write(name, at, pumping=0.0, deflector_demand=0.0)
        if isinstance(unit, PumpTurbine) and not self._generates(name):
            self._write(name, at, breaker=0.0)
        self._move(name, at, opening)

    def _start_pump(
        self, name: str, at: float, opening: float | None, reverses: bool = False
    ) -> None:
        """Run up against the shut valve or guide vanes, then open them."""
        unit = self._need(name, "run_up_time")
        assert isinstance(unit, Pump | PumpTurbine)
        assert unit.run_up_time is not None
        for part in filter(None, (self._partner(name), name)):
            self._write(part, at, starting=BY_MOTOR, breaker_demand=1.0, speed_demand=UNSET)
        if isinstance(unit, PumpTurbine):
            self._write(name, at, pumping=1.0, breaker=0.0)
        self._pumping.add(name)
        at += unit.run_up_time * (2 if reverses else 1)
        self._open_inlet(unit, at)
        if unit.stroke or isinstance(unit, PumpTurbine) or opening is not None:
            self._move(name, at, 1.0 if opening is None else opening)

    def _change_mode(self, event: Event) -> None:
        """Stop what the new mode does not use, then start what it does."""
        pump, at = self._pump(event.unit), event.at
        turbine = pump if isinstance(self._gates[pump], PumpTurbine) else self._partner(pump)
        if turbine is None:
            raise ValueError(f"{pump} shares no turbine's shaft, so it has one mode only")
        if event.mode == "short_circuit" and turbine == pump:
            raise ValueError("one runner cannot pump and generate at once")
        generated = self._generates(turbine)
        if event.mode == "pump" and generated:
            at = self._stop(turbine, at)
        if event.mode == "turbine" and pump in self._pumping:
            at = self._stop(pump, at)
        if event.mode != "turbine" and pump not in self._pumping:
            opening = event.opening if turbine == pump else None
            self._start_pump(pump, at, opening, reverses=generated and turbine == pump)
        if event.mode != "pump":
            self._start_turbine(turbine, at, event.opening or 0.0)
