"""Weights for residuals that are correlated in time.

A model's error is mostly slow, and a sensor's noise fast, so each time scale is weighed by its own
scatter. That is close to generalised least squares, whatever the correlation is, and an hour of the
same error counts once.
"""

import numpy as np

from hydrotwin_solvers.calibration.problem import Problem
from hydrotwin_solvers.hydraulics.kernel.records import Vector

_FEW = 16
"""A band with fewer coefficients says little, and the fit can use them up."""
SLOW = 64
"""Bands with fewer coefficients show a signal's lasting errors."""
_HUBER = 3.0
_RINGING_ERROR = 0.025


class Weighting:
    """Coefficients are in units of their sensor's noise."""

    def __init__(self, problem: Problem) -> None:
        self._scales = scales = problem.scales
        readings = problem.in_scales(
            [
                series.values * problem.plant.signals[name].scale
                for _, name, series in problem.traces
            ]
        )
        rings = np.zeros(len(scales.sizes), dtype=bool)
        for (_, _, series), bands in zip(problem.traces, scales.bands, strict=True):
            longest = min(4 * problem.round_trip / series.step, len(series.t) / _FEW)
            rings[bands] = 2.0 ** np.arange(1, len(bands) + 1) <= longest
        # The size of the water hammer hangs on details that no model has right, and errs alike in
        # every cycle. So an error of a few percent in all of it counts as one reading's worth.
        ringing = rings * np.maximum(scales.energies(readings) - scales.sizes, 0.0)
        self._floors = np.sqrt(1 + _RINGING_ERROR**2 * ringing)
        self.slow = (~rings & (scales.sizes < SLOW))[scales.band]
        """The coefficients that hold levels, flows and surges, and are few enough to be fitted."""

    def __call__(self, coefficients: Vector) -> Vector:
        """The weights for residuals that scatter like these."""
        scales = self._scales
        scatter = np.sqrt(scales.energies(coefficients) / scales.sizes)
        for bands in scales.bands:
            scatter[bands[-1]] = 0
            for band in bands[1:]:
                if scales.sizes[band] < _FEW:
                    scatter[band] = max(scatter[band], scatter[band - 1])
        each = np.maximum(scatter, self._floors)[scales.band]
        # Beyond Huber's limit a coefficient counts by its size and not by its square.
        excess = np.maximum(np.abs(coefficients) / (_HUBER * each), 1.0)
        excess[np.cumsum(scales.sizes)[[bands[-1] for bands in scales.bands]] - 1] = 1
        return np.asarray(1 / (each * np.sqrt(excess)))
