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
REST = 20
"""A signal without a sample for so many periods is at rest, as a breaker is."""


class Reading(NamedTuple):
    """With the quality MISSING, it marks the time from which the signal is unknown."""

    t: float
    value: float
    quality: Quality


_UNKNOWN = Reading(-math.inf, math.nan, Quality.MISSING)
_GOOD, _HELD = Quality.GOOD, Quality.HELD  # an enum's members are slow to look up


class Track:
    def __init__(self, room: int) -> None:
        self._waiting: deque[Reading] = deque()
        self._room = room
        self._last = self._shown = _UNKNOWN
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

    def rests(self, t: float, period: float) -> bool:
        return self.newest.t < t - REST * period

    def covers(self, t: float, period: float, complete: float) -> bool:
        """Whether it has all that the frame at `t` needs, given every sample up to `complete`."""
        before = self._last
        for after in self._waiting:
            if abs(after.t - t) <= SNAP * period and after.quality is _GOOD:
                return True
            if after.t > t:
                if _smooth(before, after, period):
                    return True
                break
            before = after
        # No frame waits for a signal at rest to move just after it: the next one shows that.
        if self.rests(t, period):
            return complete >= t
        return complete >= max(t + period / 2, min(before.t + REACH * period, t + period))

    def at(self, t: float, period: float, vouched: bool) -> tuple[float, Quality]:
        """The signal in the frame at `t`. Frames must be asked for in rising time."""
        while self._waiting and self._waiting[0].t <= t:
            self._last = self._waiting.popleft()
        before, after = self._last, self._waiting[0] if self._waiting else _UNKNOWN
        since, until = t - before.t, abs(after.t - t)
        if since > SNAP * period and until > SNAP * period and _smooth(before, after, period):
            self._shown, share = after, since / (since + until)
            return (1 - share) * before.value + share * after.value, _GOOD
        if until < since and until < period / 2 and after.quality in (_GOOD, Quality.BAD):
            self._shown = after
            return after.value, after.quality
        fresh = since <= period / 2 or (since < period and before.t > self._shown.t)
        if fresh and before.quality is not _HELD:
            self._shown = before
            return before.value, before.quality
        if not vouched:
            return math.nan, Quality.MISSING
        return before.value, _HELD if before.quality is _GOOD else before.quality


def _smooth(before: Reading, after: Reading, period: float) -> bool:
    """A breaker is never half closed, so a change between 0 and 1 is not interpolated."""
    return (
        before.quality is after.quality is _GOOD
        and after.t - before.t <= REACH * period
        and {before.value, after.value} != {0.0, 1.0}
    )
