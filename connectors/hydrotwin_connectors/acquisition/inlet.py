"""Where one source puts its samples: their times are judged, corrected and counted here."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from hydrotwin_connectors.acquisition.clocks import STEP, SkewMeter
from hydrotwin_connectors.acquisition.track import SNAP, Reading, Track
from hydrotwin_schemas.frame import Quality
from hydrotwin_schemas.link_health import LinkCounts, LinkState

_EARLY = 0.1
"""A stamp may be this far ahead of its arrival before it counts as future."""
_PROOF = 2.0
"""Seconds for which stamps must be off by the same amount before their clock is blamed."""
_MOST_DISORDER = 5.0
"""A stamp further behind the one before it comes from a clock that was set back."""
_ROOM = 2000


@dataclass(slots=True)
class Tag:
    track: Track
    samples: int = 0
    stamp: float = -math.inf
    """The newest stamp, as the source wrote it."""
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
        self.note = ""
        """Where the source does not do what it was asked to."""
        self.vouched = -math.inf
        """Up to this time, the source has reported every change."""
        self.released = -math.inf
        """The time of the last frame that has gone."""
        self._correct_skew = correct_skew
        self._idle_until = -math.inf
        self._lag = period

    def up(self, now: float) -> None:
        if self.state != "up":
            self.state, self.reason, self.since = "up", "", now

    def down(self, reason: str, now: float) -> None:
        if self.state != "down":
            self.counts.outages += 1
            self.state, self.since = "down", now
            self._forget(self.tags.values())
        self.reason = reason

    def _forget(self, tags: Iterable[Tag]) -> None:
        """What held before an outage must not be vouched for after it."""
        for tag in tags:
            t = max(tag.track.newest.t + self.period / 2, self.vouched) + 1e-4
            tag.track.put(Reading(t, math.nan, Quality.MISSING))
            tag.stamp, tag.suspected_since = -math.inf, None

    def measure_clock(self, sent: float, stamp: float, received: float) -> None:
        self.counts.clock_steps += self.clock.measure(sent, stamp, received)

    def skew(self, signal: str) -> float | None:
        """The clock that stamps this signal, less ours."""
        shift = self.tags[signal].shift
        return shift or None if self.clock.skew is None else self.clock.skew + shift

    def vouch(self, until: float) -> None:
        """For sources that report changes: whatever has not been sent has not changed."""
        if until > self.vouched:
            self._lag *= 0.5 ** (min(until - self.vouched, 1.0) / 60)
            self.vouched = until

    def idle(self, until: float) -> None:
        """For polled sources: nothing more will come with an earlier time."""
        self._idle_until = until

    def settled(self, t: float) -> bool:
        """Whether waiting could add nothing to the frame at `t`."""
        if self.state != "up" or self._idle_until >= t + self.period * (1 - SNAP):
            return True
        if self.vouched - self._lag >= t + self.period:
            return True
        due = t - SNAP * self.period
        return all(
            tag.track.newest.t >= due and tag.track.newest.quality != Quality.HELD
            for tag in self.tags.values()
        ) and (self.vouched == -math.inf or self.vouched >= t)

    def hold(self, signal: str, value: float, arrival: float) -> None:
        """A value of unknown age that still stands, such as a subscription's first."""
        self._put(self.tags[signal], arrival, value, Quality.HELD)

    def add(self, signal: str, value: float, arrival: float, stamp: float | None = None) -> None:
        """A new sample; NaN if it is bad. One without a stamp was taken at `arrival`."""
        tag = self.tags[signal]
        tag.samples += 1
        self.counts.samples += 1
        self.counts.bad += not math.isfinite(value)
        if stamp is None:
            self._place(tag, arrival, value)
        elif stamp == tag.stamp:
            self._repeat(tag, value, arrival)
        else:
            self._add_stamped(tag, value, arrival, stamp)

    def _repeat(self, tag: Tag, value: float, arrival: float) -> None:
        self.counts.duplicate += 1
        if value != tag.track.newest.value:  # a coarse or stopped clock, or a change of status
            self._put(tag, max(arrival, tag.track.newest.t), value, Quality.GOOD)

    def _add_stamped(self, tag: Tag, value: float, arrival: float, stamp: float) -> None:
        t = stamp - self.clock.correction - tag.shift if self._correct_skew else stamp
        age, behind, newest = arrival - t, tag.stamp - stamp, tag.track.newest.t
        oldest = 0.5 + self.batching + self.period + (self.round_trip or 0.0)
        if -_EARLY <= age <= oldest:
            tag.suspected_since = None
        elif self._correct_skew:
            self._suspect_clock(tag, age, arrival)
        if 0 < behind <= _MOST_DISORDER and (t < newest and age >= -_EARLY):
            self.counts.out_of_order += 1
            if tag.suspected_since in (None, arrival) and age <= oldest:
                self._place(tag, t, value)
                return
            # Either a straggler or a clock set back a little: the present value is unknown.
            if age > oldest:
                self._put(tag, newest, math.nan, Quality.MISSING)
                tag.stamp = stamp
                return
        tag.stamp = stamp
        if age < -_EARLY:
            self.counts.future += 1
            self._place(tag, max(arrival, newest), value)
        elif t < newest - self.period:  # newer than what we have, though its stamp denies it
            self.counts.late += 1
            self._put(tag, max(arrival, newest), value, Quality.HELD)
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
        self._lag = max(self._lag, min(self.vouched - t, _MOST_DISORDER))
        self.counts.late += t < self.released + self.period / 2 and self._was_needed(tag, t)
        self._put(tag, t, value, Quality.GOOD)

    def _was_needed(self, tag: Tag, t: float) -> bool:
        """A frame does not wait for further samples once it has one of its own time."""
        return t < self.released or tag.track.newest.t < self.released - SNAP * self.period

    def _put(self, tag: Tag, t: float, value: float, quality: Quality) -> None:
        if quality != Quality.MISSING and not math.isfinite(value):
            value, quality = math.nan, Quality.BAD
        if quality == Quality.HELD:
            t = max(t, tag.track.newest.t)
        self.counts.lost += tag.track.put(Reading(t, value, quality))
