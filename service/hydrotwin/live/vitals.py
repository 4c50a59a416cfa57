"""The figures by which a runner's health is judged."""

import math
from collections import deque

import numpy as np

from hydrotwin.live.messages import LinkHealth, SignalHealth
from hydrotwin_schemas.frame import Frame, Quality
from hydrotwin_schemas.link_health import SourceHealth
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.site import SitePlant

_STEPS_KEPT = 600
_RATE_WINDOW = 10.0


class Vitals:
    def __init__(self, plant: Plant, entry: SitePlant) -> None:
        readers = {tag: name for name, source in entry.sources.items() for tag in source.tags}
        self._sources = {signal: readers.get(signal) for signal in plant.signals}
        self._window = max(_RATE_WINDOW, 10 * entry.period)
        self._last_good = np.full(len(self._sources), np.nan)
        self._fresh = np.zeros(len(self._sources))
        self._counting_since: float | None = None
        self._rates: list[float | None] = [None] * len(self._sources)
        self._steps: deque[float] = deque(maxlen=_STEPS_KEPT)
        self.frames = 0
        self.lag: float | None = None

    def note(self, frame: Frame, step_time: float, lag: float) -> None:
        self.frames, self.lag = self.frames + 1, lag
        self._steps.append(step_time)
        self._last_good[np.isfinite(frame.values)] = frame.t
        if self._counting_since is None:
            self._counting_since = frame.t
            return
        self._fresh += frame.quality == Quality.GOOD.value
        if (span := frame.t - self._counting_since) >= self._window:
            self._rates, self._counting_since = (self._fresh / span).round(2).tolist(), frame.t
            self._fresh[:] = 0

    def step_time(self, quantile: float) -> float | None:
        return sorted(self._steps)[int(quantile * len(self._steps))] if self._steps else None

    def signals(self, now: float) -> dict[str, SignalHealth]:
        ages = (now - self._last_good).round(3).tolist()
        return {
            name: SignalHealth(source=source, age=None if math.isnan(age) else age, rate=rate)
            for (name, source), age, rate in zip(
                self._sources.items(), ages, self._rates, strict=True
            )
        }


def link_health(source: SourceHealth) -> LinkHealth:
    return LinkHealth(
        protocol=source.protocol,
        connected=source.state == "up",
        problem=source.reason or ("connecting" if source.state == "connecting" else ""),
        since=source.since,
        clock_skew=source.skew_s,
        round_trip=source.round_trip_s,
        reconnects=source.counts.outages,
        bad_tags=source.bad_tags,
        counts=source.counts,
    )
