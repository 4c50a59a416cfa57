"""What damps the flow in a pipe: steady friction, unsteady shear and a viscoelastic wall."""

import math

from hydrotwin_solvers.hydraulics.kernel.records import SHEAR_TERMS, Record, Vector
from hydrotwin_solvers.hydraulics.kernel.tables import cell
from hydrotwin_solvers.jit import compiled

# Below this the flow is hardly turbulent, and too slow for its friction to matter.
_LEAST_REYNOLDS = 4000.0
# Enough for a retardation time of 1,000 steps.
_MOST_PASSES = 4000.0


@compiled
def darcy_factor(pipe: Record, flow: float, viscosity: float) -> float:
    """With a roughness, Colebrook's 1/√f = −2 log₁₀(k/(3.7D) + 2.51/(Re√f))."""
    if pipe.relative_roughness < 0:
        return float(pipe.friction_factor + pipe.local_friction)
    reynolds = max(4 * abs(flow) / (math.pi * pipe.diameter * viscosity), _LEAST_REYNOLDS)
    root = 8.0
    for _ in range(4):
        root = -2 * math.log10(pipe.relative_roughness / 3.7 + 2.51 * root / reynolds)
    return float(1 / root**2 + pipe.local_friction)


@compiled
def damp_wall(flow: Vector, sink: Vector, scratch: Vector, diffusion: float) -> None:
    """A Kelvin–Voigt wall adds a²τ·∂²Q/∂x² to ∂Q/∂t. `diffusion` is a²τ·Δt/Δx²."""
    passes = int(min(4 * diffusion, _MOST_PASSES)) + 1
    share = min(diffusion / passes, 0.25)
    for _ in range(passes):
        for i in range(len(flow) - 1):
            scratch[i] = flow[i + 1] + sink[i + 1] - flow[i]
        for i in range(len(flow) - 2):
            flow[i + 1] += share * (scratch[i + 1] - scratch[i])


@compiled
def apply_shear(
    flow: Vector,
    change: Vector,
    memory: Vector,
    tables: Vector,
    terms: int,
    decay: float,
    dt: float,
) -> None:
    """Unsteady shear, ∂Q/∂t = −(16ν/D²)·∫W(t − s)·∂Q/∂s ds, for one step.

    W is Vardy and Brown's weighting function as a sum of exponentials, whose rates and weights
    are the table `terms`; `decay` is its rate B*·4ν/D². `memory` holds the last flow at each
    point, and then each term's share of the integral. Each term is integrated exactly over the
    step, so the result converges as the step shrinks. `change` is scratch space.
    """
    points = len(flow)
    for i in range(points):
        change[i], memory[i] = flow[i] - memory[i], flow[i]
    for k in range(SHEAR_TERMS):
        exponent = (cell(tables, terms, k, 0) + decay) * dt
        kept = math.exp(-exponent)
        mean = (1 - kept) / exponent
        weight = cell(tables, terms, k, 1) * dt
        term = memory[(k + 1) * points : (k + 2) * points]
        for i in range(points):
            loss = weight * (mean * term[i] + (1 - mean) / exponent * change[i])
            term[i] = kept * term[i] + mean * change[i]
            flow[i] -= loss
