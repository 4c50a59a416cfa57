"""Damping, and convergence as the step halves."""

import cmath
import math

from scipy.optimize import newton

from benchmarks.validation.rigs import (
    G,
    area,
    decay_rate,
    lake,
    outlet,
    period,
    pipe,
    plant,
    rows_of,
    run,
)
from benchmarks.validation.row import Row

ORDER = 5
HEAD, LENGTH, BORE, VELOCITY, VISCOSITY = 300.0, 400.0, 0.1, 0.5, 1.3e-6
STEPS = (0.02, 0.01, 0.005, 0.0025)
QUARTER_WAVE = math.pi * 1000 / (2 * LENGTH)


def closure(step, closing_time, duration=30, **more):
    line = pipe("intake", "end", LENGTH, BORE, **more)
    rig = plant(lake=lake(HEAD), line=line, valve=outlet("end", VELOCITY * area(BORE), HEAD))
    schedule = {"valve.opening": rows_of((0, 1), (closing_time, 0))}
    result = run(rig, duration, ["line.head@end"], schedule, time_step=step)
    return result.times, result.series("line.head@end")


def sheared_mode():
    """The root s of s·√(1 + 4W̃(s)) = iπa/(2L), with Vardy and Brown's W transformed exactly."""
    reynolds = VELOCITY * BORE / VISCOSITY
    decay = reynolds ** math.log10(15.29 / reynolds**0.0567) / 12.86

    def misfit(s):
        transform = 0.5 / cmath.sqrt(s * BORE**2 / (4 * VISCOSITY) + decay)
        return s * cmath.sqrt(1 + 4 * transform) - 1j * QUARTER_WAVE

    return newton(misfit, 1j * QUARTER_WAVE)


def rows():
    mode, source = sheared_mode(), "Laplace transform of Vardy and Brown's function"
    for step in STEPS[1:]:
        times, heads = closure(step, 0.1, unsteady_friction=True)
        late, cycle = times > 5, 2 * math.pi / mode.imag
        name = f"at {1e3 * step:g} ms"
        found = period(times[late], heads[late], HEAD)
        yield Row(f"Unsteady friction: period {name}", cycle, found, "s", 0.001, source)
        yield Row(
            f"Decay {name}",
            -mode.real,
            decay_rate(times[late], heads[late], cycle),
            "1/s",
            0.05,
            source,
        )
        rise = heads[times < 0.12].max() - HEAD
        yield Row(f"Rise on closure {name}", 1000 * VELOCITY / G, rise, "m", 0.01, "Joukowsky")

    times, heads = closure(0.005, 0.1, wall_damping="5 ms")
    found = decay_rate(times, heads, 2 * math.pi / QUARTER_WAVE)
    yield Row("Decay by wall damping", 0.005 * QUARTER_WAVE**2 / 2, found, "1/s", 0.05, "τω²/2")

    # The scheme is of first order; the shear's 1/√t weighting leaves it half of that.
    for name, unsteady, order in ("steady", False, 1), ("unsteady", True, 0.5):
        more = {"friction_factor": 0.03, "unsteady_friction": unsteady}
        finest, *peaks = (
            closure(step, 1.2, 3.0, **more)[1].max() - HEAD for step in (STEPS[-1] / 8, *STEPS)
        )
        allowed = 0.002
        for step, peak in zip(STEPS, peaks, strict=True):
            case = f"Peak with {name} friction at {1e3 * step:g} ms"
            yield Row(case, finest, peak, "m", allowed, f"The same at 0.3125 ms; order {order}")
            allowed /= 2**order
