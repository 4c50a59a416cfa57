"""The method of characteristics inside one pipe. Each loop stands alone so that it vectorises.

Along dx/dt = ±a, with impedance B = a/(gA) and R the resistance over the distance travelled:

    C+:  H = plus  − B·Q,   plus  = H_left  + Q_left ·(B − R|Q_left|)
    C−:  H = minus + B·Q,   minus = H_right − Q_right·(B − R|Q_right|)

Below a Courant number of 1 the feet lie between grid points. Where water leaves a point, through
a leak or into a cavity, `flow` is what goes on downstream and `flow + sink` what arrives.
The loops return how many points fell below `floor`.
"""

from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.jit import compiled, inlined


@inlined
def carried(flow: float, impedance: float, resistance: float) -> float:
    return flow * (impedance - resistance * abs(flow))


@compiled
def step_fitted(
    head: Vector,
    flow: Vector,
    new_head: Vector,
    new_flow: Vector,
    impedance: float,
    resistance: float,
    floor: float,
) -> int:
    """A uniform pipe at a Courant number of 1."""
    below, half_admittance = 0, 0.5 / impedance
    for i in range(len(head) - 2):
        plus = head[i] + carried(flow[i], impedance, resistance)
        minus = head[i + 2] - carried(flow[i + 2], impedance, resistance)
        middle = 0.5 * (plus + minus)
        new_head[i + 1] = middle
        new_flow[i + 1] = half_admittance * (plus - minus)
        below += middle < floor
    return below


@compiled
def step_interpolated(
    head: Vector,
    flow: Vector,
    new_head: Vector,
    new_flow: Vector,
    impedance: float,
    resistance: float,
    courant: float,
    floor: float,
) -> int:
    """A uniform pipe at any Courant number."""
    below, half_admittance = 0, 0.5 / impedance
    for i in range(len(head) - 2):
        own_head, own_flow = (1 - courant) * head[i + 1], (1 - courant) * flow[i + 1]
        plus = own_head + courant * head[i]
        plus += carried(own_flow + courant * flow[i], impedance, resistance)
        minus = own_head + courant * head[i + 2]
        minus -= carried(own_flow + courant * flow[i + 2], impedance, resistance)
        middle = 0.5 * (plus + minus)
        new_head[i + 1] = middle
        new_flow[i + 1] = half_admittance * (plus - minus)
        below += middle < floor
    return below


@inlined
def arriving(
    own_head: float,
    far_head: float,
    own_flow: float,
    far_flow: float,
    impedance: float,
    resistance: float,
    courant: float,
) -> float:
    """`plus`; or `minus`, if the flows are given with their signs reversed."""
    flow = own_flow + courant * (far_flow - own_flow)
    return own_head + courant * (far_head - own_head) + carried(flow, impedance, resistance)


@compiled
def step_general(
    head: Vector,
    flow: Vector,
    sink: Vector,
    new_head: Vector,
    new_flow: Vector,
    impedance: Vector,
    resistance: Vector,
    impedance_scale: float,
    resistance_scale: float,
    courant: float,
    floor: float,
) -> int:
    """A pipe that tapers or has sinks."""
    below = 0
    for i in range(len(head) - 2):
        left, right = impedance_scale * impedance[i], impedance_scale * impedance[i + 1]
        left_loss, right_loss = (
            resistance_scale * resistance[i],
            resistance_scale * resistance[i + 1],
        )
        here, leaving = head[i + 1], flow[i + 1]
        plus = arriving(here, head[i], leaving + sink[i + 1], flow[i], left, left_loss, courant)
        beyond = flow[i + 2] + sink[i + 2]
        minus = arriving(here, head[i + 2], -leaving, -beyond, right, right_loss, courant)
        through = (plus - minus) / (left + right)
        middle = plus - left * through
        new_head[i + 1] = middle
        new_flow[i + 1] = through
        below += middle < floor
    return below


@compiled
def widen_envelope(head: Vector, highest: Vector, lowest: Vector) -> None:
    for i in range(len(highest)):
        here, high, low = head[i], highest[i], lowest[i]
        highest[i] = here if here > high else high
        lowest[i] = here if here < low else low
