"""The hoop stress that is counted, and the gate that keeps noise and corrections out of the count.

A swing is a cycle only if it is larger than the estimate's own uncertainty could make it, and
larger than the filter's corrections around that time could have made it. Taking the corrections
out of the stress instead would put back the very errors of the model that they mend.
"""

import numpy as np
from numpy.typing import NDArray

from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.condition.batch import Batch
from hydrotwin_solvers.condition.kernel.series import Vector, hold_peaks

# The gate, in standard deviations of the estimate and in recent corrections.
_DEVIATIONS = 4.0
_CORRECTIONS = 2.0
_MEMORY = 2.0


def sections(layout: Layout, name: str) -> Vector:
    """The stations, and wherever the wall or the slope changes, since the worst stress is there."""
    pipe = layout.plant.all(Pipe)[name]
    assert pipe.fatigue is not None
    corners = [pipe.corners(key)[0] for key in ("wall_thickness", "diameter", "elevation")]
    if isinstance(pipe.fatigue.initial_damage, tuple):
        corners.append(np.array([row[0] for row in pipe.fatigue.initial_damage]))
    if pipe.fatigue.crack:
        corners.append(np.array([pipe.fatigue.crack.position]))
    positions = np.minimum(np.concatenate([layout.stations[name], *corners]), pipe.length)
    return np.unique(np.round(positions, 6))


class StressHistory:
    def __init__(self, layout: Layout, name: str, positions: Vector) -> None:
        pipe, stations, span = (
            layout.plant.all(Pipe)[name],
            layout.stations[name],
            layout.spans[name],
        )
        self._span = span
        self._heads = slice(layout.heads.start + span.start, layout.heads.start + span.stop)
        self._density = layout.index["water.density"]
        place = np.interp(positions, stations, np.arange(len(stations)))
        self._left = np.minimum(place.astype(int), len(stations) - 2)
        self._share = place - self._left
        self._elevation = pipe.along("elevation", positions)
        self.factors = layout.plant.gravity * pipe.stress_per_pressure(positions)
        """Stress for each metre of head and kg/m³."""
        self._last, self._corrections = np.zeros((2, len(stations)))
        self._sure = np.full(len(stations), np.nan)

    def of(self, batch: Batch) -> tuple[Vector, Vector]:
        """Stress and gate as [point, section], with the peaks that fell between the frames."""
        heads, high, low = (
            batch.values[:, self._heads],
            *(batch.stack(f)[:, self._span] for f in ("head_high", "head_low")),
        )
        rising = heads > np.vstack([self._last, heads[:-1]])
        self._last = heads[-1].copy()
        path = np.stack([np.where(rising, low, high), np.where(rising, high, low), heads], axis=1)
        corrections = np.abs(heads - batch.stack("forecast")[:, self._heads])
        recent = hold_peaks(np.exp(-batch.seconds / _MEMORY), corrections, self._corrections)
        gate = np.fmax(_DEVIATIONS * batch.stack("std")[:, self._heads], _CORRECTIONS * recent)
        path = self._only_what_is_sure(path, gate, batch.uncertain)
        weight = batch.values[:, self._density, None] * self.factors
        stress = weight[:, None] * (self._at_sections(path) - self._elevation)
        return stress.reshape(-1, len(self.factors)), np.repeat(
            weight * self._at_sections(gate), 3, axis=0
        )

    def save(self) -> Saved:
        return {
            "last": self._last.copy(),
            "corrections": self._corrections.copy(),
            "sure": self._sure,
        }

    def restore(self, saved: Saved) -> None:
        self._last, self._corrections, self._sure = (
            saved["last"],
            saved["corrections"],
            saved["sure"],
        )

    def _only_what_is_sure(
        self, path: Vector, gate: Vector, uncertain: NDArray[np.bool_]
    ) -> Vector:
        """An uncertain head counts by as much as it lies beyond the gate from the last sure one."""
        heads = np.vstack([np.where(np.isnan(self._sure), path[0, -1], self._sure), path[:, -1]])
        last_sure = np.maximum.accumulate(np.arange(1, len(heads)) * ~uncertain)
        self._sure = heads[last_sure[-1]]
        if not uncertain.any():
            return path
        doubt = (gate * uncertain[:, None])[:, None]
        return np.asarray(path - np.clip(path - heads[last_sure, None], -doubt, doubt))

    def _at_sections(self, values: Vector) -> Vector:
        left, right = values.take(self._left, -1), values.take(self._left + 1, -1)
        return np.asarray(left + self._share * (right - left))
