"""Where a unit's opening is to go: the start-up controller and the PID governor.

    error   = −Δf/f − droop·(opening or power, less its setpoint)
    command = setpoint + gain·(error + ∫error dt/T_i + T_d·d(error)/dt)

A first-order servo follows the command, within the unit's stroke times.
"""

import math

from hydrotwin_solvers.hydraulics.kernel.records import (
    BY_WATER,
    GOVERN,
    NONE,
    OPENING_MODE,
    POWER_MODE,
    SET_ABOVE,
    Record,
    Records,
    Vector,
    gate_state,
    governor_state,
    machine_state,
)
from hydrotwin_solvers.hydraulics.kernel.tables import clamp
from hydrotwin_solvers.jit import compiled, inlined

# The derivative is filtered with a tenth of its own time, as is usual.
_DERIVATIVE_FILTER = 0.1
_LEAST_START_OPENING = 0.15
_START_GAIN = 4.0
_LOADED, _UNLOADED = 1.0, 2.0


@compiled
def opening_target(
    machine: Record, gate: Record, governors: Records, site: Record, x: Vector, dt: float
) -> float:
    vanes, rotor = gate_state(x, gate.state), machine_state(x, machine.state)
    target: float = vanes.target
    if machine.governor != NONE:
        governor = governors[machine.governor]
        if vanes.control == GOVERN and dt < math.inf:
            target = _govern(governor, machine, vanes, rotor, site, x, dt)
        else:
            state = governor_state(x, governor.state)
            state.engaged = 0.0
            state.opening_setpoint, state.power_setpoint = vanes.opening, rotor.power
            target = vanes.opening if vanes.control == GOVERN else target
    if rotor.starting == BY_WATER:
        widest = max(2.5 * machine.no_load_opening, _LEAST_START_OPENING)
        lag = 1.02 - rotor.speed / machine.rated_speed
        target = clamp(machine.no_load_opening + _START_GAIN * lag, 0.0, widest)
    return target


@inlined
def _govern(
    governor: Record,
    machine: Record,
    vanes: Record,
    rotor: Record,
    site: Record,
    x: Vector,
    dt: float,
) -> float:
    state = governor_state(x, governor.state)
    if state.opening_setpoint_demand > SET_ABOVE:
        state.opening_setpoint = state.opening_setpoint_demand
    if state.power_setpoint_demand > SET_ABOVE:
        state.power_setpoint = state.power_setpoint_demand

    error, setpoint = 1 - rotor.speed / machine.rated_speed, 0.0
    if rotor.breaker > 0.5:
        band = governor.dead_band / site.nominal_frequency if rotor.islanded < 0.5 else 0.0
        error -= clamp(error, -band, band)
        if governor.mode == OPENING_MODE:
            setpoint = state.opening_setpoint
            error -= governor.droop * (vanes.opening - setpoint)
        elif governor.mode == POWER_MODE:
            rated_power = machine.rated_torque * machine.rated_speed
            setpoint = state.power_setpoint / rated_power
            error -= governor.droop * (rotor.power / rated_power - setpoint)

    # It takes over without a bump; but once the breaker has opened, it aims for no load.
    duty = _LOADED if rotor.breaker > 0.5 else _UNLOADED
    if state.engaged != duty:
        state.engaged, state.filtered_error = duty, error
        state.integral = (vanes.opening if duty == _LOADED else machine.no_load_opening) - setpoint
    lag = _DERIVATIVE_FILTER * governor.derivative_time
    slope = (error - state.filtered_error) / (lag + dt)
    state.filtered_error += slope * dt
    command = setpoint + state.integral + governor.gain * (error + governor.derivative_time * slope)
    # Against wind-up, nothing is integrated that would push the command further past an end.
    if (command < 1 or error < 0) and (command > 0 or error > 0):
        state.integral += governor.gain * error * dt / governor.integral_time
    share = 1 - math.exp(-dt / governor.servo_time) if governor.servo_time > 0 else 1.0
    return float(vanes.opening + share * (clamp(command, 0.0, 1.0) - vanes.opening))
