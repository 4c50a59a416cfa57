"""Advance an ensemble by any number of steps. One infinitely long step gives the steady state."""

import math

from hydrotwin_solvers.hydraulics.kernel.air_valves import (
    finish_air_valve,
    linearise_air_valve,
    prepare_air_valve,
)
from hydrotwin_solvers.hydraulics.kernel.gates import (
    finish_gate,
    move_gate,
    move_relief_valve,
    prepare_gate,
)
from hydrotwin_solvers.hydraulics.kernel.governors import opening_target
from hydrotwin_solvers.hydraulics.kernel.losses import finish_loss, prepare_loss
from hydrotwin_solvers.hydraulics.kernel.machines import (
    finish_machine,
    linearise_chart,
    move_runner,
    prepare_machine,
)
from hydrotwin_solvers.hydraulics.kernel.nodes import (
    correct,
    finish_node,
    head_across,
    linearise,
    prepare_node,
    switch_cavities,
)
from hydrotwin_solvers.hydraulics.kernel.pipes import finish_pipe, prepare_pipe
from hydrotwin_solvers.hydraulics.kernel.records import (
    NONE,
    SET_ABOVE,
    Inputs,
    Network,
    Outputs,
    Vector,
    gate_state,
    site_state,
)
from hydrotwin_solvers.hydraulics.kernel.rotors import finish_rotors, turn_rotors
from hydrotwin_solvers.hydraulics.kernel.storages import finish_storage, prepare_storage
from hydrotwin_solvers.hydraulics.kernel.waves import widen_envelope
from hydrotwin_solvers.jit import inlined, kernel

# Metres of head by which a link may miss its law.
_TOLERANCE = 1e-6
_STEADY_TOLERANCE = 1e-9
_MOST_ITERATIONS = 200
_WARY_AFTER = 5


@kernel
def advance(
    net: Network,
    states: Vector,
    inputs: Inputs,
    outputs: Outputs,
    first: int,
    steps: int,
    dt: float,
) -> None:
    for member in range(len(states)):
        _advance_member(net, states[member], member, inputs, outputs, first, steps, dt)


@inlined
def _advance_member(
    net: Network,
    x: Vector,
    member: int,
    inputs: Inputs,
    outputs: Outputs,
    first: int,
    steps: int,
    dt: float,
) -> None:
    size = len(net.spare)
    old, new = x[:size], net.spare[:size]
    for i in range(len(inputs.series)):
        inputs.series[i].cursor = NONE
    command = 0
    for step in range(steps):
        while command < len(inputs.commands) and inputs.commands[command].step <= first + step:
            if inputs.commands[command].step == first + step:
                x[inputs.commands[command].slot] = inputs.commands[command].value
            command += 1
        _follow_series(inputs, x, first + step, dt)
        for i in range(len(inputs.ramp_slots)):
            slot, target = inputs.ramp_slots[i], inputs.ramp_targets[member, i]
            gradual = x[slot] > SET_ABOVE and target > SET_ABOVE and step < steps - 1
            x[slot] = x[slot] + (target - x[slot]) / (steps - step) if gradual else target

        _prepare(net, x, old, new, dt)
        if not _solve(net, x, dt):
            site_state(x, net.site[0].state).unconverged_steps += 1
        _finish(net, x, new, dt)
        old, new = new, old

        for i in range(len(outputs.traced_slots)):
            slot = outputs.traced_slots[i]
            outputs.trace[member, step, i] = old[slot] if slot < size else x[slot]
        if member < len(outputs.highest):
            widen_envelope(old, outputs.highest[member], outputs.lowest[member])
    if steps % 2:
        for i in range(size):
            new[i] = old[i]


@inlined
def _follow_series(inputs: Inputs, x: Vector, step: int, dt: float) -> None:
    t = (step + 1) * dt
    for i in range(len(inputs.series)):
        series = inputs.series[i]
        if step >= series.until:
            continue
        row = series.cursor
        if row == NONE:
            row, above = series.first, series.last + 1
            while above - row > 1:
                middle = (row + above) // 2
                row, above = (middle, above) if inputs.times[middle] < t else (row, middle)
        while row < series.last and inputs.times[row + 1] <= t:
            row += 1
        series.cursor, value = row, inputs.values[row]
        if row < series.last and t > inputs.times[row]:
            share = (t - inputs.times[row]) / (inputs.times[row + 1] - inputs.times[row])
            value += share * (inputs.values[row + 1] - value)
        x[series.slot] = value


@inlined
def _prepare(net: Network, x: Vector, old: Vector, new: Vector, dt: float) -> None:
    """Move what moves, carry the waves, and give each link its law for this step."""
    site, links, tables = net.site[0], net.links, net.tables
    for i in range(len(net.nodes)):
        prepare_node(net.nodes[i], x, dt)
    for i in range(len(net.pipes)):
        prepare_pipe(net, net.pipes[i], x, old, new, dt)
    for i in range(len(net.losses)):
        prepare_loss(net.losses[i], links[net.losses[i].link], x)
    for i in range(len(net.storages)):
        prepare_storage(net.storages[i], links[net.storages[i].link], site, x, tables, dt)
    for i in range(len(net.air_valves)):
        prepare_air_valve(net.air_valves[i], links[net.air_valves[i].link], x, dt)
    for i in range(len(net.gates)):
        gate = net.gates[i]
        state = gate_state(x, gate.state)
        if gate.tied_to != NONE:
            passage = move_relief_valve(gate, x, tables, dt)
        elif gate.machine == NONE:
            passage = move_gate(gate, x, tables, state.target, dt)
        else:
            machine = net.machines[gate.machine]
            target = opening_target(machine, gate, net.governors, site, x, dt)
            passage = move_gate(gate, x, tables, target, dt)
            passage *= move_runner(machine, x, tables, state.opening, dt)
        prepare_gate(gate, links[gate.link], x, passage)
    if len(net.machines):
        turn_rotors(net.machines, net.gates, site, x, dt)
    for i in range(len(net.machines)):
        gate = net.gates[net.machines[i].gate]
        prepare_machine(net.machines[i], gate, links[gate.link], x)


@inlined
def _solve(net: Network, x: Vector, dt: float) -> bool:
    tolerance = _STEADY_TOLERANCE if dt == math.inf else _TOLERANCE
    balanced = False
    for iteration in range(_MOST_ITERATIONS):
        for i in range(len(net.machines)):
            if net.machines[i].chart != NONE:
                gate = net.gates[net.machines[i].gate]
                linearise_chart(net.machines[i], gate, net.links[gate.link], x, net.tables)
        for i in range(len(net.air_valves)):
            valve = net.air_valves[i]
            linearise_air_valve(valve, net.links[valve.link], net.site[0], x, dt)
        misfit = linearise(net.nodes, net.links, net.edges)
        if not misfit < math.inf:
            return False
        if balanced and misfit < tolerance:
            if dt == math.inf or not switch_cavities(net.nodes, x, dt):
                return True
            balanced = False
        else:
            balanced = correct(net.nodes, net.links, net.edges, net.fills, iteration > _WARY_AFTER)
    return False


@inlined
def _finish(net: Network, x: Vector, new: Vector, dt: float) -> None:
    """Write the solution into the state."""
    site, nodes, links, tables = net.site[0], net.nodes, net.links, net.tables
    for i in range(len(nodes)):
        finish_node(nodes[i], x, dt)
    for i in range(len(net.pipes)):
        finish_pipe(net, net.pipes[i], x, new)
    for i in range(len(net.losses)):
        finish_loss(net.losses[i], links[net.losses[i].link], nodes, x)
    for i in range(len(net.storages)):
        link = links[net.storages[i].link]
        finish_storage(net.storages[i], link, site, x, tables, nodes[link.start].head, dt)
    for i in range(len(net.air_valves)):
        link = links[net.air_valves[i].link]
        finish_air_valve(net.air_valves[i], link, site, x, nodes[link.start].head, dt)
    for i in range(len(net.gates)):
        link = links[net.gates[i].link]
        finish_gate(net.gates[i], link, x, head_across(nodes, link))
    for i in range(len(net.machines)):
        finish_machine(net.machines[i], net.gates[net.machines[i].gate], site, x, tables, dt)
    if len(net.machines):
        finish_rotors(net.machines, x, dt)
