"""Heads at the nodes and flows in the links between them, by Newton's method.

Elastic pipes bring each node a flow of supply − admittance·H. Every other device is a link whose
head depends on its flow. Linearising the links leaves a conductance network, which is eliminated
in the order of the nodes without a subtraction, so any spread of conductances is harmless.
"""

import math

from hydrotwin_solvers.hydraulics.kernel.records import (
    NONE,
    Record,
    Records,
    Vector,
    node_state,
    reservoir_state,
)
from hydrotwin_solvers.hydraulics.kernel.tables import clamp
from hydrotwin_solvers.jit import compiled, inlined

# Keeps the head of a node that shut valves have cut off.
_HOLD = 1e-12
_PINNED = 1e30
_LEAST_SLOPE = 1e-7
FREE, AT_LEVEL, AT_VAPOUR, COLLAPSED = 0, 1, 2, 3


@inlined
def set_law(
    link: Record, flow: float, head: float, linear: float, forward: float, reverse: float
) -> None:
    """Give a link its law for this step, and the flow to start from."""
    link.flow, link.head, link.linear = flow, head, linear
    link.forward, link.reverse = forward, reverse
    link.lowest, link.highest = -math.inf, math.inf
    link.stiffening, link.last_change = 1.0, 0.0


@inlined
def head_across(nodes: Records, link: Record) -> float:
    far = nodes[link.end].head if link.end != NONE else 0.0
    return float(nodes[link.start].head - far)


@inlined
def prepare_node(node: Record, x: Vector, dt: float) -> None:
    state = node_state(x, node.state)
    node.admittance = _HOLD + node.compliance / dt
    node.supply = node.admittance * state.head
    node.head, node.pinned = state.head, FREE
    if node.reservoir != NONE:
        node.head, node.pinned = reservoir_state(x, node.reservoir).level, AT_LEVEL
    elif state.cavity_volume > 0:
        node.head, node.pinned = node.vapour_head, AT_VAPOUR


@inlined
def finish_node(node: Record, x: Vector, dt: float) -> None:
    state = node_state(x, node.state)
    state.head = node.head
    if node.pinned == AT_VAPOUR:
        state.cavity_volume = max(state.cavity_volume - dt * node.inflow, 0.0)
    else:
        state.cavity_volume = 0.0
    if node.reservoir != NONE:
        reservoir_state(x, node.reservoir).flow = -node.inflow


@compiled
def linearise(nodes: Records, links: Records, edges: Records) -> float:
    """Build the conductance network at the present guess. Returns the worst misfit, in metres."""
    for i in range(len(nodes)):
        node = nodes[i]
        node.inflow = node.supply - node.admittance * node.head
        node.ground = _PINNED if AT_LEVEL <= node.pinned <= AT_VAPOUR else node.admittance
        node.change = 0.0
    for i in range(len(edges)):
        edges[i].conductance = 0.0
    worst = 0.0
    for i in range(len(links)):
        link = links[i]
        flow = link.flow
        loss = link.forward if flow >= 0 else link.reverse
        residual = head_across(nodes, link) - link.head - flow * (link.linear + loss * abs(flow))
        if flow >= link.highest if residual > 0 else flow <= link.lowest:
            link.conductance = link.residual = 0.0
        else:
            slope = link.linear + 2 * loss * abs(flow)
            # A square law has no slope at rest; this is its chord to the flow that would result.
            if slope**2 < loss * abs(residual):
                slope = math.sqrt(loss * abs(residual))
            link.conductance = 1 / (link.stiffening * max(slope, _LEAST_SLOPE))
            link.residual = residual
            worst = worst if abs(residual) <= worst else abs(residual)
        start = nodes[link.start]
        start.inflow -= flow
        start.change -= link.conductance * link.residual
        if link.end == NONE:
            start.ground += link.conductance
        else:
            nodes[link.end].inflow += flow
            nodes[link.end].change += link.conductance * link.residual
            edges[link.edge].conductance += link.conductance
    return worst


@compiled
def correct(nodes: Records, links: Records, edges: Records, fills: Records, wary: bool) -> bool:
    """Take one Newton step. Returns whether it kept the balance of water at every node."""
    for i in range(len(nodes)):
        node = nodes[i]
        node.change += node.inflow
        total = node.ground
        for e in range(node.first_edge, node.end_edge):
            total += edges[e].conductance
        node.pivot = 1 / total
        for e in range(node.first_edge, node.end_edge):
            share, far = edges[e].conductance * node.pivot, nodes[edges[e].far_node]
            far.ground += share * node.ground
            far.change += share * node.change
        for f in range(node.first_fill, node.end_fill):
            through = edges[fills[f].one].conductance * edges[fills[f].other].conductance
            edges[fills[f].result].conductance += through * node.pivot
    for i in range(len(nodes) - 1, -1, -1):
        node = nodes[i]
        for e in range(node.first_edge, node.end_edge):
            node.change += edges[e].conductance * nodes[edges[e].far_node].change
        node.change *= node.pivot
        node.head += node.change

    balanced = True
    for i in range(len(links)):
        link = links[i]
        far_change = nodes[link.end].change if link.end != NONE else 0.0
        change = link.conductance * (link.residual + nodes[link.start].change - far_change)
        wanted = link.flow + change
        link.flow = clamp(wanted, link.lowest, link.highest)
        balanced &= link.flow == wanted
        # A flow that swings to and fro has its solution between: close in on it.
        if wary:
            swung = change * link.last_change < 0
            link.stiffening = 2 * link.stiffening if swung else max(1.0, 0.75 * link.stiffening)
        link.last_change = change
    return balanced


@compiled
def switch_cavities(nodes: Records, x: Vector, dt: float) -> bool:
    """Open and close vapour cavities at the nodes. Returns whether any changed."""
    switched = False
    for i in range(len(nodes)):
        node = nodes[i]
        if node.pinned == FREE and node.head < node.vapour_head:
            node.head, node.pinned, switched = node.vapour_head, AT_VAPOUR, True
        elif node.pinned == AT_VAPOUR:
            volume = node_state(x, node.state).cavity_volume
            if dt * node.inflow > volume:
                node.supply -= volume / dt
                node.pinned, switched = COLLAPSED, True
    return switched
