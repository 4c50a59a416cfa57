"""Head and torque of a turbine or pump.

In shares of the rated point: speed α, head h, torque β, and u = Q/(passage·Q_rated), which stays
finite as the guide vanes shut. A turbine that is estimated from its rated point has

    h = (1 − σ)·u|u| + σ·α²                    σ is `speed_head`, and zero for a Pelton unit
    β = T(passage)·u·(a·u − b·α) − m·α|α|      a, b, m: `flow_torque`, `speed_torque`, `windage`

Reverse flow only brakes it, with α in place of the bracket.
Any other machine has a chart in polar form over the angle θ = atan2(α, u):

    h = WH·(α² + u²),   β = passage·WB·(α² + u²)

A pump counts flow, head and torque as it delivers them; `sense` is −1 for it.
"""

import math

from hydrotwin_solvers.hydraulics.kernel.records import (
    CHART_ANGLES,
    NONE,
    SET_ABOVE,
    Record,
    Vector,
    gate_state,
    machine_state,
    site_state,
)
from hydrotwin_solvers.hydraulics.kernel.tables import cell, clamp, interpolate, locate
from hydrotwin_solvers.jit import compiled, inlined

# Past the critical speed ratio, this share of the torque is lost within this much of the ratio.
# Gletsch-Oberwald fell from 0.85 to 0.6 between 230 m and 220 m (Decaix et al. 2021).
_CLIFF_LOSS = 0.29
_CLIFF_WIDTH = 0.0225
# Estimates for blades off their cam: flow gained per blade stroke, torque lost per its square.
_OFF_CAM_FLOW = 0.5
_OFF_CAM_LOSS = 0.5


@inlined
def _towards(position: float, target: float, rate: float, dt: float) -> float:
    return position + clamp(clamp(target, 0.0, 1.0) - position, -rate * dt, rate * dt)


@compiled
def move_runner(machine: Record, x: Vector, tables: Vector, opening: float, dt: float) -> float:
    """Move the deflector or the blades. Returns what the blades do to the passage."""
    state = machine_state(x, machine.state)
    if machine.deflector_rate > 0:
        state.deflector = _towards(
            state.deflector, state.deflector_demand, machine.deflector_rate, dt
        )
    if machine.cam == NONE:
        return 1.0
    on_cam = interpolate(tables, machine.cam, opening)
    wanted = state.blade_demand if state.blade_demand > SET_ABOVE else on_cam
    state.blade = _towards(state.blade, wanted, machine.blade_rate, dt)
    return float(1.0 if machine.chart != NONE else 1 + _OFF_CAM_FLOW * (state.blade - on_cam))


@inlined
def prepare_machine(machine: Record, gate: Record, link: Record, x: Vector) -> None:
    """Add the runner's effect to the law that the guide vanes have set."""
    speed = machine_state(x, machine.state).speed / machine.rated_speed
    if machine.chart == NONE:
        link.head += machine.speed_head * gate.rated_head * speed**2
        link.forward = link.reverse = (1 - machine.speed_head) * link.forward
    elif link.flow == 0 and link.highest > 0:
        # From rest, start on the branch of the chart on which it normally runs.
        link.flow = speed * gate_state(x, gate.state).passage * gate.rated_flow


@compiled
def _chart(
    machine: Record, tables: Vector, opening: float, blade: float, angle: float
) -> tuple[float, float, float, bool]:
    """WH, its slope over the angle, WB, and whether the maker's points reach this far."""
    place = (angle + math.pi) * (CHART_ANGLES / (2 * math.pi))
    k = int(clamp(place, 0.0, CHART_ANGLES - 1.0)) if place == place else 0
    row, row_share = locate(tables, machine.openings, opening)
    sheet, sheet_share = locate(tables, machine.blades, blade)
    head, slope, torque, covered = 0.0, 0.0, 0.0, 0.0
    for i in range(2):
        for j in range(2):
            weight = (sheet_share if i else 1 - sheet_share) * (row_share if j else 1 - row_share)
            if weight > 0:
                curve = (sheet + i) * int(tables[machine.openings]) + row + j
                at = machine.chart + 3 * (curve * (CHART_ANGLES + 1) + k)
                rise = tables[at + 3] - tables[at]
                head += weight * (tables[at] + (place - k) * rise)
                slope += weight * rise * (CHART_ANGLES / (2 * math.pi))
                torque += weight * (
                    tables[at + 1] + (place - k) * (tables[at + 4] - tables[at + 1])
                )
                covered += weight * tables[at + 2]
    return head, slope, torque, covered > 0.5


@compiled
def linearise_chart(machine: Record, gate: Record, link: Record, x: Vector, tables: Vector) -> None:
    vanes, state = gate_state(x, gate.state), machine_state(x, machine.state)
    if vanes.passage == 0:
        return
    capacity = vanes.passage * gate.rated_flow
    speed, flow = state.speed / machine.rated_speed, link.flow / capacity
    shape, shape_slope, _, _ = _chart(
        machine, tables, vanes.opening, state.blade, math.atan2(speed, flow)
    )
    across = machine.sense * gate.rated_head * shape * (speed**2 + flow**2)
    slope = machine.sense * (2 * flow * shape - speed * shape_slope)
    # Where the curve bends back, as in a pump-turbine's S, the pipes' impedance decides.
    link.linear = gate.rated_head / capacity * max(slope, 0.02 * (abs(speed) + abs(flow)) + 1e-3)
    link.head = across - link.linear * link.flow
    link.forward = link.reverse = 0.0


@inlined
def _estimated_torque(
    machine: Record, state: Record, vanes: Record, tables: Vector, speed: float, flow: float
) -> float:
    # Beyond the rated passage, the torque grows in proportion.
    torque = interpolate(tables, machine.torque_curve, vanes.passage)
    torque *= max(
        vanes.passage
        / cell(tables, machine.torque_curve, int(tables[machine.torque_curve]) - 1, 0),
        1.0,
    )
    torque *= flow * (
        machine.flow_torque * flow - machine.speed_torque * speed if flow > 0 else speed
    )
    if machine.cliff_ratio > 0 and flow > 0:
        past = (speed / (flow * machine.cliff_ratio) - 1) / _CLIFF_WIDTH
        torque *= 1 - _CLIFF_LOSS * clamp(past, 0.0, 1.0)
    if machine.cam != NONE:
        off_cam = state.blade - interpolate(tables, machine.cam, vanes.opening)
        torque -= abs(torque) * _OFF_CAM_LOSS * off_cam**2
    return float(torque * (1 - state.deflector) - machine.windage * speed * abs(speed))


@compiled
def finish_machine(
    machine: Record, gate: Record, site: Record, x: Vector, tables: Vector, dt: float
) -> None:
    vanes, state = gate_state(x, gate.state), machine_state(x, machine.state)
    vanes.net_head *= machine.sense
    speed = state.speed / machine.rated_speed
    flow = vanes.flow / (vanes.passage * gate.rated_flow) if vanes.passage > 0 else 0.0
    if machine.chart == NONE:
        torque = _estimated_torque(machine, state, vanes, tables, speed, flow)
    else:
        _, _, shape, covered = _chart(
            machine, tables, vanes.opening, state.blade, math.atan2(speed, flow)
        )
        # Below the first curve of the chart, only the churning of the runner is left.
        churning = max(1 - vanes.opening / cell(tables, machine.openings, 0, 0), 0.0)
        torque = vanes.passage * shape * (speed**2 + flow**2)
        torque -= machine.sense * churning * machine.windage * speed * abs(speed)
        if not covered and vanes.flow != 0 and dt < math.inf:
            state.time_off_chart += dt
    density = site_state(x, site.state).density
    generating = machine.sense * torque * speed > 0
    wear = state.efficiency_ratio if generating else 1 / state.efficiency_ratio
    state.torque = torque * machine.rated_torque * wear * density / site.nominal_density

    shaft, water = state.torque * state.speed, density * site.gravity * vanes.flow * vanes.net_head
    state.efficiency = 0.0
    if shaft * water > 0:
        state.efficiency = shaft / water if generating else water / shaft
