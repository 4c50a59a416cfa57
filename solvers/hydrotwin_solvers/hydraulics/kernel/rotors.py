"""A unit's speed and breaker: in step with the grid, or J·dω/dt = torque − load.

Where nothing sets a unit's breaker, it counts as closed while water passes the unit. The pump of a
ternary unit has a clutch in place of a breaker, and the turbine's rotor in place of the grid.
"""

import math

from hydrotwin_solvers.hydraulics.kernel.records import (
    BY_MOTOR,
    BY_WATER,
    MOVE,
    NONE,
    NOT_STARTING,
    SET_ABOVE,
    Record,
    Records,
    Vector,
    gate_state,
    machine_state,
    site_state,
)
from hydrotwin_solvers.hydraulics.kernel.tables import clamp
from hydrotwin_solvers.jit import compiled, inlined

_SYNCHRONISES_AT = 0.995
# Wider than the noise on the signal of a shut valve.
_VALVE_SHUT = 0.005


@inlined
def _wants_grid(machine: Record, gate: Record, x: Vector) -> bool:
    state, vanes = machine_state(x, machine.state), gate_state(x, gate.state)
    if state.breaker_demand > SET_ABOVE:
        return bool(state.breaker_demand > 0.5)
    if state.breaker < 0.5 and vanes.control == MOVE and vanes.target == 0:
        return False
    if machine.inlet_valve != NONE and gate_state(x, machine.inlet_valve).opening < _VALVE_SHUT:
        return False
    return bool(vanes.opening > _VALVE_SHUT)


@compiled
def turn_rotors(machines: Records, gates: Records, site: Record, x: Vector, dt: float) -> None:
    """Machines are in order: a turbine comes before the pump on its shaft."""
    for i in range(len(machines)):
        machine = machines[i]
        state = machine_state(x, machine.state)
        wanted = _wants_grid(machine, gates[machine.gate], x)
        if machine.partner != NONE and machine.sense > 0 and state.breaker_demand < SET_ABOVE:
            pump = machines[machine.partner]
            wanted |= _wants_grid(pump, gates[pump.gate], x)
        if machine.partner != NONE and machine.sense < 0:
            synchronous = machine_state(x, machines[machine.partner].state).speed
        else:
            frequency = site_state(x, site.state).frequency / site.nominal_frequency
            synchronous = machine.rated_speed * frequency * (-1 if state.pumping > 0.5 else 1)
        _turn(machine, state, wanted, synchronous, dt)
        # A turbine whose inertia is unknown keeps its speed for as long as water passes it.
        unknown = machine.inertia == 0 and machine.sense > 0 and state.speed_demand < SET_ABOVE
        if unknown and gate_state(x, gates[machine.gate].state).opening > 0:
            state.speed = synchronous


@inlined
def _turn(machine: Record, state: Record, wanted: bool, synchronous: float, dt: float) -> None:
    if not wanted or state.breaker > 0.5 or dt == math.inf:
        state.starting = NOT_STARTING
    if state.starting == BY_MOTOR:
        reach = machine.run_up_rate * dt
        state.speed += clamp(synchronous - state.speed, -reach, reach)
        state.breaker = 1.0 if abs(synchronous - state.speed) < 1e-9 else 0.0
        return
    lagging = machine.inertia > 0 and state.speed < _SYNCHRONISES_AT * synchronous
    state.breaker = 1.0 if wanted and not (state.starting == BY_WATER and lagging) else 0.0

    on_grid = state.breaker > 0.5 and (state.islanded < 0.5 or dt == math.inf)
    if state.speed_demand > SET_ABOVE:
        state.speed = state.speed_demand
    elif on_grid:
        state.speed = synchronous
    elif machine.inertia == 0 or dt == math.inf:
        # An uncoupled pump takes as long to stop as to start.
        state.speed -= clamp(state.speed, -machine.run_up_rate * dt, machine.run_up_rate * dt)
    else:
        # Adams–Bashforth: the torque half a step ahead.
        torque = 1.5 * state.shaft_torque - 0.5 * state.last_shaft_torque
        if state.breaker > 0.5:
            torque -= (
                state.load / machine.generator_efficiency / max(state.speed, 0.1 * synchronous)
            )
        state.speed += dt * torque / machine.inertia


@compiled
def finish_rotors(machines: Records, x: Vector, dt: float) -> None:
    for i in range(len(machines)):
        machine = machines[i]
        state = machine_state(x, machine.state)
        owner = state
        torque = machine.sense * state.torque
        if machine.partner != NONE:
            partner = machine_state(x, machines[machine.partner].state)
            if machine.sense < 0:
                owner = partner
            elif partner.breaker > 0.5:
                torque -= partner.torque
        state.last_shaft_torque = torque if dt == math.inf else state.shaft_torque
        state.shaft_torque = torque

        shaft, efficiency = machine.sense * state.torque * state.speed, machine.generator_efficiency
        power = machine.sense * (shaft * efficiency if shaft > 0 else shaft / efficiency)
        if state.breaker < 0.5 or owner.breaker < 0.5:
            power = 0.0
        elif state.breaker_demand < SET_ABOVE and state.pumping < 0.5:
            # A unit whose breaker is unknown is not taken to motor.
            power = max(power, 0.0)
        islanded = state.islanded > 0.5 and state.breaker > 0.5 and dt < math.inf
        if state.load_demand > SET_ABOVE:
            state.load = state.load_demand
        elif not islanded:
            state.load = power
        state.power = state.load if islanded else power
