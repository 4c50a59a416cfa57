"""The recent past, and the filter as it was then: a reference that no later fault has touched."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.assimilation.filter import Filter
from hydrotwin_solvers.assimilation.kernel.reading import trace
from hydrotwin_solvers.assimilation.kernel.records import SCALE, Matrix

_ORIGINS_IN_LEAD = 4
# In readings, and in standard deviations.
_LONGEST_SPIKE, _WILD = 2, 8.0


@dataclass
class Origin:
    """The filter at one time."""

    t: float
    state: Matrix
    offsets: Matrix
    lags: Matrix
    """By parameter."""
    covariance: NDArray[np.float32]
    errors: NDArray[np.float32]
    """Independent errors that the state may have, as [error, moved slot]."""
    offset_errors: Matrix
    """What goes with each of them in the offsets."""

    @classmethod
    def of(cls, t: float, ensemble: Filter) -> "Origin":
        sensors, members = ensemble.instruments.sensors, ensemble.members
        spread = (ensemble.lanes[1:] - ensemble.lanes[0])[:, ensemble.moved] / SCALE
        factor = ensemble.factor()[:, : ensemble.physical]
        errors = np.vstack(
            [spread[:members] / math.sqrt(members), factor[: ensemble.varied].T @ spread[members:]]
        )
        offset_errors, has = np.zeros((len(errors), len(sensors))), sensors["parameter"] >= 0
        offset_errors[members:, has] = (factor.T * ensemble.parameters["prior"])[
            :, sensors["parameter"][has]
        ]
        state, covariance = ensemble.lanes[0].copy(), ensemble.covariance.astype(np.float32)
        offsets, lags = sensors["offset"].copy(), ensemble.parameters["lag"].copy()
        return cls(t, state, offsets, lags, covariance, errors.astype(np.float32), offset_errors)


@dataclass
class Evidence:
    """All that one investigation goes by. Times count from the origin."""

    origin: Origin
    times: Matrix
    inputs: Matrix
    """[row, input]."""
    readings: Matrix
    """[row, sensor], less the origin's offsets. NaN where there is none to go by."""
    noise: Matrix
    """Each sensor's standard deviation."""
    wandering: NDArray[np.int64]
    """The inputs that are estimated rather than reported."""
    walks: Matrix
    """How far each of those may wander in a second."""
    alarm: float


class History:
    def __init__(self, shortest_row: float, lead: float, lead_rows: int) -> None:
        """Faster frames are thinned to `shortest_row`. An investigation starts `lead` seconds
        before the alarm, but at least `lead_rows` frames."""
        self._shortest_row, self._lead, self._lead_rows = shortest_row, lead, lead_rows
        self.origins: list[Origin] = []
        self._times: list[float] = []
        self._rows: list[NDArray[np.float32]] = []

    def clear(self) -> None:
        self.origins, self._times, self._rows = [], [], []

    def add(self, t: float, ensemble: Filter, thinned: bool = True) -> None:
        """Note a frame's inputs, then its readings, then by how much the filter missed them."""
        if not self.origins:
            return
        last = self._times[-1] if self._times else self.origins[0].t
        if t - last > thinned * self._shortest_row:
            self._times.append(t)
            self._rows.append(
                trace(ensemble.instruments.sensors, ensemble.targets[0], ensemble.expected)
            )

    def mark(self, t: float, ensemble: Filter, period: float, keep_from: float) -> bool:
        """Make a new origin if one is due, and forget what is no longer needed. Says if it did."""
        lead = max(self._lead, self._lead_rows * period)
        if self.origins and t - self.origins[-1].t < lead / _ORIGINS_IN_LEAD:
            return False
        self.origins.append(Origin.of(t, ensemble))
        recent, held = self.origin_before(t, period).t, self.origin_before(keep_from, period).t
        self.origins = [o for o in self.origins if o.t >= recent or o.t == held]
        first = int(np.searchsorted(self._times, self.origins[0].t, "right"))
        del self._times[:first], self._rows[:first]
        return True

    def origin_before(self, alarm: float, period: float) -> Origin:
        latest = alarm - max(self._lead, self._lead_rows * period)
        early = [origin for origin in self.origins if origin.t <= latest]
        return early[-1] if early else self.origins[0]

    def misses(self, sensors: int, sensor: int, count: int) -> Matrix:
        """A sensor's last misses, of those that the history holds."""
        column = np.array([row[sensor - sensors] for row in self._rows], float)
        return np.asarray(column[np.isfinite(column)][-count:])

    def evidence(self, opened: float, alarm: float, period: float, ensemble: Filter) -> Evidence:
        origin, sensors = self.origin_before(opened, period), ensemble.instruments.sensors
        first = int(np.searchsorted(self._times, origin.t, "right"))
        inputs, count = len(ensemble.inputs), len(sensors)
        rows = np.array(self._rows[first:], float).reshape(-1, inputs + 2 * count)
        readings, misses = (
            rows[:, inputs : inputs + count] - origin.offsets,
            rows[:, inputs + count :],
        )
        signals = ensemble.instruments.signals[sensors["signal"]]
        noise = np.sqrt(np.maximum(sensors["sigma"] ** 2, sensors["noise"]))
        readings[_spikes(misses / noise)] = np.nan
        readings[:, (signals["excluded"] | signals["frozen"] | sensors["muted"]) != 0] = np.nan
        wandering = np.flatnonzero((ensemble.inputs["known"] == 0) & (ensemble.inputs["walk"] > 0))
        times = np.array(self._times[first:]) - origin.t
        return Evidence(
            origin,
            times,
            rows[:, :inputs],
            readings,
            noise,
            wandering,
            ensemble.inputs["walk"][wandering],
            alarm - origin.t,
        )

    def save(self) -> Saved:
        origins = [dict(vars(origin)) for origin in self.origins]
        return {"origins": origins, "times": np.array(self._times), "rows": np.array(self._rows)}

    def restore(self, saved: Saved) -> None:
        self.origins = [Origin(**fields) for fields in saved["origins"]]
        self._times, self._rows = saved["times"].tolist(), list(saved["rows"])


def _spikes(misses: Matrix) -> NDArray[np.bool_]:
    """Lone wild readings, which go with nothing before, after or beside them."""
    sizes, wild = np.nan_to_num(misses), np.zeros(misses.shape, bool)
    for j in np.flatnonzero(np.ptp(sizes, axis=0) > _WILD):
        around = np.pad(sizes[:, j], _LONGEST_SPIKE, "reflect")
        usual = np.median(sliding_window_view(around, 2 * _LONGEST_SPIKE + 1), axis=1)
        wild[:, j] = np.abs(sizes[:, j] - usual) > _WILD
    return np.asarray(wild & (wild.sum(axis=1, keepdims=True) == 1))
