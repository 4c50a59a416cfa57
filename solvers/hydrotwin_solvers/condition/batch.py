"""Frames are counted a batch at a time, and booked a minute at a time."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Saved, SignalState, Snapshot
from hydrotwin_solvers.condition.kernel.series import Vector, add_moments

ABSURD = 1e12
"""No quantity of a plant is so large, in SI."""
# An outlier is only a reading that the model did not expect, as when the water's density changes.
_TRUSTED = np.isin(np.arange(256), [SignalState.IDLE, SignalState.USED, SignalState.OUTLIER])


class Batch:
    """Snapshots of one minute, as [frame, column]."""

    def __init__(self, snapshots: Sequence[Snapshot], seconds: Sequence[float]) -> None:
        self._snapshots = snapshots
        self.t = np.array([snapshot.frame.t for snapshot in snapshots], dtype=float)
        self.seconds = np.array(seconds, dtype=float)
        """The time that each frame stands for; zero for the first after a gap."""
        self.uncertain = np.array([snapshot.status != "tracking" for snapshot in snapshots])
        self.values = self.stack("values")

    def stack(self, field: str) -> Vector:
        return np.array([getattr(snapshot, field) for snapshot in self._snapshots])

    def is_guess(self, signals: list[int]) -> NDArray[np.bool_]:
        """By frame, whether the twin has only its own idea of what these signals would say."""
        if not signals or not self.uncertain.any():
            return np.zeros(len(self.t), bool)
        return np.asarray(self.uncertain & np.isnan(self.readings[:, signals]).all(axis=1))

    @cached_property
    def readings(self) -> Vector:
        """NaN where there is none to trust."""
        trusted = _TRUSTED[self.stack("signal_state").astype(np.uint8)]
        measured = self.stack("measured")
        return np.where(trusted & (np.abs(measured) < ABSURD), measured, np.nan)


class Means:
    """Mean and standard deviation of every estimate and signal over the running minute."""

    def __init__(self, plant: Plant, addresses: Sequence[str]) -> None:
        self._names = [*addresses, *(f"signal {name}" for name in plant.signals)]
        self._column = {name: column for column, name in enumerate(self._names)}
        self._moments = np.zeros((3, len(self._names)))

    def add(self, batch: Batch) -> None:
        add_moments(np.hstack([batch.values, batch.readings]), self._moments)

    def clear(self) -> None:
        self._moments[:] = 0.0

    def estimate(self, address: str) -> float:
        """NaN where the minute has no value."""
        count, total, _ = self._moments[:, self._column[address]].tolist()
        return float(total / count) if count else np.nan

    def reading(self, signal: str) -> float:
        return self.estimate(f"signal {signal}")

    def count(self, signal: str) -> float:
        return float(self._moments[0, self._column[f"signal {signal}"]])

    def scatter(self, signal: str) -> float:
        count, total, squares = self._moments[:, self._column[f"signal {signal}"]].tolist()
        return float(max(squares / count - (total / count) ** 2, 0.0) ** 0.5) if count else np.nan

    def save(self) -> Saved:
        return {"names": self._names, "moments": self._moments.copy()}

    def restore(self, saved: Saved) -> None:
        self.clear()
        for name, moments in zip(saved["names"], saved["moments"].T, strict=True):
            if name in self._column:
                self._moments[:, self._column[name]] = moments
