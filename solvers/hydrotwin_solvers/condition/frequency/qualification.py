"""The qualification test: a step of frequency down, and one up."""

from dataclasses import dataclass

import numpy as np

from hydrotwin_schemas.elements.machines import Governor
from hydrotwin_solvers.condition.frequency.rig import Rig
from hydrotwin_solvers.hydraulics.kernel.records import Vector

# More than this share of the reserve is an oscillation, not a delivery.
_MOST_DELIVERED = 1.3


@dataclass(frozen=True)
class Response:
    """To one step."""

    due: float
    """In W; negative where the frequency rises."""
    times: Vector
    delivered: Vector
    """As a share of what is due."""
    half_after: float | None
    """When half had come, to stay; None if never."""
    full_after: float | None
    passed: bool


def stroke_of(rig: Rig, governor: Governor) -> float:
    """The share of the rated power, or of the stroke, that the full deviation calls for."""
    deviation = max(rig.settings.full_deviation - governor.dead_band, 0.0)
    return deviation / rig.plant.grid_frequency / governor.droop


def power_due(rig: Rig, unit: str, governor: Governor, sign: int) -> float:
    stroke = sign * stroke_of(rig, governor)
    if governor.mode == "power":
        return stroke * rig.units[unit].rated_power
    return rig.steady_change(unit, rig.read(f"{unit}.opening")[0] + stroke)


def respond(rig: Rig, unit: str, governor: Governor, sign: int, hold: float) -> Response:
    """`sign` is that of the change of power."""
    settings, nominal = rig.settings, rig.plant.grid_frequency
    due, step = power_due(rig, unit, governor, sign), nominal - sign * settings.full_deviation
    # The governor takes over before the step, or it would see no change.
    lead = 5 * rig.model.time_step
    programme = rig.governed([unit], "grid.frequency", [lead, lead + 1e-6], [nominal, step])
    times, powers = rig.run(unit, governor, programme, lead + settings.full_within + hold, "power")
    times = times - lead
    delivered = (powers - rig.powers[unit]) / due if due * sign > 0 else np.zeros(len(times))
    half, full = (
        _stays_from(times, delivered, share * (1 - settings.tolerance)) for share in (0.5, 1)
    )
    passed = (
        half is not None
        and full is not None
        and half <= settings.half_within
        and full <= settings.full_within
        and delivered[times >= settings.full_within].max() <= _MOST_DELIVERED
    )
    return Response(due, times, delivered, half, full, bool(passed))


def qualifies(rig: Rig, unit: str, governor: Governor, hold: float) -> bool:
    return all(respond(rig, unit, governor, sign, hold).passed for sign in (1, -1))


def _stays_from(times: Vector, values: Vector, level: float) -> float | None:
    last = np.flatnonzero(values < level)[-1]
    if last == len(times) - 1:
        return None
    return float(np.interp(level, values[last : last + 2], times[last : last + 2]))
