"""What a machine's rated point says about it, for where its maker's tables are missing.

Speed α, flow u, head h and torque β are shares of the rated point, as in the kernel.
"""

import math
from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.elements.machines import (
    Kaplan,
    Machine,
    Pelton,
    Pump,
    PumpTurbine,
    Reaction,
    Turbine,
)
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.kernel.records import Vector

# A jet's segment reaches a little beyond one bucket's pitch.
_MULTI_BUCKET = 1.05
_PUMP_SHUTOFF = 1.25


class TurbineLaw(NamedTuple):
    """h = (1 − σ)·u|u| + σ·α² and β ∝ u·(a·u − b·α)."""

    speed_head: float
    flow_torque: float
    speed_torque: float


class Cliff(NamedTuple):
    """Bucket speed over √(2gH) at which water starts to pass between the buckets."""

    angle: float
    thin_jet: float
    outer_layer: float


def no_load_flow(unit: Turbine) -> float:
    typical = 0.02 if isinstance(unit, Pelton) else 0.05 if isinstance(unit, Kaplan) else 0.08
    return unit.no_load_flow or typical


def windage(unit: Machine) -> float:
    """The torque that turning at rated speed takes with no flow."""
    share = no_load_flow(unit) if isinstance(unit, Turbine) else 0.08
    return share / (1 - share)


def runaway(unit: Reaction) -> tuple[float, float]:
    """Speed and flow at runaway: as given, or by regression on the specific speed in kW units."""
    rpm = unit.rated_speed * 30 / math.pi
    specific_speed = min(rpm * math.sqrt(unit.rated_power / 1e3) / unit.rated_head**1.25, 600)
    speed, flow = 1.6 + 0.002 * specific_speed, 0.3 + 0.0024 * specific_speed
    if isinstance(unit, PumpTurbine):
        speed, flow = 1.35, 0.3
    speed = unit.runaway_speed / unit.rated_speed if unit.runaway_speed else speed
    flow = unit.runaway_flow / unit.rated_flow if unit.runaway_flow else min(flow, 0.7 * speed)
    return speed, flow


def turbine_law(unit: Turbine) -> TurbineLaw:
    """Passes through the rated point, and through runaway with no torque."""
    if not isinstance(unit, Reaction):
        return TurbineLaw(0.0, 2.0, 1.0)
    (speed, flow), loss = runaway(unit), windage(unit)
    speed_torque = (flow - loss * speed**2 / ((1 + loss) * flow)) / (speed - flow)
    return TurbineLaw((1 - flow**2) / (speed**2 - flow**2), 1 + speed_torque, speed_torque)


def torque_curve(unit: Turbine, plant: Plant) -> tuple[Vector, Vector]:
    """The water's torque over the passage, at rated head and speed and before windage."""
    loss = windage(unit)
    if unit.efficiency_curve is None:
        return np.array([0.0, 1.0]), np.array([0.0, 1 + loss])
    given, efficiencies = np.transpose(unit.efficiency_curve)
    flows = np.union1d(given, np.linspace(given[0], given[-1], 25))
    water = plant.water.density * plant.gravity * unit.rated_flow * unit.rated_head
    torques = flows * np.interp(flows, given, efficiencies) * water / unit.rated_power + loss
    return np.append(0, flows), np.append(0, torques)


def cliff(unit: Pelton, gravity: float) -> Cliff:
    """After Zhang's theory of Pelton runners, as Decaix et al. (Water 13, 1897) apply it.

    A layer of the jet meets the bucket tips at the angle α, and is all caught below
    k = (α − π/N)/tan α. The outer layer lies half a jet further out, so its angle is smaller.
    """
    from scipy.optimize import brentq

    assert unit.buckets is not None
    pitch, nominal = 2 * math.pi / unit.buckets.count, unit.buckets.speed_ratio

    def misfit(angle: float) -> float:
        span = math.tan(angle) - math.tan(angle - 2 * _MULTI_BUCKET * pitch)
        return pitch * (2 * _MULTI_BUCKET - 1) / span - nominal

    def critical(angle: float) -> float:
        return (angle - pitch / 2) / math.tan(angle)

    # The ratio is largest where the segment is symmetric; the runner lies beyond that.
    symmetric = _MULTI_BUCKET * pitch
    angle = brentq(misfit, symmetric, 1.4) if misfit(symmetric) > 0 else symmetric
    jet_speed = math.sqrt(2 * gravity * unit.rated_head)
    jet = math.sqrt(4 * unit.rated_flow / (unit.injectors * math.pi * jet_speed))
    runner = 2 * nominal * jet_speed / unit.rated_speed
    outer = math.acos(min(math.cos(angle) * (1 + jet / runner), math.cos(pitch)))
    return Cliff(angle, critical(angle), unit.buckets.critical_speed_ratio or critical(outer))


def head_and_torque(unit: Machine, speed: Vector, flow: Vector) -> tuple[Vector, Vector]:
    """h and β at full opening, in all four quadrants."""
    if isinstance(unit, Pump):
        return _pump(speed, flow, unit.shutoff_ratio)
    if isinstance(unit, PumpTurbine):
        return _pump_turbine(unit, speed, flow)
    assert isinstance(unit, Turbine)
    law, loss = turbine_law(unit), windage(unit)
    head = (1 - law.speed_head) * flow * abs(flow) + law.speed_head * speed**2
    swirl = np.where(flow > 0, law.flow_torque * flow - law.speed_torque * speed, speed)
    torque = (1 + loss) * flow * swirl
    return head, torque - loss * speed * abs(speed)


def _quadrants(
    speed: Vector,
    flow: Vector,
    by_speed: tuple[float, float],
    by_flow: tuple[float, float],
    mixed: tuple[float, float, float, float],
) -> Vector:
    """c₁α² + c₂u² + c₃|αu|, with coefficients by sign: (+, −), and (++, +−, −+, −−) for c₃."""
    back, against = (speed < 0).astype(int), (flow < 0).astype(int)
    crossed = np.take(mixed, 2 * back + against) * abs(speed * flow)
    return np.asarray(
        np.take(by_speed, back) * speed**2 + np.take(by_flow, against) * flow**2 + crossed
    )


def _pump(speed: Vector, flow: Vector, shutoff: float) -> tuple[Vector, Vector]:
    """Typical of radial pumps: it runs away backwards at about 1.2 times its speed."""
    head = _quadrants(speed, flow, (shutoff, 0.63), (1 - shutoff, 0.69), (0, 0, -0.8, -0.3))
    # The efficiency peaks at the rated point: there β rises with flow as u·h does.
    rise = 3 - 2 * shutoff
    bend = min(rise - 0.55, -0.05)
    torque = _quadrants(speed, flow, (0.45, -0.67), (bend, 0.87), (0.55 - bend, -0.28, -1.9, 0.54))
    return head, torque


def _pump_turbine(unit: PumpTurbine, speed: Vector, flow: Vector) -> tuple[Vector, Vector]:
    """Through both rated points and runaway, with the S that high-head machines have."""
    (top_speed, top_flow), loss = runaway(unit), windage(unit)
    # Flow stops at a lower speed than runaway: that is the S.
    closed = 1 / (0.97 * top_speed) ** 2
    points = np.array([[1.0, 1.0], [top_flow**2, top_speed * top_flow]])
    flow_head, mixed_head = np.linalg.solve(points, [1 - closed, 1 - closed * top_speed**2])
    flow_torque, mixed_torque = np.linalg.solve(points, [1 + loss, loss * top_speed**2])
    pump = unit.pump or unit
    lift, delivery = pump.rated_head / unit.rated_head, pump.rated_flow / unit.rated_flow
    drive = pump.rated_power / unit.rated_power
    head = _quadrants(
        speed,
        flow,
        (closed, _PUMP_SHUTOFF * lift),
        (flow_head, (1 - _PUMP_SHUTOFF) * lift / delivery**2),
        (mixed_head, -0.8, 0, 0),
    )
    torque = _quadrants(
        speed,
        flow,
        (-loss, 0.45 * drive),
        (flow_torque, -0.05 * drive / delivery**2),
        (mixed_torque, -1.9, -0.2, 0.6 * drive / delivery),
    )
    return head, torque
