"""One signal's readings over time, and what must be done to them before they drive a model."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from hydrotwin_schemas.signal import Signal
from hydrotwin_solvers.hydraulics.kernel.records import Vector

_HALF_WINDOWS = (1, 2, 4, 8, 16)
_AGREEMENT = 2.0


class Series(NamedTuple):
    t: Vector
    values: Vector

    def between(self, start: float, end: float) -> "Series":
        inside = (self.t >= start) & (self.t <= end)
        return Series(self.t[inside], self.values[inside])

    @property
    def step(self) -> float:
        return float(np.median(np.diff(self.t))) if len(self.t) > 1 else 0.0

    def mean(self, ends: Vector, span: float) -> Vector:
        """Over `span` before each time, with straight lines between readings and held outside."""
        if span <= 0 or len(self.t) < 2:
            return np.asarray(np.interp(ends, self.t, self.values))
        level = self.values[0]
        return np.asarray(level + (self._area(ends, level) - self._area(ends - span, level)) / span)

    def _area(self, until: Vector, level: float) -> Vector:
        t, values = self.t, self.values - level
        areas = np.append(0, np.cumsum(np.diff(t) * (values[1:] + values[:-1]) / 2))
        row = np.maximum(np.searchsorted(t, until, "right") - 1, 0)
        return np.asarray(
            areas[row] + (until - t[row]) * (values[row] + np.interp(until, t, values)) / 2
        )


def without_spikes(series: Series, sigma: float) -> Series:
    """Drops readings further from their neighbours than the signal ever moves, such as −9999."""
    if len(series.t) < 10:
        return series
    usual = median_filter(series.values, 5, mode="mirror")
    sound = np.abs(series.values - usual) <= max(20 * sigma, np.ptp(usual))
    return Series(series.t[sound], series.values[sound])


def as_it_happened(series: Series, signal: Signal, sigma: float) -> Series:
    """A driving signal without its noise, its delay and the lag of its average."""
    t, values = series.t - signal.delay - signal.average / 2, _denoised(series, sigma)
    if signal.average:
        # Averaging once more rounds it by about as much as the sensor did, so that is taken back.
        values = 2 * values - Series(t, values).mean(t + signal.average / 2, signal.average)
    return Series(t, values)


def _denoised(series: Series, sigma: float) -> Vector:
    """Noise on an opening would hammer the model, and be mistaken for a need of damping.

    Each reading takes the widest centred mean that agrees with all narrower ones within the noise
    (Goldenshluger and Nemirovski's intersection of intervals), so corners stay sharp.
    """
    t, values = series
    if len(t) < 10:
        return values
    # The median second difference of white noise is 1.65 times its standard deviation.
    noise = min(sigma, float(np.median(np.abs(np.diff(values, 2)))) / 1.65)
    best, low, high = values, values - _AGREEMENT * noise, values + _AGREEMENT * noise
    for half in _HALF_WINDOWS:
        span = 2 * half * series.step
        mean, doubt = series.mean(t + span / 2, span), _AGREEMENT * noise / np.sqrt(2 * half)
        low, high = np.maximum(low, mean - doubt), np.minimum(high, mean + doubt)
        best = np.where(low <= high, mean, best)
    return best
