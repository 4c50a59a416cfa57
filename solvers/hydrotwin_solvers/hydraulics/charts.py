"""A machine's characteristic in the kernel's polar form, which keeps an S-curve single-valued."""

import math
from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.elements.characteristics import Characteristic, Curve
from hydrotwin_schemas.elements.machines import Machine, Pump, PumpTurbine
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.estimates import head_and_torque
from hydrotwin_solvers.hydraulics.kernel.records import CHART_ANGLES, Vector

ANGLES = np.linspace(-math.pi, math.pi, CHART_ANGLES + 1)
_TURN = 2 * math.pi
# A wider gap between the last point and the first is not interpolated, but estimated.
_WIDEST_GAP = 0.5
# No curve lies this many times above or below the rated point.
_PLAUSIBLE = 15.0
_FACTORS = {
    "unit": ("n11 in rpm", "Q11 in m³/s", "T11 in N·m"),
    "iec": ("n_ED, with n in turns a second", "Q_ED", "T_ED"),
}


class Chart(NamedTuple):
    blades: list[float]
    openings: list[float]
    values: Vector
    """[blade, opening, angle]: WH, WB, and 1 where it is no extrapolation."""


def chart(plant: Plant, name: str, unit: Machine) -> Chart | None:
    """None for a turbine whose estimate needs no chart."""
    given: Characteristic | None = getattr(unit, "characteristic", None)
    if given is None:
        if not isinstance(unit, Pump | PumpTurbine):
            return None
        return Chart(
            [0.0], [1.0], np.column_stack([*_estimate(unit, ANGLES), np.ones_like(ANGLES)])
        )

    curves = {}
    for row, curve in enumerate(given.curves):
        try:
            curves[curve.blade or 0.0, curve.opening] = _resample(
                unit, *_polar(plant, unit, given, curve)
            )
        except ValueError as error:
            raise plant.error(
                ("elements", name, "characteristic", "curves", row), str(error)
            ) from None
    blades, openings = (sorted(set(axis)) for axis in zip(*curves, strict=True))
    values = np.empty((len(blades), len(openings), len(ANGLES), 3))
    for i, blade in enumerate(blades):
        own = sorted(opening for other, opening in curves if other == blade)
        for j, opening in enumerate(openings):
            weights = [np.interp(opening, own, row) for row in np.eye(len(own))]
            values[i, j] = np.tensordot(weights, [curves[blade, y] for y in own], axes=1)
    return Chart(blades, openings, values)


def _estimate(unit: Machine, angles: Vector) -> Vector:
    return np.array(head_and_torque(unit, np.sin(angles), np.cos(angles)))


def _polar(
    plant: Plant, unit: Machine, given: Characteristic, curve: Curve
) -> tuple[Vector, Vector]:
    """A curve's points as rising angles, with WH and WB at each."""
    first, second, third = np.transpose(curve.points)
    if given.form == "suter":
        speed, flow, head, torque = np.sin(first), np.cos(first), second, third
    else:
        # The factors are scaled to the rated head, and a pump counts speed and flow the other way.
        size, sense = given.diameter or 0.0, -1 if isinstance(unit, Pump) else 1
        energy = unit.rated_head * (plant.gravity if given.form == "iec" else 1)
        per_turn, density = (1, plant.water.density) if given.form == "iec" else (60, 1)
        speed = sense * first * math.sqrt(energy) / size * _TURN / per_turn / unit.rated_speed
        flow = sense * second * size**2 * math.sqrt(energy) / unit.rated_flow
        torque = third * density * size**3 * energy * unit.rated_speed / unit.rated_power
        head = np.ones_like(speed)
    passage = np.interp(curve.opening, *np.transpose(unit.flow_curve))
    if passage == 0:
        raise ValueError("the flow_curve says that nothing flows at this opening")
    if given.form != "suter":
        _check_sizes(given.form, speed=speed, flow=flow / passage, torque=torque / passage)
    radius_squared = speed**2 + (flow / passage) ** 2
    if not radius_squared.all():
        raise ValueError("a point with neither speed nor flow cannot have a head")
    angles = np.unwrap(np.arctan2(speed, flow / passage))
    shapes = np.array([head, torque / passage]) / radius_squared
    if angles[-1] < angles[0]:
        angles, shapes = angles[::-1], shapes[:, ::-1]
    if np.any(np.diff(angles) <= 0):
        raise ValueError("the points must follow the curve: speed over flow turns back on itself")
    # A table over the full circle may repeat its first point at its end.
    distinct = angles < angles[0] + _TURN - 1e-3
    return angles[distinct], shapes[:, distinct]


def _check_sizes(form: str, **shares: Vector) -> None:
    """Makers also give Q11 in l/s and T11 in kN·m, and a bare number does not say so."""
    for (name, share), expected in zip(shares.items(), _FACTORS[form], strict=True):
        usual, most = np.median(abs(share)), abs(share).max()
        if usual > _PLAUSIBLE or most < 1 / _PLAUSIBLE:
            raise ValueError(
                f"the points give {usual if usual > _PLAUSIBLE else most:.2g} times the rated "
                f"{name}: check the diameter, and that their column holds {expected}"
            )


def _resample(unit: Machine, angles: Vector, shapes: Vector) -> Vector:
    from scipy.interpolate import PchipInterpolator

    if angles[0] + _TURN - angles[-1] < _WIDEST_GAP:
        angles, shapes = np.append(angles, angles[0] + _TURN), np.hstack([shapes, shapes[:, :1]])
    wanted = angles[0] + (ANGLES - angles[0]) % _TURN
    covered = wanted <= angles[-1]
    values = PchipInterpolator(angles, shapes, axis=1)(np.minimum(wanted, angles[-1]))
    if not covered.all():
        # Beyond the points, the estimate is shifted to meet them at both ends.
        ends = np.array([angles[-1], angles[0] + _TURN])
        shifts = shapes[:, [-1, 0]] - _estimate(unit, ends)
        beyond = wanted[~covered]
        values[:, ~covered] = _estimate(unit, beyond) + [np.interp(beyond, ends, s) for s in shifts]
    return np.column_stack([*values, covered])
