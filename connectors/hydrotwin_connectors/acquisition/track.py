"""One signal's samples, waiting for their frames."""

import math
from bisect import insort
from collections import deque
from typing import NamedTuple

from hydrotwin_schemas.frame import Quality

SNAP = 0.1
"""A sample within this share of a period from a frame is taken as it is."""
REACH = 1.6
"""Samples up to this many periods apart are interpolated between."""


class Reading(NamedTuple):
    """With the quality MISSING, it marks the time from which the signal is unknown."""

    t: float
    value: float
    quality: Quality


_UNKNOWN = Reading(-math.inf, math.nan, Quality.MISSING)


class Track:
    def __init__(self, room: int) -> None:
        self._waiting: deque[Reading] = deque()
        self._room = room
        self._last = _UNKNOWN
        self.newest = _UNKNOWN

    def put(self, reading: Reading) -> bool:
        """Returns whether the oldest reading had to make room."""
        if reading.t >= self.newest.t:
            self._waiting.append(reading)
            self.newest = reading
        elif reading.t > self._last.t:
            insort(self._waiting, reading, key=lambda waiting: waiting.t)
        if full := len(self._waiting) > self._room:
            self._last = self._waiting.popleft()
        return full

    def covers(self, t: float, period: float) -> bool:
        """Whether it already has all that the frame at `t` needs."""
        before = self._last
        for after in self._waiting:
            if abs(after.t - t) <= SNAP * period and after.quality == Quality.GOOD:
                return True
            if after.t > t:
                return _smooth(before, after, period)
            before = after
        return False

    def at(self, t: float, period: float, vouched: bool) -> tuple[float, Quality]:
        """The signal in the frame at `t`. Frames must be asked for in rising time."""
        while self._waiting and self._waiting[0].t <= t:
            self._last = self._waiting.popleft()
        before, after = self._last, self._waiting[0] if self._waiting else _UNKNOWN
        since, until = t - before.t, abs(after.t - t)
        if min(since, until) > SNAP * period and _smooth(before, after, period):
            share = since / (since + until)
            return (1 - share) * before.value + share * after.value, Quality.GOOD
        if after.quality in (Quality.GOOD, Quality.BAD) and until < min(since, period / 2):
            return after.value, after.quality
        if before.quality != Quality.HELD and since <= period / 2:
            return before.value, before.quality
        if not vouched:
            return math.nan, Quality.MISSING
        return before.value, Quality.HELD if before.quality == Quality.GOOD else before.quality


def _smooth(before: Reading, after: Reading, period: float) -> bool:
    """A breaker is never half closed, so a change between 0 and 1 is not interpolated."""
    return (
        before.quality == after.quality == Quality.GOOD
        and after.t - before.t <= REACH * period
        and {before.value, after.value} != {0.0, 1.0}
    )
