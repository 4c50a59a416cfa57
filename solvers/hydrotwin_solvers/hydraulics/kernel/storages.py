"""Surge tanks, air cushions, forebays and galleries. With Q into the tank:

    dV/dt  = Q + inflow − spill                       by the trapezoidal rule
    H_node = level + p_air/(ρg) + k·Q|Q| + (L/gA)·dQ/dt
    p_air  = constant / V_air^n − atmosphere          in an air cushion

The table `areas` has the columns level, area and volume. An empty tank keeps the head of its
bottom and counts the air drawn in, which must leave before the level rises again.
"""

import math

from hydrotwin_solvers.hydraulics.kernel.nodes import set_law
from hydrotwin_solvers.hydraulics.kernel.records import (
    GALLERY_CELLS,
    NONE,
    Record,
    Vector,
    site_state,
    storage_state,
)
from hydrotwin_solvers.hydraulics.kernel.tables import cell, find_row
from hydrotwin_solvers.jit import compiled, inlined


@inlined
def _row(tables: Vector, areas: int, row: int) -> tuple[float, float, float, float]:
    """Level, area, volume and the growth of area with level."""
    level, area = cell(tables, areas, row, 0), cell(tables, areas, row, 1)
    growth = (cell(tables, areas, row + 1, 1) - area) / (cell(tables, areas, row + 1, 0) - level)
    return level, area, cell(tables, areas, row, 2), growth


@compiled
def _area_and_volume(tank: Record, tables: Vector, level: float) -> tuple[float, float]:
    base, area, volume, growth = _row(tables, tank.areas, find_row(tables, tank.areas, 0, level))
    rise = max(level - base, 0.0)
    return area + growth * rise, volume + rise * (area + 0.5 * growth * rise)


@inlined
def _level(tank: Record, tables: Vector, volume: float) -> float:
    base, area, below, growth = _row(tables, tank.areas, find_row(tables, tank.areas, 2, volume))
    above = volume - below
    return base + 2 * above / (area + math.sqrt(max(area**2 + 2 * growth * above, 0.0)))


@inlined
def _spill(tank: Record, level: float) -> tuple[float, float]:
    """The flow over the weir and over the rim, and its growth with level."""
    if level <= tank.crest:
        return 0.0, 0.0
    over_weir, over_rim = level - tank.crest, max(level - tank.top, 0.0)
    weir, rim = tank.weir_factor * math.sqrt(over_weir), tank.rim_factor * math.sqrt(over_rim)
    return weir * over_weir + rim * over_rim, 1.5 * (weir + rim)


@inlined
def _air_volume(tank: Record, state: Record, tables: Vector) -> float:
    room = state.area_ratio * _area_and_volume(tank, tables, tank.top)[1]
    return float(max(room - state.volume, 1e-6 * room))


@inlined
def _travel(tank: Record, x: Vector, inflow: float, dt: float) -> float:
    """A gallery hands its inflow down a chain of cells, which delays it and loses none."""
    share = min(dt * GALLERY_CELLS / tank.travel_time, 1.0)
    for i in range(tank.cells, tank.cells + GALLERY_CELLS):
        leaving = inflow if dt == math.inf else x[i]
        x[i] += share * (inflow - x[i])
        inflow = leaving
    return inflow


@compiled
def prepare_storage(
    tank: Record, link: Record, site: Record, x: Vector, tables: Vector, dt: float
) -> None:
    state = storage_state(x, tank.state)
    tank.arriving = state.inflow if tank.cells == NONE else _travel(tank, x, state.inflow, dt)
    state.level = max(state.level, tank.bottom)
    area, volume = _area_and_volume(tank, tables, state.level)
    tank.area, state.volume = state.area_ratio * area, state.area_ratio * volume
    state.spill, tank.spill_slope = _spill(tank, state.level)
    into = tank.inflow_loss * max(state.inflow_loss_ratio, 0.0)
    out_of = tank.outflow_loss * max(state.outflow_loss_ratio, 0.0)

    if dt == math.inf:
        set_law(link, state.flow, state.level, 0.0, into, out_of)
        if not tank.holds_level:
            link.flow = link.lowest = link.highest = -tank.arriving
        return

    head, stiffness = state.level, 1.0 if state.air_drawn <= 0 else 0.0
    if tank.polytropic_exponent > 0:
        weight, air = (
            site_state(x, site.state).density * site.gravity,
            _air_volume(tank, state, tables),
        )
        pressure = state.air_constant / air**tank.polytropic_exponent
        head += (pressure - site.atmosphere) / weight
        stiffness *= 1 + tank.polytropic_exponent * pressure * tank.area / (weight * air)
    rise = stiffness * dt / (tank.area + dt * tank.spill_slope)
    inertia = tank.inertia / dt
    head += rise * (0.5 * state.flow + tank.arriving - state.spill) - inertia * state.flow
    set_law(link, state.flow, head, 0.5 * rise + inertia, into, out_of)


@compiled
def finish_storage(
    tank: Record, link: Record, site: Record, x: Vector, tables: Vector, head: float, dt: float
) -> None:
    state = storage_state(x, tank.state)
    if dt == math.inf:
        _settle(tank, state, link, site, x, tables, head)
        return
    gained = dt * (0.5 * (state.flow + link.flow) + tank.arriving - state.spill)
    kept = gained * tank.area / (tank.area + dt * tank.spill_slope)
    volume = state.volume - max(state.air_drawn, 0.0) + kept
    state.flow, state.spill = link.flow, state.spill + (gained - kept) / dt
    state.volume, state.air_drawn = max(volume, 0.0), max(-volume, 0.0)
    state.level = _level(tank, tables, state.volume / state.area_ratio)
    if tank.polytropic_exponent > 0:
        pressure = state.air_constant / _air_volume(tank, state, tables) ** tank.polytropic_exponent
        state.air_pressure = pressure - site.atmosphere


@compiled
def _settle(
    tank: Record, state: Record, link: Record, site: Record, x: Vector, tables: Vector, head: float
) -> None:
    state.flow, state.air_drawn = link.flow, 0.0
    if tank.polytropic_exponent > 0:
        weight = site_state(x, site.state).density * site.gravity
        state.air_pressure = weight * (head - state.level)
        compressed = _air_volume(tank, state, tables) ** tank.polytropic_exponent
        state.air_constant = (state.air_pressure + site.atmosphere) * compressed
    elif not tank.holds_level:
        state.level = head - (link.forward if link.flow > 0 else link.reverse) * link.flow * abs(
            link.flow
        )
        state.volume = state.area_ratio * _area_and_volume(tank, tables, state.level)[1]
    elif tank.balances:
        state.inflow = state.spill - link.flow
