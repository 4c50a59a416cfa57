"""Column separation, against the Adelaide rig's measured trace."""

import numpy as np

from benchmarks.validation.rigs import area, crossings, lake, pipe, plant, rows_of, run
from benchmarks.validation.row import Row, measured

ORDER = 3
SOURCE = "Bergant and Simpson 1999, as traced for RTHYM-MOC"
PULSE = 1000.0


def pulses(times, pressures):
    """Start, end and peak of the first three pulses above 1000 kPa."""
    passes = crossings(times, pressures, PULSE)
    # A pulse may dip below the level for a moment; a cavity lasts far longer.
    groups = np.split(passes, np.flatnonzero(np.diff(passes) > 0.15) + 1)[:3]
    return [(g[0], g[-1], pressures[(times >= g[0]) & (times <= g[-1])].max()) for g in groups]


def rows():
    record = np.loadtxt(measured("bergant/valve_pressure.csv"), delimiter=",", skiprows=1)
    flow, rise = 1.4 * area(0.0221), ["0 m", "2.03 m"]
    line = pipe(
        "intake",
        "end",
        37.23,
        0.0221,
        wave_speed="1319 m/s",
        elevation=rise,
        friction_factor=None,
        roughness="0.0015 mm",
        unsteady_friction=True,
    )
    # The valve's size is whatever gives the rig's 1.4 m/s against the pipe's friction.
    valve = {"type": "valve", "node": "end", "elevation": "2.03 m", "rated_flow": f"{flow} m3/s"}
    water, head = {"viscosity": "1e-6 m2/s", "vapour_pressure": "2.3 kPa"}, 15.0
    for _ in range(6):
        rig = plant(water, lake=lake(22), line=line, valve=valve | {"rated_head": f"{head} m"})
        head = run(rig, 1e-3, ["valve.net_head"], {"valve.opening": 1}).series("valve.net_head")[0]
    result = run(rig, 0.95, ["line.pressure@end"], {"valve.opening": rows_of((0, 1), (0.009, 0))})
    ours = pulses(result.times, result.series("line.pressure@end") / 1e3 + 101.325)
    theirs = pulses(*record.T)
    for i in range(3):
        yield Row(f"Peak {i + 1}, absolute", theirs[i][2], ours[i][2], "kPa", 0.1, SOURCE)
    for i in range(2):
        lasted = (trace[i + 1][0] - trace[i][1] for trace in (theirs, ours))
        yield Row(f"Duration of cavity {i + 1}", *lasted, "s", 0.1, SOURCE)
