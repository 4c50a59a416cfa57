"""An air valve and its pocket of isothermal air, pV = mRT. The link's flow shrinks the pocket."""

import math

from hydrotwin_solvers.hydraulics.kernel.nodes import set_law
from hydrotwin_solvers.hydraulics.kernel.records import Record, Vector, air_valve_state, site_state
from hydrotwin_solvers.jit import compiled, inlined

_RT = 287.05 * 283.15
_CHOKED = 0.5283
_HIGHEST_PRESSURE = 1e8


@inlined
def _mass_flux(upstream: float, downstream: float) -> float:
    """Isentropic flow of air through an orifice, per area, choked at the critical ratio."""
    ratio = max(downstream / upstream, _CHOKED)
    return upstream * math.sqrt(7 / _RT * max(ratio ** (10 / 7) - ratio ** (12 / 7), 0.0))


@compiled
def _pressure(valve: Record, mass: float, volume: float, atmosphere: float, dt: float) -> float:
    """The pressure at which the air that has come or gone just fills the pocket, by bisection."""
    low, high = 1.0, _HIGHEST_PRESSURE
    for _ in range(52):
        middle = math.sqrt(low * high)
        if middle < atmosphere:
            entering = valve.inlet_area * _mass_flux(atmosphere, middle)
        else:
            entering = -valve.outlet_area * _mass_flux(middle, atmosphere)
        if middle * volume < _RT * (mass + dt * entering):
            low = middle
        else:
            high = middle
    return high


@inlined
def prepare_air_valve(valve: Record, link: Record, x: Vector, dt: float) -> None:
    state = air_valve_state(x, valve.state)
    set_law(link, 0.0, valve.elevation, 0.0, 0.0, 0.0)
    link.highest = max(state.air_volume, 0.0) / dt
    link.lowest = 0.0 if dt == math.inf else -math.inf
    link.flow = min(state.flow, 0.9 * link.highest) if link.highest > 0 else 0.0


@compiled
def linearise_air_valve(valve: Record, link: Record, site: Record, x: Vector, dt: float) -> None:
    state = air_valve_state(x, valve.state)
    if link.highest == 0 and link.flow == 0:
        link.head, link.linear = valve.elevation, 0.0
        return
    weight = site_state(x, site.state).density * site.gravity
    volume = (link.highest - link.flow) * dt
    nudge = 1e-6 * (volume + abs(link.flow) * dt)
    pressure = _pressure(valve, state.air_mass, volume, site.atmosphere, dt)
    eased = _pressure(valve, state.air_mass, volume + nudge, site.atmosphere, dt)
    link.linear = (pressure - eased) / weight * dt / nudge
    link.head = valve.elevation + (pressure - site.atmosphere) / weight - link.linear * link.flow


@inlined
def finish_air_valve(
    valve: Record, link: Record, site: Record, x: Vector, head: float, dt: float
) -> None:
    state = air_valve_state(x, valve.state)
    weight = site_state(x, site.state).density * site.gravity
    state.flow = link.flow
    state.air_volume = 0.0 if link.flow >= link.highest else (link.highest - link.flow) * dt
    state.air_mass = (site.atmosphere + weight * (head - valve.elevation)) * state.air_volume / _RT
