"""Where one source puts its samples: their times are judged, corrected and counted here."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from hydrotwin_connectors.acquisition.clocks import STEP, SkewMeter
from hydrotwin_connectors.acquisition.track import SNAP, Reading, Track
from hydrotwin_schemas.frame import Quality
from hydrotwin_schemas.link_health import LinkCounts, LinkState

_EARLY = 0.1
"""A stamp may be this far ahead of its arrival before it counts as future."""
_PROOF = 2.0
"""Seconds for which stamps must be off by the same amount before their clock is blamed."""
_LATENCY = 0.5
"""How long a sample may take inside the source before its stamp is in doubt."""
_LONGEST_DELAY = 30.0
"""Past this, even a confirmed stamp is doubted: some servers copy the device's for their own."""
_MOST_LAG = 5.0
_ROOM = 2000


@dataclass(slots=True)
class Tag:
    track: Track
    samples: int = 0
    stamp: float = -math.inf
    """The newest stamp, as the source wrote it."""
    recent: deque[tuple[float | None, float | None]] = field(
        default_factory=lambda: deque(maxlen=32)
    )
    """Stamps and values, by which to know a duplicate."""
    shift: float = 0.0
    """The error of this tag's own clock: a gateway passes on the stamps of many devices."""
    suspected_since: float | None = None
    suspected_age: float = 0.0


class Inlet:
    """All times are on the twin's clock unless they are called stamps. It reads no clock itself."""

    def __init__(
        self, signals: Iterable[str], period: float, now: float, correct_skew: bool = True
    ) -> None:
        self.tags = {signal: Tag(Track(_ROOM)) for signal in signals}
        self.period = period
        self.state: LinkState = "connecting"
        self.reason = ""
        self.since = now
        self.counts = LinkCounts()
        self.bad_tags: dict[str, str] = {}
        self.clock = SkewMeter()
        self.round_trip: float | None = None
        self.batching = 0.0
        """How long the source keeps a sample before it sends it."""
        self.heard = -math.inf
        """When it last sent a sample or vouched for its tags."""
        self.expires = math.inf
        """When the first of the link's certificates does."""
        self.note = ""
        """Where the source does not do what it was asked to."""
        self.vouched = -math.inf
        """Up to this time, the source has reported every change."""
        self.released = -math.inf
        """The time of the last frame that has gone."""
        self.spoke: Callable[[], None] = lambda: None
        """Called when a frame may have become `settled`."""
        self._correct_skew = correct_skew
        self._idle_until = -math.inf
        self._lag = 0.0
        """How far behind `vouched` samples have lately turned up."""
        self._sampled = -math.inf
        """The time of its newest sample."""

    @property
    def transit(self) -> float:
        """How long a sample may be under way: it waits for a request, then rides the reply."""
        return self.batching + min(2 * (self.round_trip or 0.0), _MOST_LAG)

    def up(self, now: float) -> None:
        if self.state != "up":
            self.state, self.reason, self.since = "up", "", now

    def down(self, reason: str, now: float) -> None:
        if self.state != "down":
            self.counts.outages += 1
            self.state, self.since = "down", now
            self._forget(self.tags.values())
        self.reason = reason
        self.spoke()

    def _forget(self, tags: Iterable[Tag]) -> None:
        """What held before an outage must not be vouched for after it."""
        for tag in tags:
            t = max(tag.track.newest.t + self.period / 2, self.vouched) + 1e-4
            tag.track.put(Reading(t, math.nan, Quality.MISSING))
            tag.stamp, tag.suspected_since = -math.inf, None
            tag.recent.clear()

    def measure_clock(self, sent: float, stamp: float, received: float) -> None:
        self.counts.clock_steps += self.clock.measure(sent, stamp, received)

    def skew(self, signal: str) -> float | None:
        """The clock that stamps this signal, less ours."""
        shift = self.tags[signal].shift
        return shift or None if self.clock.skew is None else self.clock.skew + shift

    def vouch(self, until: float) -> None:
        """For sources that report changes: whatever has not been sent has not changed."""
        if until > self.vouched:
            fading = 0.5 ** (min(until - self.vouched, 1.0) / 60)
            self._lag *= fading
            self.vouched, self.heard = until, max(until, self.heard)
        self.spoke()

    def idle(self, until: float) -> None:
        """For polled sources: nothing more will come with an earlier time."""
        self._idle_until = until
        self.spoke()

    def settled(self, t: float) -> bool:
        """Whether waiting could add nothing to the frame at `t`."""
        if self.state != "up" or self._idle_until >= t + self.period * (1 - SNAP):
            return True
        # A change waits for the source's next turn of sampling, unless others show that it is over.
        period = self.period
        sampled = max(self.vouched - period / 2, self._sampled + SNAP * period)
        complete = min(sampled, self.vouched - self._lag)
        return all(tag.track.covers(t, period, complete) for tag in self.tags.values())

    def hold(self, signal: str, value: float, arrival: float) -> None:
        """A value of unknown age that still stands, such as a subscription's first."""
        self._hold(self.tags[signal], arrival, value)

    def add(
        self,
        signal: str,
        value: float,
        arrival: float,
        stamp: float | None = None,
        confirmed: bool = False,
    ) -> None:
        """A new sample; NaN if it is bad. One without a stamp was taken at `arrival`.

        A stamp is `confirmed` if the server's own, whose clock we measure, agrees with it.
        """
        tag = self.tags[signal]
        tag.samples += 1
        self.counts.samples += 1
        self.heard = arrival
        good_value = value if math.isfinite(value) else None
        if good_value is None:
            self.counts.bad += 1
        if stamp is None:
            self._place(tag, arrival, value)
        elif _is_duplicate(tag, stamp, good_value):
            self.counts.duplicate += 1
        elif stamp == tag.stamp:  # a coarse or stopped clock, or a change of status
            self._put(tag, max(arrival, tag.track.newest.t), value)
        else:
            self._add_stamped(tag, value, arrival, stamp, confirmed)
        tag.recent.append((stamp, good_value))

    def _add_stamped(
        self, tag: Tag, value: float, arrival: float, stamp: float, confirmed: bool
    ) -> None:
        """The last value sent is the one that stands, unless its stamp is credible and earlier."""
        t = stamp - self.clock.correction - tag.shift if self._correct_skew else stamp
        age, newest = arrival - t, tag.track.newest.t
        too_old = age > _LATENCY + self.period + self.transit
        delayed = confirmed and not tag.shift and 0 < age < _LONGEST_DELAY
        if delayed or not (too_old or age < -_EARLY):
            tag.suspected_since = None
        elif self._correct_skew:
            self._suspect_clock(tag, age, arrival)
        if age < -_EARLY:
            self.counts.future += 1
            tag.stamp = stamp
            self._place(tag, max(arrival, newest), value)
            return
        overtaken = stamp < tag.stamp and t < newest
        if overtaken:
            self.counts.out_of_order += 1
            if not too_old:
                self._place(tag, t, value)
                return
        tag.stamp = stamp
        if t < newest - self.period or (too_old and self._correct_skew and t < self.vouched):
            self.counts.late += too_old
            self._hold(tag, self.vouched, value)  # when it changed is unknown
        else:
            self._place(tag, max(t, newest), value)

    def _suspect_clock(self, tag: Tag, age: float, arrival: float) -> None:
        """A backlog is worked off, but a wrong clock stays wrong by the same amount."""
        if tag.suspected_since is None or abs(age - tag.suspected_age) > STEP + self.batching:
            tag.suspected_since, tag.suspected_age = arrival, age
            return
        tag.suspected_age = min(tag.suspected_age, age)
        if arrival - tag.suspected_since >= _PROOF:
            tag.shift -= tag.suspected_age - (self.round_trip or 0.0) / 2
            if -0.25 - self.batching < tag.shift < _EARLY / 2:  # its clock has been put right
                tag.shift = 0.0
            tag.suspected_since = None
            self.counts.clock_steps += 1

    def _place(self, tag: Tag, t: float, value: float) -> None:
        if t > self._sampled:
            self._sampled = t
        if self.vouched - t > self._lag:
            self._lag = max(self._lag, min(self.vouched - t, _MOST_LAG))
        if t < self.released + self.period / 2 and self._was_needed(tag.track, t):
            self.counts.late += 1
        self._put(tag, t, value)

    def _was_needed(self, track: Track, t: float) -> bool:
        """A frame waits for no later sample of a signal that is at rest, or has one of its time."""
        frame, period = self.released, self.period
        return t < frame or not (
            track.newest.t >= frame - SNAP * period or track.rests(frame, period)
        )

    def _hold(self, tag: Tag, t: float, value: float) -> None:
        self._put(tag, max(t, tag.track.newest.t), value, Quality.HELD)

    def _put(self, tag: Tag, t: float, value: float, quality: Quality = Quality.GOOD) -> None:
        if not math.isfinite(value):
            value, quality = math.nan, Quality.BAD
        if tag.track.put(Reading(t, value, quality)):
            self.counts.lost += 1


def _is_duplicate(tag: Tag, stamp: float, value: float | None) -> bool:
    """Under a stamp that stands still, a value that comes back is news all the same."""
    if stamp == tag.stamp:
        return next((old for at, old in reversed(tag.recent) if at == stamp), math.nan) == value
    return stamp < tag.stamp and (stamp, value) in tag.recent
