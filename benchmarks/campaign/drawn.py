"""Invented high-head plants of random size, each with its own choice of gauges."""

import math

import numpy as np

from hydrotwin_schemas.plant import Plant

NEEDLE = [[0, 0], [0.2, 0.31], [0.4, 0.56], [0.6, 0.76], [0.8, 0.90], [1, 1]]


def drawn_plant(seed):
    """120 to 900 m of head, 3 to 40 m³/s and one to three units, behind a tunnel and a tank."""
    random = np.random.default_rng(seed)
    head, flow, tunnel = np.exp(random.uniform(np.log([120, 3, 1200]), np.log([900, 40, 9000])))
    units, lake = int(random.integers(1, 4)), head + 100

    def pipe(start, end, length, flow, velocity, elevation):
        return {
            "type": "pipe",
            "from": start,
            "to": end,
            "length": f"{length:.0f} m",
            "diameter": f"{math.sqrt(4 * flow / (math.pi * velocity)):.2f} m",
            "wave_speed": f"{random.uniform(950, 1300):.0f} m/s",
            "friction_factor": round(random.uniform(0.011, 0.02), 4),
            "elevation": [f"{height:.0f} m" for height in elevation],
        }

    velocity, surge = random.uniform(1.8, 3), random.uniform(12, 30)
    throttle = random.uniform(0.2, 0.7) * surge / flow**2
    elements = {
        "lake": {"type": "reservoir", "node": "intake", "level": f"{lake:.0f} m"},
        "tunnel": pipe("intake", "surge", tunnel, flow, velocity, (lake - 40, lake - 70)),
        "tank": {
            "type": "surge_tank",
            "node": "surge",
            "bottom": f"{lake - 65:.0f} m",
            "top": f"{lake + 50:.0f} m",
            "area": f"{tunnel * flow * velocity / (9.81 * surge**2):.1f} m2",
            "throttle": {
                "inflow_loss": f"{throttle:.4g} s2/m5",
                "outflow_loss": f"{throttle / 2:.4g} s2/m5",
            },
        },
        "penstock": pipe(
            "surge", "manifold", head * random.uniform(1.3, 3), flow, 4.5, (lake - 70, 102)
        ),
    }
    gauge = head / 10 * random.uniform(4e-4, 1e-3)
    signals = {
        "lake_level": _signal("drives", "lake.level", "m", 0.01),
        "tank_level": _signal("measures", "tank.level", "m", random.uniform(0.02, 0.05)),
        "flow": _signal(
            "measures", "penstock.flow@start", "m3/s", flow * random.uniform(2e-3, 5e-3)
        ),
    }
    if random.random() < 0.6:
        signals["top_pressure"] = _signal("measures", "penstock.pressure@start", "bar", 0.01)
    if random.random() < 0.3:
        signals["intake_flow"] = _signal("measures", "tunnel.flow@start", "m3/s", flow * 5e-3)
    for n in range(1, units + 1):
        length = random.uniform(0.04, 0.08) * head + 10
        elements[f"branch{n}"] = pipe("manifold", f"nozzle{n}", length, flow / units, 6, (102, 100))
        elements[f"unit{n}"] = {
            "type": "pelton",
            "node": f"nozzle{n}",
            "elevation": "100 m",
            "rated_head": f"{0.95 * head:.0f} m",
            "rated_flow": f"{flow / units:.3f} m3/s",
            "rated_power": f"{8.3 * head * flow / units:.0f} kW",
            "rated_speed": "500 rpm",
            "closing_time": f"{random.uniform(18, 45):.0f} s",
            "flow_curve": NEEDLE,
        }
        signals[f"needle{n}"] = _signal("drives", f"unit{n}.opening", "%", 0.03)
        signals[f"pressure{n}"] = _signal("measures", f"branch{n}.pressure@end", "bar", gauge)
    return Plant.model_validate({"name": "Drawn", "elements": elements, "signals": signals})


def _signal(role, address, unit, sigma):
    return {role: address, "unit": unit, "sigma": float(f"{sigma:.2g}")}
