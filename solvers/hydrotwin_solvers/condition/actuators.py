"""Reversals and travel of guide vanes, needles, blades and valves."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from hydrotwin_schemas.condition_report import ActuatorWear
from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.valves import Stroked
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.assimilation.scales import sigma
from hydrotwin_solvers.condition.batch import Batch
from hydrotwin_solvers.condition.kernel.series import fade, follow_travel
from hydrotwin_solvers.condition.ledger import Minute

# Faster than any servomotor turns round, in seconds.
_SMOOTHING = 0.25
# White noise spans this many standard deviations about once in a million readings.
_NOISE_SPAN = 10.0
_LEAST_DEAD_BAND = 1e-4


def actuators(plant: Plant) -> list[str]:
    """The addresses of every unit's opening, and of whatever else moves and has a signal."""
    return [
        f"{name}.{quantity}"
        for name, part in plant.all(Stroked).items()
        for quantity in part.inputs
        if (quantity == "opening" and isinstance(part, Machine))
        or (_is_stroke(quantity) and plant.signals_on(name, quantity))
    ]


def _is_stroke(quantity: str) -> bool:
    return quantity in ("opening", "blade", "deflector") or quantity.startswith("needle")


@dataclass
class _Travel:
    reversals: int = 0
    strokes: float = 0.0
    smoothed: float = math.nan
    extreme: float = math.nan
    direction: float = 0.0
    interval: float = math.inf
    """Between new readings in the last minute. Smoothing helps only if they are frequent."""
    reading: float = math.nan
    new_readings: int = 0


class Actuator:
    def __init__(self, layout: Layout, address: str) -> None:
        plant, self._column = layout.plant, layout.index[address]
        name, quantity = address.split(".")
        opening = quantity == "opening"
        signals = plant.opening_signals(name) if opening else plant.signals_on(name, quantity)
        self._signals = [list(plant.signals).index(signal) for signal in signals]
        self._noise = max((sigma(plant, signal) for signal in signals), default=0.0)
        self._unit = name if opening and name in plant.all(Machine) else None
        self._settings = plant.condition.unit(name)
        self._state = _Travel()

    @property
    def dead_band(self) -> float:
        if self._settings.dead_band is not None:
            return self._settings.dead_band
        share = 1 - math.exp(-self._state.interval / _SMOOTHING)
        return max(_NOISE_SPAN * self._noise * math.sqrt(share / (2 - share)), _LEAST_DEAD_BAND)

    def add(self, batch: Batch, minute: Minute) -> None:
        state, known = self._state, ~batch.is_guess(self._signals)
        if not known.any():
            return
        positions = batch.values[known, self._column]
        if math.isnan(state.smoothed):
            state.smoothed = state.extreme = float(positions[0])
        keep = np.exp(-batch.seconds[known] / _SMOOTHING)
        smoothed = fade(keep, ((1 - keep) * positions)[:, None], np.array([state.smoothed]))[:, 0]
        reversals, strokes, state.extreme, state.direction = follow_travel(
            np.ascontiguousarray(smoothed), self.dead_band, state.extreme, state.direction
        )
        state.smoothed = float(smoothed[-1])
        state.reversals, state.strokes = state.reversals + reversals, state.strokes + strokes
        if self._unit:
            minute.add(self._unit, reversals=reversals, strokes=strokes)
        if self._signals:
            readings = np.append(state.reading, batch.readings[:, self._signals[0]])
            readings = readings[np.isfinite(readings)]
            state.new_readings += int(np.count_nonzero(readings[1:] != readings[:-1]))
            state.reading = float(readings[-1]) if len(readings) else math.nan

    def close(self, minute: Minute) -> None:
        state = self._state
        enough = state.new_readings and minute.seconds > 0
        state.interval = minute.seconds / state.new_readings if enough else math.inf
        state.new_readings = 0

    def report(self) -> ActuatorWear:
        initial, own = self._settings.initial, self._unit is not None
        return ActuatorWear(
            reversals=self._state.reversals + own * initial.reversals,
            strokes=self._state.strokes + own * initial.strokes,
            dead_band=self.dead_band,
        )

    def save(self) -> Saved:
        return asdict(self._state)

    def restore(self, saved: Saved) -> None:
        self._state = _Travel(**saved)
