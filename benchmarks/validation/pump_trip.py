"""A pump trip through reverse flow and reverse rotation, on the Semiscale curves."""

import math

import numpy as np
from scipy.integrate import solve_ivp, trapezoid
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq

from benchmarks.validation.rigs import G, area, event, lake, machine, pipe, plant, run
from benchmarks.validation.row import Row, measured

ORDER = 4.5
FLOW, HEAD, LIFT, LENGTH, BORE, ROTOR = 1.0, 60.0, 52.0, 60.0, 0.7, 900.0
SPEED = 500 * math.pi / 30
TORQUE = 1000 * G * FLOW * HEAD / 0.8 / SPEED
RESISTANCE = 0.02 * LENGTH / (2 * G * BORE * area(BORE) ** 2)
INERTIA = LENGTH / (G * area(BORE))


def rigid_column(head_curve, torque_curve, times):
    """Flow and speed by scipy's integrator, straight from the two curves."""

    def pump(flow, speed):
        angle = math.atan2(speed / SPEED, flow / FLOW) % (2 * math.pi)
        size = (speed / SPEED) ** 2 + (flow / FLOW) ** 2
        return HEAD * size * head_curve(angle), TORQUE * size * torque_curve(angle)

    def rates(_, state):
        head, torque = pump(*state)
        return (head - LIFT - RESISTANCE * state[0] * abs(state[0])) / INERTIA, -torque / ROTOR

    start = brentq(lambda flow: rates(0, (flow, SPEED))[0], 0.5, 2), SPEED
    return solve_ivp(rates, times[[0, -1]], start, t_eval=times, rtol=1e-8, atol=1e-10).y


def rows():
    head_curve, torque_curve = (
        PchipInterpolator(
            *np.loadtxt(measured(f"semiscale_pump/{name}_thinned.csv"), delimiter=",", skiprows=1).T
        )
        for name in ("WH", "WB")
    )
    angles = np.linspace(0, 6.283185, 181)
    points = np.column_stack([angles, head_curve(angles), torque_curve(angles)]).tolist()
    curves = {"form": "suter", "curves": [{"points": points}]}
    pump = machine(
        "pump", "sump", "delivery", FLOW, HEAD, 0.8, inertia=f"{ROTOR} kg m2", characteristic=curves
    )
    main = pipe(
        "delivery",
        "top",
        LENGTH,
        BORE,
        friction_factor=0.02,
        wave_speed="1400 m/s",
        elevation="-5 m",
    )
    rig = plant(sump=lake(0, "sump"), pump=pump, main=main, basin=lake(LIFT, "top"))
    probes = ["pump.flow", "pump.speed", "pump.net_head", "pump.torque", "main.flow@end"]
    result = run(
        rig, 40, probes, events=[event(0, "pump_trip", "pump")], time_step=LENGTH / 1400 / 10
    )
    times, (flow, speed, head, torque, delivered) = result.times, result.values[0].T
    rigid_flow, rigid_speed = rigid_column(head_curve, torque_curve, times)

    source = "Rigid column by scipy, on curves from NUREG/CR-4945"
    for name, ours, theirs in ("Flow", flow, rigid_flow), ("Rotation", speed, rigid_speed):
        yield Row(
            f"{name} reverses after",
            times[np.argmax(theirs < 0)],
            times[np.argmax(ours < 0)],
            "s",
            0.02,
            source,
        )
    yield Row("Greatest reverse flow", rigid_flow.min(), flow.min(), "m³/s", 0.01, source)
    ratio = math.tan(brentq(torque_curve, 3.6, 4.1))
    found = speed[-1] / SPEED / (flow[-1] / FLOW)
    yield Row(
        "Speed over flow at reverse runaway",
        ratio,
        found,
        "",
        0.005,
        "The zero of the torque curve",
    )

    def kinetic(i):
        return ROTOR * speed[i] ** 2 / 2 + 1000 * G * INERTIA * flow[i] ** 2 / 2

    released = kinetic(0) - kinetic(-1) - 1000 * G * LIFT * trapezoid(delivered, times)
    in_pump = torque * speed - 1000 * G * flow * head
    lost = trapezoid(in_pump + 1000 * G * RESISTANCE * abs(delivered) ** 3, times)
    balance = "Energy that rotor, column and basin gave up"
    yield Row("Energy lost in pump and pipe", released / 1e6, lost / 1e6, "MJ", 0.001, balance)
    yield Row(
        "Time in which the pump makes energy", 0, np.mean(in_pump < 0) * 40, "s", 0, "Second law"
    )
