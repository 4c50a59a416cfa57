"""Water hammer."""

import math

import numpy as np

from benchmarks.validation.rigs import G, area, lake, outlet, period, pipe, plant, rows_of, run
from benchmarks.validation.row import Row

ORDER = 1
HEAD = 300.0


def allievi(times, opening, velocity, wave_speed, reflection):
    """The chain equations, ζₙ² + ζₙ₋₁² − 2 = 2ρ(τₙ₋₁ζₙ₋₁ − τₙζₙ), for the head at the valve."""
    rho = wave_speed * velocity / (2 * G * HEAD)
    heads = []
    for time in times:
        root, before = 1.0, 1.0
        for moment in np.arange(time % reflection, time + reflection / 2, reflection):
            now = opening(moment)
            known = 2 - root**2 + 2 * rho * before * root
            root, before = math.sqrt((rho * now) ** 2 + known) - rho * now, now
        heads.append(HEAD * root**2)
    return np.array(heads)


def rows():
    line = pipe("intake", "end", 1000, wave_speed="1170 m/s")
    rig = plant(lake=lake(HEAD), line=line, valve=outlet("end", 1.5, HEAD))
    velocity, probe = 1.5 / area(1), "line.head@end"
    joukowsky, slam = 1170 * velocity / G, {"valve.opening": rows_of((0.1, 1), (0.1, 0))}
    for step, name in (None, "automatic step"), (0.01, "10 ms, which does not fit the pipe"):
        result = run(rig, 30, [probe], slam, time_step=step)
        rise = result.series(probe).max() - HEAD
        yield Row(
            f"Rise on sudden closure, {name}", joukowsky, rise, "m", 0.001, "Joukowsky, a·V/g"
        )
    result = run(rig, 30, [probe], slam)
    yield Row(
        "Its period",
        4000 / 1170,
        period(result.times, result.series(probe), HEAD + 1),
        "s",
        0.001,
        "4L/a",
    )

    result = run(rig, 12, [probe], {"valve.opening": rows_of((0, 1), (5, 0))})
    times, heads = result.times[::7], result.series(probe)[::7]
    chain = allievi(times, lambda t: max(1 - t / 5, 0), velocity, 1170, 2000 / 1170)
    worst, rise = np.argmax(np.abs(heads - chain)), chain.max() - HEAD
    case = "Closure in 5 s: head where it differs most, as a share of the rise"
    yield Row(case, chain[worst], heads[worst], "m", 0.005, "Allievi's chain equations", rise)

    narrow = pipe("joint", "end", 400, 0.7, wave_speed="1250 m/s")
    rig = plant(
        lake=lake(HEAD),
        wide=pipe("intake", "joint", 900, 1.4),
        narrow=narrow,
        valve=outlet("end", 0.4, HEAD),
    )
    result = run(rig, 0.9, ["wide.head@end"], slam)
    wide, thin = 1000 / (G * area(1.4)), 1250 / (G * area(0.7))
    passed, rise = thin * 0.4 * 2 * wide / (wide + thin), result.series("wide.head@end")[-1] - HEAD
    yield Row("Wave passed into a wider pipe", passed, rise, "m", 0.001, "2B₂/(B₁ + B₂)")
