"""What tells a trip from a stop. Events and asset condition both ask here, so that they agree."""

import math

import numpy as np
from numpy.typing import NDArray

from hydrotwin_schemas.elements.machines import Machine, Pump
from hydrotwin_schemas.elements.valves import Stroked
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.kernel.records import Vector

# A unit that leaves the grid while it is further open than this has tripped.
_LOADED = 0.2
NEARLY_FULL_RATE = 0.8
VERDICT_AFTER = 5.0
"""Seconds after leaving the grid, in which an overspeed has time to show."""
_OVERSPEED = 1.05
# For how long, in seconds, a sign explains that the unit comes to rest.
_SIGN_LASTS = 60.0


def closes_fast_only_on_trips(plant: Plant, name: str) -> bool:
    """A breaker signal is better evidence, and a pump always closes at its full rate."""
    gate = plant.all(Stroked)[name]
    return bool(gate.stroke) and not (isinstance(gate, Pump) or plant.signals_on(name, "breaker"))


class TripWatch:
    """Watches one unit, or one valve that belongs to none, for the signs of a trip."""

    def __init__(self, layout: Layout, name: str) -> None:
        gate, index = layout.plant.all(Stroked)[name], layout.index
        inlet, shaft = getattr(gate, "inlet_valve", None), getattr(gate, "shaft", None)
        own = index[f"{name}.opening"]
        self._gates = own, index[f"{inlet}.opening"] if inlet else own
        self._deflector = index.get(f"{name}.deflector")
        self._breakers: list[int] = []
        self._speed, self._too_fast = own, math.inf
        if isinstance(gate, Machine):
            self._breakers = [index[f"{unit}.breaker"] for unit in filter(None, (name, shaft))]
            self._speed, self._too_fast = index[f"{name}.speed"], _OVERSPEED * gate.rated_speed
        self._stroke = None
        if gate.stroke and closes_fast_only_on_trips(layout.plant, name):
            self._stroke = np.transpose(gate.stroke[::-1])
        self._sign_at = self._loaded_at = -math.inf
        self._load, self._connected = 0.0, True

    def see(self, t: float, values: Vector) -> None:
        """Takes a snapshot's values."""
        opening = min(values.item(self._gates[0]), values.item(self._gates[1]))
        deflected = self._deflector is not None and values.item(self._deflector) > 0.5
        connected = not deflected and all(values.item(i) > 0.5 for i in self._breakers)
        if connected and (opening > _LOADED or not self._connected):
            self._sign_at = -math.inf
        if opening > _LOADED:
            self._loaded_at, self._load = t, opening
        races = abs(values.item(self._speed)) > self._too_fast
        if (not connected and (opening > _LOADED or races)) or self._slammed(t, opening):
            self._sign_at = t
        self._connected = connected

    def follow(self, times: Vector, rows: Vector) -> NDArray[np.bool_]:
        """Takes many snapshots' values, and gives `tripped` after each."""
        if self._is_uneventful(times, rows):
            self.see(times.item(-1), rows[-1])
            return np.asarray(times - self._sign_at < _SIGN_LASTS)
        verdicts = []
        for t, values in zip(times.tolist(), rows, strict=True):
            self.see(t, values)
            verdicts.append(self.tripped(t))
        return np.array(verdicts)

    def tripped(self, t: float) -> bool:
        """Whether a unit that has come to rest by now did so by a trip."""
        return t - self._sign_at < _SIGN_LASTS

    def save(self) -> list[float]:
        return [self._sign_at, self._loaded_at, self._load, float(self._connected)]

    def restore(self, saved: list[float]) -> None:
        self._sign_at, self._loaded_at, self._load = saved[:3]
        self._connected = bool(saved[3])

    def _is_uneventful(self, times: Vector, rows: Vector) -> bool:
        """On load throughout, or at rest throughout: then the last frame says all that they do."""
        loaded = np.minimum(rows[:, self._gates[0]], rows[:, self._gates[1]]) > _LOADED
        connected = (rows[:, self._breakers] > 0.5).all(axis=1)
        if self._deflector is not None:
            connected &= ~(rows[:, self._deflector] > 0.5)
        if loaded.any():
            return bool(loaded.all() and connected.all())
        races = (np.abs(rows[:, self._speed]) > self._too_fast).any()
        return not (races or self._may_slam(times.item(0)) or (connected != self._connected).any())

    def _may_slam(self, t: float) -> bool:
        stroke = self._stroke
        return stroke is not None and t - self._loaded_at <= stroke[0, 0] / NEARLY_FULL_RATE

    def _slammed(self, t: float, opening: float) -> bool:
        """It has come from load at nearly the pace of its closing law, too far for noise."""
        if self._stroke is None or opening > _LOADED / 2 or not self._may_slam(t):
            return False
        times, openings = self._stroke
        began, now = np.interp([self._load, opening], openings, times)
        return bool(now - began >= NEARLY_FULL_RATE * (t - self._loaded_at))
