"""The twin of one plant: frames in, estimates and alerts out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from numbers import Real

import numpy as np

from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.errors import InputError, suggest
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.lookahead import LookAhead
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Saved, Snapshot, Status
from hydrotwin_solvers.alerts.book import AlertBook
from hydrotwin_solvers.alerts.margins import margin_findings
from hydrotwin_solvers.alerts.monitor import LimitMonitor
from hydrotwin_solvers.assimilation.estimator import Estimator
from hydrotwin_solvers.condition.monitor import ConditionMonitor
from hydrotwin_solvers.events.finder import EventFinder
from hydrotwin_solvers.studies.fork import Fork, release
from hydrotwin_solvers.studies.periods import plant_periods

_FORMAT = 1
_FORK_MEMBERS = 8
_LOOK_AHEAD = "look-ahead"


class Twin:
    """Follows one plant. It knows no clock, so the same frames and seed give the same results.

    With `free_run`, only the driving signals are applied. Use it from one thread at a time.
    """

    def __init__(
        self, plant: Plant, seed: int = 0, *, free_run: bool = False, probes: Sequence[str] = ()
    ) -> None:
        self.plant, self.layout, self.probes = plant, Layout(plant), tuple(probes)
        self.estimator = Estimator(plant, self.layout, seed, free_run, self.probes)
        self.alerts = AlertBook()
        self.limits = LimitMonitor(self.layout, self.alerts.is_active)
        self._periods = plant_periods(plant)
        self.events = EventFinder(self.layout, self._periods.surge)
        self.condition = ConditionMonitor(plant, self.layout)
        self._reported: dict[str, list[Finding]] = {}
        self._t: float | None = None
        self._status: tuple[Status, str] = ("starting", "")
        self._last: Snapshot | None = None

    def step(self, frame: Frame) -> Snapshot:
        """Take the next frame. The snapshot also carries the alerts that changed with it."""
        self._check(frame)
        if (density := self.condition.density) is not None:
            self.estimator.set_density(density)
        snapshot = self.estimator.step(frame)
        snapshot.events = self.events.step(snapshot)
        findings = [
            *self.estimator.findings(),
            *self.limits.step(snapshot),
            *self.condition.step(snapshot),
        ]
        for reported in self._reported.values():
            findings += reported
        snapshot.alerts = self.alerts.step(frame.t, findings)
        self._t, self._status, self._last = frame.t, (snapshot.status, snapshot.reason), snapshot
        return snapshot

    def frame(self, t: float, readings: Mapping[str, float | None]) -> Frame:
        """Readings by signal id, in the units of the plant file. Any may be left out or None."""
        for name in readings:
            if name not in self.plant.signals:
                raise InputError(
                    f"there is no signal '{name}'; {suggest(name, self.plant.signals)}"
                )
            if not isinstance(readings[name], Real | None):
                raise InputError(f"the reading of {name} must be a number or None")
        values = np.array([readings.get(name) for name in self.plant.signals], float)
        return Frame.of(float(t), np.where(np.isfinite(values), values, np.nan))

    def estimate(self, address: str) -> tuple[float, float]:
        """A quantity at the last frame and its standard deviation, in SI.

        One of `probes` is read from the solver's grid, any other between the layout's stations.
        """
        if (last := self._last) is None:
            raise InputError("the twin has no estimate before its first frame")
        if address in self.probes:
            i = self.probes.index(address)
            return float(self.estimator.probe_values[i]), float(self.estimator.probe_std[i])
        columns, weights, offset = self.layout.recipe(address)
        rows, scale = [self.layout.index[column] for column in columns], 1.0
        if self.plant.address(address).quantity in ("pressure", "stress"):
            scale = last.values[self.layout.index["water.density"]] / self.plant.water.density
        value, std = last.values[rows] @ weights + offset, last.std[rows] @ weights
        return float(scale * value), float(scale * std)

    def look_ahead(self) -> LookAhead:
        """Look ahead here and now. The `margin` alerts that follow come with the next snapshot."""
        # A live twin looks ahead in another process, and need not import this.
        from hydrotwin_solvers.studies.lookahead import look_ahead

        if (fork := self.fork()) is None:
            raise InputError("the twin needs a frame before it can look ahead")
        self.report_look_ahead(result := look_ahead(fork))
        return result

    def report(self, source: str, findings: Iterable[Finding]) -> None:
        """What something outside the loop finds wrong. It holds until that source reports again."""
        self._reported[source] = list(findings)

    def report_look_ahead(self, result: LookAhead) -> None:
        """Raise and clear `margin` alerts. One that could predict nothing leaves them be."""
        if result.available:
            self.report(_LOOK_AHEAD, margin_findings(self.plant, result, self.alerts.is_active))

    def fork(self) -> Fork | None:
        """A copy of the state for look-ahead and what-if; None before the first frame."""
        if self._t is None:
            return None
        model, draws = self.estimator.ensemble(2 * _FORK_MEMBERS)
        # They come in mirrored pairs, of which one says as much about the spread as both.
        states = draws[[0, *range(1, len(draws), 2)]]
        release(model, states)
        return Fork(self.plant, self._periods, self._t, *self._status, model.grid, states)

    def save(self) -> Saved:
        """All that `restore` needs to continue bit for bit, as plain values and numpy arrays."""
        return {
            "format": _FORMAT,
            "t": self._t,
            "status": list(self._status),
            "estimator": self.estimator.save(),
            "alerts": self.alerts.save(),
            "limits": self.limits.save(),
            "events": self.events.save(),
            "condition": self.condition.save(),
            "reported": {name: [*map(asdict, found)] for name, found in self._reported.items()},
        }

    def restore(self, saved: Saved) -> None:
        """If the plant file has changed since, whatever has kept its name carries over."""
        if not isinstance(version := saved.get("format"), int):
            raise InputError("this is no saved state of a twin")
        if version > _FORMAT:
            raise InputError(f"this state has format {version}, and needs a newer hydrotwin")
        try:
            self.estimator.restore(saved["estimator"])
            self.alerts.restore(saved["alerts"])
            self.limits.restore(saved["limits"])
            self.events.restore(saved["events"])
            self.condition.restore(saved["condition"])
            self._reported = {
                name: [Finding(**fields) for fields in found]
                for name, found in saved["reported"].items()
            }
            self._t, self._status = saved["t"], (saved["status"][0], saved["status"][1])
        except (LookupError, TypeError) as error:
            raise InputError(f"the twin's saved state is damaged: {error!r}") from None
        self._last = None

    def _check(self, frame: Frame) -> None:
        if not frame.values.shape == frame.quality.shape == (len(self.plant.signals),):
            raise InputError(f"a frame needs {len(self.plant.signals)} values, one for each signal")
        if not (-np.inf if self._t is None else self._t) < frame.t < np.inf:
            raise InputError(f"frames must rise in time, and {frame.t} s follows {self._t} s")
