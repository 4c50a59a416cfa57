"""An axis laid out on paper: its range, its ticks and where a value falls."""

import math
from datetime import UTC, datetime

import numpy as np
from numpy.typing import ArrayLike

from hydrotwin.reports.content import Axis
from hydrotwin.reports.thinning import Floats
from hydrotwin.reports.units import HOURS, Unit, number, shown_unit
from hydrotwin_schemas.units import Dimension

_DAY = 86400
_CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200]
_MOST_DECADES = 12

Ticks = list[tuple[float, str]]


class Scale:
    """Maps SI values from `low` to `high` onto drawing units from `first` to `last`."""

    def __init__(
        self, axis: Axis, low: float, high: float, first: float, last: float, pad: float = 0.0
    ) -> None:
        self.axis, self.first, self.last = axis, first, last
        self.unit = _unit(axis, high - low)
        low, high = (float(self._shown(value)) for value in (low, high))
        if axis.log:
            high = math.floor(high) + 1
            low = max(math.floor(low), high - _MOST_DECADES)
        elif high - low <= 1e-7 * max(abs(low), abs(high), 1e-23):
            # A steady value must look steady, rather than show its rounding errors.
            half = max(abs(low) * 1e-3, 1e-3) if abs(low) > 1e-30 else 1.0
            low, high = low - half, high + half
        else:
            low, high = low - pad * (high - low), high + pad * (high - low)
        self.low, self.high = low, high

    def __call__(self, values: ArrayLike) -> Floats:
        share = np.clip((self._shown(values) - self.low) / (self.high - self.low), 0, 1)
        return np.asarray(self.first + share * (self.last - self.first))

    @property
    def title(self) -> str:
        if self.axis.origin is not None:
            start = datetime.fromtimestamp(self.axis.origin + self.low, UTC)
            return f"{self.axis.label} (UTC), from {start:%Y-%m-%d}"
        return f"{self.axis.label} ({self.unit.symbol})" if self.unit.symbol else self.axis.label

    def ticks(self, spacing: float) -> Ticks:
        """Positions and labels, at least about `spacing` apart."""
        least = (self.high - self.low) * spacing / abs(self.last - self.first)
        if self.axis.log:
            ticks = [(v, _decade(round(v))) for v in self._multiples(math.ceil(least))]
        elif self.axis.origin is not None:
            ticks = self._clock_ticks(self.axis.origin, least * 1.2)
        else:
            step = round_step(least)
            decimals = max(0, -math.floor(math.log10(step) + 1e-9))
            ticks = [
                (v, number(v, decimals if decimals < 6 and step < 1e8 else None))
                for v in self._multiples(step)
            ]
        per_unit = (self.last - self.first) / (self.high - self.low)
        return [(self.first + (v - self.low) * per_unit, label) for v, label in ticks]

    def _shown(self, values: ArrayLike) -> Floats:
        shown = np.asarray(values, float) * self.unit.factor + self.unit.shift
        return np.asarray(np.log10(np.maximum(shown, 1e-300)) if self.axis.log else shown)

    def _multiples(self, step: float, origin: float = 0.0) -> list[float]:
        first = math.ceil((origin + self.low) / step - 1e-9)
        last = math.floor((origin + self.high) / step + 1e-9)
        return [i * step - origin for i in range(first, last + 1)]

    def _clock_ticks(self, origin: float, least: float) -> Ticks:
        step = next((s for s in _CLOCK_STEPS if s >= least), _DAY * math.ceil(least / _DAY))
        dated = self.high - self.low > _DAY
        form = "%H:%M:%S" if step < 60 else "%d %b %H:%M" if dated else "%H:%M"
        form = "%d %b" if step >= _DAY else form
        return [
            (v, datetime.fromtimestamp(round(origin + v), UTC).strftime(form))
            for v in self._multiples(step, origin)
        ]


def round_step(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is at least `least`."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * m for m in (1, 2, 5, 10) if decade * m >= least * (1 - 1e-9))


def _unit(axis: Axis, span: float) -> Unit:
    if axis.origin is not None:
        return Unit("s")
    if axis.unit is Dimension.TIME and span > 3600 and not axis.log:
        return HOURS if span > 4 * 3600 else Unit("min", 1 / 60)
    return shown_unit(axis.unit)


def _decade(power: int) -> str:
    if -3 <= power <= 4:
        return f"{10.0**power:g}"
    return "10" + str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
