"""A pipe's part in a step. An elastic pipe carries waves; a short one is a rigid column."""

import math

from hydrotwin_solvers.hydraulics.kernel.friction import apply_shear, damp_wall, darcy_factor
from hydrotwin_solvers.hydraulics.kernel.nodes import set_law
from hydrotwin_solvers.hydraulics.kernel.records import (
    NONE,
    SHEAR_TERMS,
    Network,
    Record,
    Vector,
    pipe_state,
    storage_state,
)
from hydrotwin_solvers.hydraulics.kernel.sinks import first_wet, leak_share, open_sinks
from hydrotwin_solvers.hydraulics.kernel.waves import (
    arriving,
    step_fitted,
    step_general,
    step_interpolated,
)
from hydrotwin_solvers.jit import compiled, inlined


@inlined
def prepare_pipe(
    net: Network, pipe: Record, x: Vector, old: Vector, new: Vector, dt: float
) -> None:
    site, state = net.site[0], pipe_state(x, pipe.state)
    if pipe.basin != NONE:
        _follow_surface(pipe, state, storage_state(x, pipe.basin).level, net.elevation, old)
    first, last = pipe.first + first_wet(pipe, state), pipe.first + pipe.reaches
    had_sinks = state.leak_flow != 0 or state.cavity_volume != 0
    state.leak_flow = 0.0
    if state.leak_area != 0:
        _leak_at_end(pipe, state, net.nodes[pipe.start], 0, net.elevation[first], site.gravity)
        _leak_at_end(
            pipe, state, net.nodes[pipe.end], pipe.reaches, net.elevation[last], site.gravity
        )
    through = old[site.points + (first + last) // 2]
    friction = state.friction_ratio * darcy_factor(pipe, through, site.viscosity)
    if pipe.link == NONE:
        _carry_waves(net, pipe, x, old, new, max(friction, 0.0), had_sinks, dt)
        return
    # H_start − H_end = (L/gA)·dQ/dt + R·Q|Q|, by backward Euler, which cannot ring.
    resistance = max(state.inlet_loss + friction * _total(net.resistance[first:last]), 0.0)
    inertia = pipe.inertia / dt
    set_law(net.links[pipe.link], through, -inertia * through, inertia, resistance, resistance)


@inlined
def _carry_waves(
    net: Network,
    pipe: Record,
    x: Vector,
    old: Vector,
    new: Vector,
    friction: float,
    had_sinks: bool,
    dt: float,
) -> None:
    points, state = net.site[0].points, pipe_state(x, pipe.state)
    first, end = pipe.first + first_wet(pipe, state), pipe.first + pipe.reaches + 1
    head, flow = old[first:end], old[points + first : points + end]
    new_head, new_flow = new[first:end], new[points + first : points + end]
    sink = x[2 * points + first : 2 * points + end]
    impedances, resistances = net.impedance[first:end], net.resistance[first:end]
    # No wave may cross more than one reach in a step.
    scale = min(state.wave_speed_ratio, pipe.reach_time / dt)
    courant = scale * dt / pipe.reach_time
    friction *= courant

    if state.wall_damping > 0:
        damp_wall(flow, sink, new_flow, state.wall_damping * courant**2 / dt)
    if pipe.shear_state != NONE:
        every = old[points + pipe.first : points + end]
        memory = x[pipe.shear_state : pipe.shear_state + (SHEAR_TERMS + 1) * len(every)]
        scratch = new[points + pipe.first : points + end]
        apply_shear(every, scratch, memory, net.tables, pipe.shear_terms, state.shear_decay, dt)

    floor = pipe.highest_vapour_head
    impedance, resistance = scale * impedances[0], friction * resistances[0]
    if had_sinks or not pipe.uniform:
        below = step_general(
            head,
            flow,
            sink,
            new_head,
            new_flow,
            impedances,
            resistances,
            scale,
            friction,
            courant,
            floor,
        )
    elif courant > 1 - 1e-9:
        below = step_fitted(head, flow, new_head, new_flow, impedance, resistance, floor)
    else:
        below = step_interpolated(
            head, flow, new_head, new_flow, impedance, resistance, courant, floor
        )

    n = len(head) - 1
    pipe.minus = arriving(
        head[0], head[1], -flow[0], -flow[1] - sink[1], impedance, resistance, courant
    )
    pipe.minus_impedance = impedance + max(state.inlet_loss * abs(flow[0]), -0.5 * impedance)
    pipe.plus_impedance = scale * impedances[n - 1]
    resistance = friction * resistances[n - 1]
    pipe.plus = arriving(
        head[n], head[n - 1], flow[n], flow[n - 1], pipe.plus_impedance, resistance, courant
    )
    _feed(net.nodes[pipe.start], pipe.minus, 1 / pipe.minus_impedance)
    _feed(net.nodes[pipe.end], pipe.plus, 1 / pipe.plus_impedance)

    if below > 0 or had_sinks or state.leak_area != 0:
        start = pipe.first
        open_sinks(
            pipe,
            state,
            new[start:end],
            new[points + start : points + end],
            x[2 * points + start : 2 * points + end],
            x[3 * points + start : 3 * points + end],
            net.impedance[start:end],
            net.elevation[start:end],
            net.vapour_head[start:end],
            scale,
            net.site[0].gravity,
            dt,
        )


@inlined
def finish_pipe(net: Network, pipe: Record, x: Vector, new: Vector) -> None:
    points, state = net.site[0].points, pipe_state(x, pipe.state)
    first, last = pipe.first + first_wet(pipe, state), pipe.first + pipe.reaches
    start, end = net.nodes[pipe.start], net.nodes[pipe.end]
    if pipe.link == NONE:
        entering = (start.head - pipe.minus) / pipe.minus_impedance
        new[points + first], new[first] = entering, start.head
        if state.inlet_loss != 0:
            new[first] -= state.inlet_loss * entering * abs(entering)
        new[points + last], new[last] = (pipe.plus - end.head) / pipe.plus_impedance, end.head
    else:
        flow = net.links[pipe.link].flow
        inlet = start.head - state.inlet_loss * flow * abs(flow)
        _fill_column(net.resistance[first:last], new[first : last + 1], inlet, end.head)
        for i in range(first, last + 1):
            new[points + i] = flow
        state.cavity_volume = 0.0
    if pipe.basin != NONE:
        for i in range(pipe.first, first):
            new[i], new[points + i] = net.elevation[i], new[points + first]


@inlined
def _feed(node: Record, head: float, admittance: float) -> None:
    """Join a node to a head through an admittance."""
    node.supply += head * admittance
    node.admittance += admittance


@compiled
def _total(values: Vector) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@compiled
def _fill_column(resistance: Vector, head: Vector, inlet: float, outlet: float) -> None:
    total, passed = _total(resistance), 0.0
    for i in range(len(resistance)):
        head[i] = inlet + (outlet - inlet) * passed / total
        passed += resistance[i]
    head[len(resistance)] = outlet


@compiled
def _leak_at_end(
    pipe: Record, state: Record, node: Record, point: int, elevation: float, gravity: float
) -> None:
    pressure_head = node.head - elevation
    if pressure_head > 0.01:
        flow = state.leak_area * leak_share(pipe, state, point)
        flow *= math.sqrt(2 * gravity * pressure_head)
        _feed(node, elevation, flow / pressure_head)
        state.leak_flow += flow


@compiled
def _follow_surface(
    pipe: Record, state: Record, level: float, elevation: Vector, head: Vector
) -> None:
    """In a pipe that drains, the column starts at the first point under the basin's level."""
    before, wet = first_wet(pipe, state), 0
    while wet < pipe.reaches - 1 and elevation[pipe.first + wet] > level:
        wet += 1
    for i in range(wet, before):
        head[pipe.first + i] = head[pipe.first + before]
    state.first_wet = wet
