"""Water that leaves a pipe between its ends: through a leak, or by making room for vapour."""

import math

from hydrotwin_solvers.hydraulics.kernel.records import NONE, Record, Vector
from hydrotwin_solvers.hydraulics.kernel.tables import clamp
from hydrotwin_solvers.jit import compiled, inlined


@inlined
def first_wet(pipe: Record, state: Record) -> int:
    """The point at which the water starts. Whatever a state holds, it lies on the pipe."""
    return int(state.first_wet) if pipe.basin != NONE and 0 < state.first_wet < pipe.reaches else 0


@inlined
def leak_share(pipe: Record, state: Record, point: int) -> float:
    """A leak is shared by the two nearest points, so that its position is continuous."""
    place = clamp(state.leak_position / pipe.spacing, 0.0, float(pipe.reaches))
    return max(0.0, 1 - abs(place - point))


@compiled
def open_sinks(
    pipe: Record,
    state: Record,
    head: Vector,
    flow: Vector,
    sink: Vector,
    cavity: Vector,
    impedance: Vector,
    elevation: Vector,
    vapour_head: Vector,
    impedance_scale: float,
    gravity: float,
    dt: float,
) -> None:
    """Correct the new heads and flows, which were computed as if nothing left.

    A sink s lowers the head by Z·s, with Z the two reaches' impedances in parallel. A leak takes
    s = area·√(2g(H − z)). A cavity holds the head at vapour until its volume is used up.
    """
    total = 0.0
    for i in range(first_wet(pipe, state) + 1, pipe.reaches):
        orifice = state.leak_area * leak_share(pipe, state, i) if state.leak_area != 0 else 0.0
        sink[i] = 0.0
        if orifice == 0 and cavity[i] <= 0 and head[i] >= vapour_head[i]:
            cavity[i] = 0.0
            continue
        left_share = impedance[i - 1] / (impedance[i - 1] + impedance[i])
        parallel = impedance_scale * impedance[i] * left_share
        taken = 0.0
        if orifice != 0 and head[i] > elevation[i]:
            orifice *= math.sqrt(2 * gravity)
            half = 0.5 * parallel * orifice
            taken = orifice * (math.sqrt(half**2 + head[i] - elevation[i]) - half)
            state.leak_flow += taken
        at_vapour = (head[i] - vapour_head[i]) / parallel
        filling = min(max(cavity[i], 0.0) / dt, at_vapour - taken)
        cavity[i] = max(cavity[i], 0.0) - filling * dt if filling == at_vapour - taken else 0.0
        sink[i] = taken + filling
        head[i] -= parallel * sink[i]
        flow[i] -= left_share * sink[i]
        total += cavity[i]
    state.cavity_volume = total
