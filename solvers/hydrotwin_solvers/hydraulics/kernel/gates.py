"""Valves, needles and guide vanes: how they move, and Q = passage · Q_rated · √(H / H_rated)."""

from hydrotwin_solvers.hydraulics.kernel.nodes import set_law
from hydrotwin_solvers.hydraulics.kernel.records import (
    FOLLOW,
    NONE,
    SET_ABOVE,
    Record,
    Vector,
    gate_state,
)
from hydrotwin_solvers.hydraulics.kernel.tables import cell, clamp, find_row, interpolate
from hydrotwin_solvers.jit import compiled, inlined

SHUT = 1e-9


@compiled
def _stroke(gate: Record, tables: Vector, opening: float, target: float, dt: float) -> float:
    """The opening after `dt` on its way to a target.

    A row of `closing_rates` holds an opening and the rate of closing above it.
    """
    if target >= opening or gate.closing_rates == NONE:
        return float(min(target, opening + gate.opening_rate * dt))
    row = find_row(tables, gate.closing_rates, 0, opening)
    while row >= 0 and dt > 0:
        corner, rate = (
            cell(tables, gate.closing_rates, row, 0),
            cell(tables, gate.closing_rates, row, 1),
        )
        spent = min(dt, (opening - corner) / rate)
        opening, dt, row = opening - rate * spent, dt - spent, row - 1
    return max(opening, target) if row >= 0 or dt <= 0 else target


@inlined
def _passage(gate: Record, state: Record, tables: Vector, opening: float) -> float:
    # Two shapes that vanish at the ends let the curve be learnt.
    share = interpolate(tables, gate.flow_curve, opening)
    bulge = 4 * share * (1 - min(share, 1.0))
    return float(share + bulge * (state.curve_bend + state.curve_twist * (2 * share - 1)))


@compiled
def move_gate(gate: Record, x: Vector, tables: Vector, target: float, dt: float) -> float:
    """Follow the inputs, or stroke towards `target`. Returns the share of rated flow it passes."""
    state = gate_state(x, gate.state)
    follows, before = state.control == FOLLOW, state.opening
    if gate.needles == 1:
        moved = state.opening_demand if follows else _stroke(gate, tables, before, target, dt)
        state.opening = clamp(moved, 0.0, 1.0)
        passage = _passage(gate, state, tables, state.opening)
    else:
        # The needles' positions are followed by their demands.
        state.opening = passage = 0.0
        for i in range(gate.needle_state, gate.needle_state + gate.needles):
            own = x[i + gate.needles]
            demand = own if own > SET_ABOVE else state.opening_demand
            x[i] = clamp(demand if follows else _stroke(gate, tables, x[i], target, dt), 0.0, 1.0)
            state.opening += x[i] / gate.needles
            passage += _passage(gate, state, tables, x[i]) / gate.needles
    state.travel = state.opening - before
    return passage


@inlined
def move_relief_valve(gate: Record, x: Vector, tables: Vector, dt: float) -> float:
    """Its dashpot passes on the unit's stroke, less what bleeds away at its own closing rate."""
    state = gate_state(x, gate.state)
    moved = state.opening - gate_state(x, gate.tied_to).travel - gate.opening_rate * dt
    state.opening = clamp(
        state.opening_demand if state.opening_demand > SET_ABOVE else moved, 0.0, 1.0
    )
    return _passage(gate, state, tables, state.opening)


@compiled
def prepare_gate(gate: Record, link: Record, x: Vector, passage: float) -> None:
    state = gate_state(x, gate.state)
    passage *= state.discharge_ratio
    if passage < SHUT:
        set_law(link, 0.0, 0.0, 0.0, 0.0, 0.0)
        link.lowest = link.highest = state.passage = 0.0
        return
    # Scaling the last flow with the passage starts the iteration close, however fast it moved.
    guess = state.flow * min(passage / state.passage, 2.0) if state.passage > 0 else 0.0
    loss = gate.rated_head / (passage * gate.rated_flow) ** 2
    set_law(link, guess, gate.elevation, 0.0, loss, loss)
    if gate.one_way:
        link.lowest, link.flow = 0.0, max(guess, 0.0)
    state.passage = passage


@inlined
def finish_gate(gate: Record, link: Record, x: Vector, across: float) -> None:
    state = gate_state(x, gate.state)
    state.flow, state.net_head = link.flow, across - gate.elevation
