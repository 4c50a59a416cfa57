"""A small plant, and simulated recordings of it from equations that share no code with ours."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

DRAWINGS = """\
name: Brook  # a comment to keep
elements:
  lake: {type: reservoir, node: intake, level: 500 m}
  tunnel: &pipe
    type: pipe
    from: intake
    to: surge
    length: 600 m
    diameter: 2 m
    wave_speed: 1200 m/s
    friction_factor: 0.03  # from the tender
    elevation: 450 m
  tank:
    type: surge_tank
    node: surge
    bottom: 460 m
    top: 540 m
    area: 8 m2
    throttle: {inflow_loss: 0.05 s2/m5, outflow_loss: 0.02 s2/m5}
  spur: {<<: *pipe, from: surge, to: blind, length: 5 m}
  gate: {type: valve, node: surge, elevation: 400 m, rated_head: 100 m, rated_flow: 8 m3/s}
signals:
  lake_level: {drives: lake.level, unit: m, sigma: 0.01}
  opening: {drives: gate.opening, unit: "%", sigma: 0.02}
  level: {measures: tank.level, unit: m, sigma: 0.02}
  flow: {measures: gate.flow, unit: m3/s, sigma: 0.02}
"""
TRUTH = {
    "tunnel.friction_factor": 0.042,
    "tank.area": 11.0,
    "tank.inflow_loss": 0.07,
    "tank.outflow_loss": 0.028,
    "gate.flow_curve[0.5]": 0.5 * 1.03,
    "level.offset": -0.04,
}
MANOEUVRE = ([0, 40, 50, 200, 215, 330, 340, 500], [0.8, 0.8, 0.2, 0.2, 0.95, 0.95, 0.5, 0.5])
ANOTHER = ([0, 20, 35, 150, 158, 500], [0.3, 0.3, 0.9, 0.9, 0.1, 0.1])


def simulate(manoeuvre=MANOEUVRE, lake=500.0, cushion=None):
    """The true signals every second, by the rigid water column.

    A `cushion` closes the tank: it is the water's level at the start, the roof and the exponent.
    """
    bore = np.pi
    loss = TRUTH["tunnel.friction_factor"] * 600 / (2 * 9.81 * 2 * bore**2)

    steady = np.sqrt((lake - 400) / ((1.03 * 0.8 * manoeuvre[1][0]) ** -2 + loss))
    first_head, atmosphere = lake - loss * steady**2, 101_325 / 9810

    def gate_and_head(t, level, tunnel):
        if cushion:
            first, roof, exponent = cushion
            squeezed = ((roof - first) / (roof - level)) ** exponent
            level = level + (first_head - first + atmosphere) * squeezed - atmosphere
        passes, head = 1.03 * 8 * np.interp(t, *manoeuvre) / 10, level
        for _ in range(8):
            gate = passes * np.sqrt(head - 400)
            into = tunnel - gate
            throttle = np.where(into > 0, TRUTH["tank.inflow_loss"], TRUTH["tank.outflow_loss"])
            head = level + throttle * into * abs(into)
        return gate, head

    def rates(t, state):
        level, tunnel = state
        gate, head = gate_and_head(t, level, tunnel)
        driving = lake - head - loss * tunnel * abs(tunnel)
        return (tunnel - gate) / TRUTH["tank.area"], 9.81 * bore / 600 * driving

    t = np.arange(501.0)
    start = [cushion[0] if cushion else first_head, steady]
    level, tunnel = solve_ivp(rates, (0, 500), start, t_eval=t, rtol=1e-7, max_step=2).y
    return {
        "time": t,
        "lake_level": np.full(len(t), lake),
        "opening": 100 * np.interp(t, *manoeuvre),
        "level": level - TRUTH["level.offset"],
        "flow": gate_and_head(t, level, tunnel)[0],
    }


def with_noise(signals, seed=0, wander=0.0, lasts=30):
    """White noise, and on the measuring signals a slow error that `lasts` so many seconds."""
    rng, count = np.random.default_rng(seed), len(signals["time"])
    noisy, kept = dict(signals), np.exp(-1 / lasts)
    for name, sigma in ("lake_level", 0.01), ("opening", 0.02), ("level", 0.02), ("flow", 0.02):
        slow = lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=count + 200))[200:]
        noisy[name] = signals[name] + sigma * rng.normal(size=count)
        noisy[name] += wander * slow * (name in ("level", "flow"))
    return noisy


def save(path, signals, rows=slice(None)):
    table = np.column_stack(list(signals.values()))[rows]
    np.savetxt(path, table, "%.4f", ",", header=",".join(signals), comments="")
    return path
