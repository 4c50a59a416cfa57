"""The symmetric reserve that water, response and stability each allow a unit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hydrotwin_schemas.elements.machines import Governor
from hydrotwin_solvers.condition.frequency.qualification import (
    Response,
    power_due,
    qualifies,
    respond,
    stroke_of,
)
from hydrotwin_solvers.condition.frequency.rig import Rig
from hydrotwin_solvers.condition.storage import Basin
from hydrotwin_solvers.hydraulics.kernel.records import MOVE
from hydrotwin_solvers.hydraulics.programme import Programme
from hydrotwin_solvers.studies.periods import plant_periods

GAIN_MARGIN = 2.0
_LOAD_STEP = 0.005
_SMALLEST_STROKE = 0.005


@dataclass(frozen=True)
class Setting:
    """A governor, and the largest reserve with which it qualifies."""

    reserve_w: float
    gain: float
    droop: float | None


@dataclass(frozen=True)
class Reserves:
    unit: str
    power: float
    tests: tuple[Response, Response]
    """With the plant file's governor: more power, and less."""
    water: float
    """What the unit's range leaves, and the storage can hold for the whole test."""
    response: float
    """What arrives in time with the gates moving at their full rate."""
    stability: Setting | None
    """With half the gain at which the unit would oscillate in an island. None without inertia."""
    as_set: Setting
    """With the plant file's gains."""
    stable_as_set: bool | None

    @property
    def stated(self) -> float:
        """What the plant file's droop calls for."""
        return min(abs(test.due) for test in self.tests)

    @property
    def qualifies(self) -> bool:
        return all(test.passed for test in self.tests) and self.stated <= self.water

    @property
    def half_after(self) -> float | None:
        return _slower(*(test.half_after for test in self.tests))

    @property
    def full_after(self) -> float | None:
        return _slower(*(test.full_after for test in self.tests))

    @property
    def limits(self) -> dict[str, float]:
        stability = {"stability": self.stability.reserve_w} if self.stability else {}
        return {"water": self.water, "response": self.response} | stability


def find_reserves(rig: Rig, unit: str) -> Reserves:
    governor, periods = rig.governors[unit], plant_periods(rig.plant)
    # One surge shows whether a setting holds; whether the water lasts is judged apart.
    watch = min(rig.settings.hold, max(1.2 * periods.surge, 60.0))
    up, down = (respond(rig, unit, governor, sign, rig.settings.hold) for sign in (1, -1))
    stability, stable = None, None
    if rig.units[unit].inertia:
        duration = max(3 * periods.surge, 300.0)

        def settles(gain: float) -> bool:
            return _settles_in_island(
                rig, unit, governor.model_copy(update={"gain": gain}), duration
            )

        stable = settles(governor.gain)
        gain = _largest(settles, 64 * governor.gain, governor.gain / 64) / GAIN_MARGIN
        stability = Setting(0.0, 0.0, None)
        if gain:
            stability = _smallest_droop(
                rig, unit, governor.model_copy(update={"gain": gain}), watch
            )
    as_set = _smallest_droop(rig, unit, governor, watch)
    water, response = _water(rig, unit), _response(rig, unit)
    return Reserves(unit, rig.powers[unit], (up, down), water, response, stability, as_set, stable)


def _slower(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else max(first, second)


def _largest(passes: Callable[[float], bool], top: float, bottom: float) -> float:
    """To 1%, or zero. It comes from above, since the smallest values may fail as well."""
    failed, tried = top, top
    while not passes(tried):
        failed, tried = tried, tried / 1.5
        if tried < bottom:
            return 0.0
    while failed > 1.01 * tried:
        middle = (failed * tried) ** 0.5
        failed, tried = (failed, middle) if passes(middle) else (middle, tried)
    return tried


def _range(rig: Rig, unit: str) -> float:
    return max(min(rig.steady_change(unit, 1.0), rig.powers[unit]), 0.0)


def _water(rig: Rig, unit: str) -> float:
    """All governed units draw on the storage at once, each in proportion to its size."""
    basins = {name: Basin(rig.plant, name) for name in rig.inflows}
    scale = sum(rig.units[name].rated_power for name in rig.powers) / rig.units[unit].rated_power
    base = sum(rig.read(*(f"{name}.power" for name in rig.units)))

    def lasts(reserve: float) -> bool:
        holds = (
            basin.hold(rig.read(f"{name}.level")[0], rig.inflows[name], base + scale * reserve)
            for name, basin in basins.items()
        )
        return all(hold.seconds is None or hold.seconds >= rig.settings.hold for hold in holds)

    return _largest(lasts, _range(rig, unit), _SMALLEST_STROKE * rig.units[unit].rated_power)


def _response(rig: Rig, unit: str) -> float:
    settings, slots, reached = rig.settings, rig.model.slots, []
    for sign, target in (1, 1.0), (-1, 0.0):
        programme = Programme()
        programme.commands += [
            (0.0, slots[f"{unit}.control"], MOVE),
            (0.0, slots[f"{unit}.target"], target),
        ]
        times, powers = rig.run(unit, rig.governors[unit], programme, settings.full_within, "power")
        gained = np.maximum.accumulate(sign * (np.maximum(powers, 0.0) - rig.powers[unit]))
        reached += [2 * np.interp(settings.half_within, times, gained), gained[-1]]
    return max(float(min(reached)), 0.0)


def _settles_in_island(rig: Rig, unit: str, governor: Governor, duration: float) -> bool:
    """After a small step of load, the speed's swings must die away."""
    load = rig.powers[unit]
    programme = rig.governed([unit], f"{unit}.load", [1.0, 1.001], [load, (1 - _LOAD_STEP) * load])
    speeds = rig.run(unit, governor, programme, duration, "speed")[1] / rig.units[unit].rated_speed
    first, middle, last = map(np.ptp, np.array_split(speeds, 3))
    return bool(
        abs(speeds[-1] - 1) < 0.05 and last < min(0.95 * middle + 1e-3 * first, 0.5 * first)
    )


def _smallest_droop(rig: Rig, unit: str, governor: Governor, watch: float) -> Setting:
    opening, rated = rig.read(f"{unit}.opening")[0], rig.units[unit].rated_power
    room = _range(rig, unit) / rated if governor.mode == "power" else min(opening, 1 - opening)
    per_droop = stroke_of(rig, governor) * governor.droop

    def with_stroke(stroke: float) -> Governor:
        return governor.model_copy(update={"droop": per_droop / stroke})

    if min(room, per_droop) <= 0 or not (
        stroke := _largest(
            lambda s: qualifies(rig, unit, with_stroke(s), watch), room, _SMALLEST_STROKE
        )
    ):
        return Setting(0.0, governor.gain, None)
    best = with_stroke(stroke)
    reserve = min(abs(power_due(rig, unit, best, sign)) for sign in (1, -1))
    return Setting(reserve, governor.gain, best.droop)
