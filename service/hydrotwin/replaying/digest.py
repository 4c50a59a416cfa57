"""What a replay keeps for its summary and report. It does not grow with the recording."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from hydrotwin.replaying.sketch import Sketch
from hydrotwin_schemas.alert import Alert
from hydrotwin_schemas.event import RecordedEvent
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.lookahead import LookAhead, Margin
from hydrotwin_schemas.snapshot import SignalState, Snapshot
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.studies.envelopes import Envelopes, HeadEnvelope

MOST_LISTED = 1000


class Digest:
    def __init__(self, layout: Layout, probes: Sequence[str], frames: int, start: float) -> None:
        self.layout, self.probes, self.start = layout, probes, start
        signals = len(layout.plant.signals)
        self.estimates, self.stds = Sketch(len(probes), frames), Sketch(len(probes), frames)
        self.measured, self.expected = Sketch(signals, frames), Sketch(signals, frames)
        self.misses = Sketch(signals, frames)
        self.statuses: Counter[str] = Counter()
        self.first_reasons: dict[str, str] = {}
        """By status."""
        self.signal_states = np.zeros((len(SignalState), signals), int)
        self.alerts: dict[str, Alert] = {}
        """The first MOST_LISTED, each as it last stood."""
        self.raised: Counter[str] = Counter()
        """By kind."""
        self.events: list[RecordedEvent] = []
        self.event_count = 0
        self.look_aheads: Counter[str] = Counter()
        """How many were `safe` and `unsafe`, or else gave this reason for being unavailable."""
        self.margins: dict[tuple[str, str, str], tuple[float, Margin]] = {}
        """Each limit's tightest look-ahead, with its time."""
        self._errors = np.zeros((3, signals))
        self._high = np.full(layout.heads.stop - layout.heads.start, np.nan)
        self._low = self._high.copy()

    def add(
        self, snapshots: Sequence[Snapshot], times: Vector, values: Vector, std: Vector
    ) -> None:
        measured = np.array([snapshot.measured for snapshot in snapshots])
        expected = np.array([snapshot.expected for snapshot in snapshots])
        states = np.array([snapshot.signal_state for snapshot in snapshots])
        started = np.array([snapshot.status != "starting" for snapshot in snapshots])
        self.estimates.add(times, values)
        self.stds.add(times, std)
        self.measured.add(times, measured)
        self.expected.add(times, expected)
        self.signal_states += (states == np.arange(len(SignalState))[:, None, None]).sum(axis=1)
        # A saturated sensor says nothing of how far off the twin is.
        errors = np.where(states == SignalState.SATURATED, np.nan, measured - expected)
        self.misses.add(times, errors)
        known = np.isfinite(errors) & started[:, None]
        errors[~known] = 0.0
        self._errors += known.sum(axis=0), errors.sum(axis=0), (errors**2).sum(axis=0)
        trusted = [snapshot for snapshot in snapshots if snapshot.status != "starting"]
        self._high = np.fmax.reduce([self._high, *(snapshot.head_high for snapshot in trusted)])
        self._low = np.fmin.reduce([self._low, *(snapshot.head_low for snapshot in trusted)])
        for snapshot in snapshots:
            self.statuses[snapshot.status] += 1
            self.first_reasons.setdefault(snapshot.status, snapshot.reason)
            self.add_events(snapshot.events)
            for change in snapshot.alerts:
                self.raised[change.alert.kind] += change.change == "raised"
                if len(self.alerts) < MOST_LISTED or change.alert.id in self.alerts:
                    self.alerts[change.alert.id] = change.alert

    def add_events(self, events: Sequence[RecordedEvent]) -> None:
        self.event_count += len(events)
        self.events += events[: MOST_LISTED - len(self.events)]

    def add_look_ahead(self, result: LookAhead) -> None:
        self.look_aheads[result.reason or ("safe" if result.safe else "unsafe")] += 1
        for margin in result.margins:
            key = margin.subject, margin.aspect, margin.worst.side
            if key not in self.margins or _is_worse(margin, self.margins[key][1]):
                self.margins[key] = result.t - self.start, margin

    def failed_look_aheads(self) -> list[str]:
        return [
            f"{count} look-ahead(s) gave no result: {reason}"
            for reason, count in self.look_aheads.items()
            if reason not in ("safe", "unsafe")
        ]

    def errors(self) -> dict[str, tuple[float, float]]:
        """Mean and RMS of each measuring signal less the twin's prediction of it, in SI."""
        return {
            name: (float(total / count), float(np.sqrt(squares / count)))
            for (name, signal), (count, total, squares) in zip(
                self.layout.plant.signals.items(), self._errors.T, strict=True
            )
            if signal.measures and count
        }

    def envelopes(self) -> Envelopes | None:
        if not np.isfinite(self._high).all():
            return None
        return {
            name: HeadEnvelope(self.layout.stations[name], self._high[span], self._low[span])
            for name, span in self.layout.spans.items()
        }


def _is_worse(one: Margin, other: Margin) -> bool:
    if one.worst.margin is None or other.worst.margin is None:
        return one.worst.value > other.worst.value
    return one.worst.margin < other.worst.margin
