"""The hoop stress that is counted, free of sensor noise and of the filter's corrections."""

import numpy as np

from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.condition.batch import Batch
from hydrotwin_solvers.condition.kernel.series import Vector, fade

_EASING = 0.5
_NOISE_MEMORY = 20.0
_GATE = 6.0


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
        self._withheld, self._variance = np.zeros((2, len(stations)))

    def of(self, batch: Batch) -> tuple[Vector, Vector]:
        """Stress and gate, as [point in time, section]."""
        heads = batch.values[:, self._heads]
        corrections = np.nan_to_num(heads - batch.stack("forecast")[:, self._heads])
        keep = np.exp(-batch.seconds / _EASING) * (batch.seconds > 0)
        withheld = fade(keep, keep[:, None] * corrections, self._withheld)
        memory = np.exp(-batch.seconds / _NOISE_MEMORY)
        variance = fade(memory, (1 - memory[:, None]) * corrections**2, self._variance)
        weight = batch.values[:, self._density, None] * self.factors
        stress = weight * (self._at_sections(heads - withheld) - self._elevation)
        return stress, weight * _GATE * self._at_sections(np.sqrt(variance))

    def save(self) -> Saved:
        return {"withheld": self._withheld.copy(), "variance": self._variance.copy()}

    def restore(self, saved: Saved) -> None:
        self._withheld[:], self._variance[:] = saved["withheld"], saved["variance"]

    def _at_sections(self, values: Vector) -> Vector:
        left, right = values[:, self._left], values[:, self._left + 1]
        return np.asarray(left + self._share * (right - left))
