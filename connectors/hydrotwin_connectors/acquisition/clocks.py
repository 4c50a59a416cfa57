"""The twin's clock, and how far other clocks are from it."""

import time
from collections import deque
from collections.abc import Callable

STEP = 1.0
"""Seconds by which a clock must jump to count as stepped."""

_SLEW = 0.002


class TwinClock:
    """Unix time that never goes back, because frames and their store are ordered by it.

    It follows a forward step of the computer's clock at once. After a backward step it runs
    0.2% slow until the two meet, which the model does not notice.
    """

    def __init__(
        self,
        not_before: float = 0.0,
        wall: Callable[[], float] = time.time,
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        self._wall, self._monotonic = wall, monotonic
        self._ticked, start = monotonic(), wall()
        self._now = max(start, not_before)
        self.ahead = self._now - start
        """Seconds by which it is ahead of the computer's clock."""
        self.steps = 0

    def now(self) -> float:
        ticks, wall = self._monotonic(), self._wall()
        if self._monotonic() - ticks > 0.01:  # descheduled between the two, which is no step
            return self._now + self._monotonic() - self._ticked
        elapsed, self._ticked = ticks - self._ticked, ticks
        ahead = self._now + elapsed - wall
        self.steps += abs(ahead - self.ahead) > STEP
        slew = max(-_SLEW * elapsed, min(_SLEW * elapsed, ahead))
        self._now = wall if ahead < -STEP else self._now + elapsed - slew
        self.ahead = self._now - wall
        return self._now


class SkewMeter:
    """A server's clock less ours, by Cristian's method: trust the quickest recent round trip."""

    def __init__(self) -> None:
        self.skew: float | None = None
        self.correction = 0.0
        """What to take off its stamps. It moves only when a measurement proves it wrong."""
        self._recent: deque[tuple[float, float]] = deque(maxlen=16)

    def measure(self, sent: float, stamp: float, received: float) -> bool:
        """Returns whether either clock has been stepped."""
        doubt, skew = (received - sent) / 2, stamp - (sent + received) / 2
        stepped = False
        if self._recent:
            known_doubt, known = min(self._recent)
            stepped = abs(skew - known) > STEP + doubt + known_doubt
        if stepped:
            self._recent.clear()
        self._recent.append((doubt, skew))
        doubt, self.skew = min(self._recent)
        if abs(self.skew) <= doubt + 0.005:
            self.correction = 0.0
        elif abs(self.skew - self.correction) > doubt + 0.005:
            self.correction = self.skew
        return stepped
