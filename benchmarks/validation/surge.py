"""Mass oscillation."""

import math

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.validation.rigs import (
    G,
    area,
    decay_rate,
    lake,
    machine,
    outlet,
    period,
    pipe,
    plant,
    rows_of,
    run,
    tank,
)
from benchmarks.validation.row import Row

ORDER = 2
HEAD, LENGTH, BORE, FLOW = 200.0, 2000.0, 3.0, 14.0
INERTIA = LENGTH / (G * area(BORE))
SLAM = {"valve.opening": rows_of((0, 1), (0, 0))}


def level_after_closure(chamber, duration, friction=0.0, closing=SLAM):
    tunnel = pipe("intake", "foot", LENGTH, BORE, friction_factor=friction, wave_speed="1300 m/s")
    loss = friction * LENGTH / BORE * (FLOW / area(BORE)) ** 2 / (2 * G)
    rig = plant(
        lake=lake(HEAD), tunnel=tunnel, tank=chamber, valve=outlet("foot", FLOW, HEAD - loss)
    )
    result = run(rig, duration, ["tank.level"], closing, time_step=0.02)
    return result.times, result.series("tank.level")


def rigid_column(surface, loss, throttle):
    """Rise of the level over time, by scipy's integrator."""

    def rates(_, state):
        rise, flow = state
        resistance = loss / FLOW**2 + throttle[int(flow < 0)]
        return flow / surface(HEAD + rise), -(rise + resistance * flow * abs(flow)) / INERTIA

    return solve_ivp(rates, (0, 400), (-loss, FLOW), max_step=0.5, rtol=1e-8).y[0]


def thoma_area(loss):
    """The area at which a governor that holds the power neither damps nor feeds the surge."""
    friction = loss / (LENGTH / BORE * (FLOW / area(BORE)) ** 2 / (2 * G))
    governor = {
        "mode": "power",
        "droop": 1,
        "gain": 0.5,
        "integral_time": "0.03 s",
        "servo_time": "0 s",
    }
    unit = machine(
        "pelton",
        "foot",
        None,
        1.25 * FLOW,
        HEAD - loss,
        governor=governor,
        closing_time="1 s",
        no_load_flow=1e-4,
    )
    power = 0.9 * 1000 * G * FLOW * (HEAD - loss)
    theory = INERTIA * FLOW**2 / (2 * loss * (HEAD - loss))
    surfaces, rates = theory * np.array([0.9, 1.1]), []
    for surface in surfaces:
        tunnel = pipe(
            "intake", "foot", LENGTH, BORE, friction_factor=friction, wave_speed="3000 m/s"
        )
        rig = plant(lake=lake(HEAD), tunnel=tunnel, tank=tank("foot", surface), unit=unit)
        schedule = {"unit.power_setpoint": rows_of((0, 0.999 * power), (5, power), unit="W")}
        result = run(rig, 600, ["tank.level"], schedule, time_step=0.02)
        late = result.times > 20
        times, levels = result.times[late], result.series("tank.level")[late]
        rates.append(decay_rate(times, levels, period(times, levels, HEAD - loss)))
    return theory, 1 / np.interp(0, rates, 1 / surfaces)


def rows():
    times, levels = level_after_closure(tank("foot", 30), 600)
    theory = 2 * math.pi * math.sqrt(INERTIA * 30)
    yield Row("Surge period", theory, period(times, levels, HEAD), "s", 0.01, "2π√(L·A_tank/(gA))")
    theory = FLOW * math.sqrt(INERTIA / 30)
    yield Row("Surge amplitude", theory, levels.max() - HEAD, "m", 0.01, "Q√(L/(gA·A_tank))")

    riser = {"length": "150 m", "diameter": "2 m"}
    slow = {"valve.opening": rows_of((0, 1), (20, 0))}
    times, levels = level_after_closure(tank("foot", 30, riser=riser), 600, closing=slow)
    theory = 2 * math.pi * math.sqrt((INERTIA + 150 / (G * area(2))) * 30)
    late = times > 20
    yield Row(
        "Period with a riser",
        theory,
        period(times[late], levels[late], HEAD),
        "s",
        0.01,
        "Inertias in series",
    )

    rows_of_area = [[190, 120], [191, 20], [206, 20], [207, 150]]
    chambers = tank(
        "foot",
        0,
        area=[[f"{level} m", f"{surface} m2"] for level, surface in rows_of_area],
        throttle={"inflow_loss": "0.02 s2/m5", "outflow_loss": "0.008 s2/m5"},
    )
    _, levels = level_after_closure(chambers, 400, friction=0.015)
    loss = HEAD - levels[0]
    rises = rigid_column(
        lambda level: np.interp(level, *np.transpose(rows_of_area)), loss, (0.02, 0.008)
    )
    source = "Rigid column, by scipy"
    yield Row(
        "Upsurge with friction, throttle and chambers",
        rises.max(),
        levels.max() - HEAD,
        "m",
        0.01,
        source,
    )
    yield Row("The downsurge that follows", rises.min(), levels.min() - HEAD, "m", 0.01, source)

    cushion = tank(
        "foot", 800, type="air_cushion", top="30 m", level="20 m", polytropic_exponent=1.3
    )
    small = {"valve.opening": rows_of((0, 1), (0, 0))}
    times, levels = level_after_closure(cushion, 600, closing=small)
    air_head = HEAD - 20 + 101_325 / (1000 * G)
    theory = 2 * math.pi * math.sqrt(INERTIA * 800 / (1 + 1.3 * air_head / 10))
    yield Row(
        "Period of an air cushion",
        theory,
        period(times, levels, 20),
        "s",
        0.01,
        "Svee's equivalent area",
    )

    yield Row("Smallest stable tank at constant power", *thoma_area(2.0), "m²", 0.02, "Thoma")
