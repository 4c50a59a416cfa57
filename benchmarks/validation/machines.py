"""Machines and governors."""

import math

import numpy as np
from scipy.optimize import brentq

from benchmarks.validation.rigs import G, event, lake, machine, pipe, plant, rows_of, run
from benchmarks.validation.row import Row
from hydrotwin_solvers.hydraulics.estimates import cliff

ORDER = 4
SPEED = 500 * math.pi / 30
POWER = 0.9 * 1000 * G * 10 * 200


def francis(**more):
    unit = machine("francis", "inlet", "outlet", inertia="50 t m2", closing_time="8 s", **more)
    return plant(
        lake=lake(200), line=pipe("intake", "inlet", 200, 2.5), unit=unit, river=lake(0, "outlet")
    )


def governor(mode):
    gains = {"gain": 2, "integral_time": "4 s", "servo_time": "0.2 s"}
    return {"mode": mode, "droop": 0.05, "dead_band": "20 mHz"} | gains


def rows():
    full = {"unit.opening": 1}
    result = run(francis(), 0.02, ["unit.speed"], full, [event(0, "load_rejection", "unit")], 0.001)
    slope = (result.series("unit.speed")[-1] - SPEED) / 0.02
    yield Row(
        "Initial run-up on load rejection", POWER / (50e3 * SPEED), slope, "rad/s²", 0.01, "P/(Jω)"
    )

    rig = francis(runaway_speed="880 rpm")
    result = run(rig, 150, ["unit.speed"], full, [event(0, "breaker_open", "unit")], 0.01)
    runaway = result.series("unit.speed")[-1] * 30 / math.pi
    yield Row(
        "Runaway with the vanes held open",
        880,
        runaway,
        "rpm",
        0.001,
        "As the plant file states it",
    )

    dip = {"unit.opening": 0.6, "grid.frequency": rows_of((1, 50), (2, 49.78), unit="Hz")}
    share = (0.22 - 0.02) / 50 / 0.05
    for mode, scale, unit in ("power", POWER / 1e6, "MW"), ("opening", 1, ""):
        result = run(francis(governor=governor(mode)), 600, [f"unit.{mode}"], dip, time_step=0.02)
        gained = np.ptp(result.series(f"unit.{mode}")[[0, -1]]) / (1e6 if unit else 1)
        yield Row(
            f"Droop of 5% in {mode} mode, past a dead band",
            share * scale,
            gained,
            unit,
            0.001,
            "(Δf/f)/droop",
        )

    step = {"unit.load": rows_of((1, 0.6 * POWER), (1, 0.65 * POWER), unit="W")}
    result = run(francis(governor=governor("power")), 200, ["unit.speed"], step, time_step=0.02)
    dropped = 50 * (1 - result.series("unit.speed")[-1] / SPEED)
    yield Row(
        "Islanded: frequency lost to 5% more load",
        50 * 0.05 * 0.05,
        dropped,
        "Hz",
        0.001,
        "droop·ΔP/P",
    )

    buckets = {"count": 21, "speed_ratio": 0.48}
    wheel = machine(
        "pelton", "intake", None, 2.9, 287, buckets=buckets, injectors=6, rated_speed="600 rpm"
    )
    rig, source = plant(lake=lake(287), unit=wheel), "Decaix et al. 2021"
    theory = cliff(rig.elements["unit"], G)
    yield Row(
        "Pelton cliff: angle for 21 buckets", 30, math.degrees(theory.angle), "°", 0.02, source
    )
    yield Row("Critical speed ratio of a thin jet", 0.65, theory.thin_jet, "", 0.02, source)
    assumed = f"{source}; the jet's size is assumed"
    yield Row("Of the jet's outer layer", 0.55, theory.outer_layer, "", None, assumed)

    stated = wheel | {"buckets": buckets | {"critical_speed_ratio": 0.55}}
    rig = plant(lake=lake(287), unit=stated)

    def efficiency(head):
        level = {"lake.level": f"{head} m"}
        return run(rig, 0.02, ["unit.efficiency"], full | level).values[0, 0, 0]

    edge = brentq(lambda head: efficiency(head) - efficiency(head - 0.1) - 0.002, 217, 287)
    yield Row("Head at which the cliff starts, for a ratio of 0.55", 220, edge, "m", 0.01, source)
