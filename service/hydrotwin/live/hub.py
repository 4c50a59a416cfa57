"""The latest of everything that one plant's runner has published.

Readers keep their own place and take the newest when they are ready, so a slow one costs the
others nothing, and there is no queue to grow.
"""

import hashlib
import time
from collections import defaultdict, deque
from collections.abc import Callable, Hashable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hydrotwin.live.bell import Bell
from hydrotwin.live.messages import Forecast, Health, Refusal, Report, Update
from hydrotwin_schemas.alert import AlertChange
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.event import RecordedEvent
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Snapshot

SILENCE = 5.0
"""Seconds without an update, after which what we have is no longer called current."""


def plant_digest(plant: Plant) -> str:
    """Tells apart plants whose snapshots have different columns."""
    names = "\n".join([*Layout(plant).addresses, *plant.signals])
    return hashlib.sha256(names.encode()).hexdigest()[:16]


class Envelope:
    """The highest and lowest head at each station over the last ten minutes."""

    SPAN, SLICE = 600.0, 10.0

    def __init__(self) -> None:
        self._slices: deque[tuple[float, NDArray[np.float64], NDArray[np.float64]]] = deque()
        self._settled = False

    def add(self, snapshot: Snapshot) -> None:
        # What a twin goes through while it finds the plant's state never happened in the plant.
        if snapshot.status != "uncertain":
            self._settled = snapshot.status == "tracking"
        if not self._settled:
            return
        high, low, slices = snapshot.head_high, snapshot.head_low, self._slices
        if slices and 0 <= snapshot.t - slices[-1][0] < self.SLICE:
            np.fmax(slices[-1][1], high, out=slices[-1][1])
            np.fmin(slices[-1][2], low, out=slices[-1][2])
            return
        while slices and not 0 <= snapshot.t - slices[0][0] < self.SPAN + self.SLICE:
            slices.popleft()
        slices.append((snapshot.t, high.copy(), low.copy()))

    def read(self) -> tuple[float, NDArray[np.float64], NDArray[np.float64]] | None:
        """Since when, the highest and the lowest."""
        if not self._slices:
            return None
        starts, highs, lows = zip(*self._slices, strict=True)
        return starts[0], np.fmax.reduce(highs), np.fmin.reduce(lows)


class Hub:
    def __init__(self, plant: Plant, period: float) -> None:
        self.plant, self.period = plant, period
        self.layout = Layout(plant)
        self.digest = plant_digest(plant)
        self.recipe = lru_cache(maxsize=1024)(self.layout.recipe)
        pipes, stations = plant.all(Pipe), self.layout.stations
        heights = [pipes[name].along("elevation", x) for name, x in stations.items()]
        self.elevations = np.concatenate([np.empty(0), *heights])
        self.snapshot: Snapshot | None = None
        self.report: Report | None = None
        self.forecast: Forecast | None = None
        self.envelope = Envelope()
        self.readings = np.full((2, len(plant.signals)), np.nan)
        """Each signal's last good reading, and its time."""
        self.changes: deque[AlertChange] = deque(maxlen=1000)
        self.events: deque[RecordedEvent] = deque(maxlen=100)
        self.snapshot_count = self.event_count = 0
        self._snapshot_at = self._report_at = self._starting_at = -np.inf
        self.bell = Bell()
        self._rendered: dict[type[Update], dict[Hashable, str]] = defaultdict(dict)

    def publish(self, update: Update) -> None:
        """Take a runner's update. Call it on the event loop; it never waits."""
        if isinstance(update, Report):
            self.report, self._report_at = update, time.monotonic()
        elif isinstance(update, Forecast):
            self.forecast = update
        else:
            self._take_snapshot(update)
        self._rendered[type(update)].clear()
        self.bell.ring()

    def _take_snapshot(self, snapshot: Snapshot) -> None:
        for change in snapshot.alerts:
            while self.changes and self.changes[-1].sequence >= change.sequence:
                self.changes.pop()
            self.changes.append(change)
        self.events.extend(snapshot.events)
        self.event_count += len(snapshot.events)
        shape = len(snapshot.values), len(snapshot.measured)
        if self._mismatched or shape != (len(self.layout.addresses), len(self.plant.signals)):
            self.snapshot = None
            return
        self.snapshot, self._snapshot_at = snapshot, time.monotonic()
        if snapshot.status == "starting" or not self.snapshot_count:
            self._starting_at = snapshot.t
        self.snapshot_count += 1
        fresh = np.isfinite(snapshot.measured)
        self.readings[0, fresh], self.readings[1, fresh] = snapshot.measured[fresh], snapshot.t
        self.envelope.add(snapshot)

    @property
    def _mismatched(self) -> bool:
        return self.report is not None and self.report.plant_digest != self.digest

    @property
    def stale(self) -> bool:
        """Snapshots have stopped coming, or come long after their time."""
        health = self.report.health if self.report else None
        if health and health.phase in ("failed", "stopped") and self._report_at > self._snapshot_at:
            return True
        lag = health.lag if health and health.lag else 0.0
        return max(time.monotonic() - self._snapshot_at, lag) > SILENCE + 2 * self.period

    @property
    def has_estimate(self) -> bool:
        """A resumed twin is uncertain for a moment, before it turns to starting."""
        if self.snapshot is None or self.stale:
            return False
        return self.snapshot.status == "tracking" or self.snapshot.t > self._starting_at + SILENCE

    @property
    def sequence(self) -> int | None:
        """Of the last alert change that is known here."""
        known = [self.changes[-1].sequence] if self.changes else []
        if self.report and self.report.alerts is not None:
            known.append(self.report.sequence)
        return max(known, default=None)

    def health(self) -> Health:
        if self.report is None:
            return Health(t=time.time(), phase="lost", reason="no worker has taken this plant")
        health, quiet = self.report.health, time.monotonic() - self._report_at
        if quiet > SILENCE:
            reason = f"nothing has been heard from its worker for {quiet:.0f} s"
        elif self._mismatched:
            reason = "its worker runs another version of the plant file than this server"
        else:
            return health
        return health.model_copy(update={"phase": "lost", "reason": reason})

    def unavailable(self, what: str) -> Refusal:
        health = self.health()
        return Refusal(503, f"there is no {what}: {health.reason or 'the twin is starting'}")

    def once(self, of: type[Update], key: Hashable, render: Callable[[], str]) -> str:
        """Serialise a view of one kind of update at most once for each, however many ask for it."""
        rendered = self._rendered[of]
        if key not in rendered:
            if len(rendered) >= 1000:
                rendered.clear()
            rendered[key] = render()
        return rendered[key]
