"""Turns the state of one source into `link` findings and health figures."""

from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from hydrotwin_connectors.acquisition.inlet import Inlet
from hydrotwin_schemas.alert import Finding, Severity
from hydrotwin_schemas.link_health import SourceHealth

NOTABLE_SKEW = 2.0

_WINDOW = 10
"""Seconds over which rates are taken."""
_NOTABLE_SHARE = 0.2
_NAMED_TAGS = 5
_BLIP = 2.0
"""A link that is back within this many seconds is counted, but raises no alert."""
_NOTICE_OF_EXPIRY = 30 * 86_400
_SENSOR_FAULTS = ("Uncertain", "BadSensorFailure", "BadDeviceFailure", "BadOutOfRange")
"""The link has done its work if it reports one of these."""


class Watch:
    def __init__(self, name: str, protocol: str, inlet: Inlet, driving: Collection[str]) -> None:
        self._name, self._protocol, self._inlet, self._driving = name, protocol, inlet, driving
        self._history: deque[tuple[float, int, int]] = deque(maxlen=_WINDOW + 1)
        self._skew = 0.0

    def tick(self, now: float) -> None:
        if not self._history or now - self._history[-1][0] >= 1:
            inlet = self._inlet
            spoilt = inlet.counts.late + inlet.counts.lost
            self._history.append((now, inlet.counts.samples, spoilt))
            self._skew = max((inlet.skew(signal) or 0.0 for signal in inlet.tags), key=abs)

    def _lately(self) -> tuple[float, float]:
        """Samples a second, and the share of them that was late or lost."""
        if len(self._history) < 2:
            return 0.0, 0.0
        seconds, samples, spoilt = (
            last - first for first, last in zip(self._history[0], self._history[-1], strict=True)
        )
        return samples / seconds, spoilt / max(samples, spoilt, 5)

    def findings(self, now: float) -> Iterator[Finding]:
        """A message stays the same while its cause does, so that the alert is not restated."""
        inlet = self._inlet
        if inlet.state == "down" and now - inlet.heard > _BLIP:
            yield self._finding("", self._severity(inlet.tags), f"is down: {inlet.reason}", 0)
        if inlet.state != "up":
            return
        unread = {s: why for s, why in inlet.bad_tags.items() if not why.startswith(_SENSOR_FAULTS)}
        if signals := sorted(unread):
            named = ", ".join(f"{signal} ({unread[signal]})" for signal in signals[:_NAMED_TAGS])
            more = f" and {len(signals) - _NAMED_TAGS} more" if len(signals) > _NAMED_TAGS else ""
            text = f"cannot read {named}{more}"
            yield self._finding("tags", self._severity(signals), text, 2, signals=signals[:100])
        if inlet.expires - now < _NOTICE_OF_EXPIRY:
            day = datetime.fromtimestamp(inlet.expires, UTC).date()
            text = f"needs a new certificate: ours or the server's expires on {day}"
            yield self._finding("certificate", "low", text, 0)
        if self._lately()[1] > _NOTABLE_SHARE:
            text = "delivers many samples late or not at all: it is too slow for its settings"
            yield self._finding("late", "low", text, 1.5 * _WINDOW)
        if abs(self._skew) > NOTABLE_SKEW:
            text = f"has a clock that is {'ahead of' if self._skew > 0 else 'behind'} the twin's"
            yield self._finding("clock", "low", text, 5, skew_s=round(self._skew))

    def _severity(self, signals: Collection[str]) -> Severity:
        return "high" if any(signal in self._driving for signal in signals) else "medium"

    def _finding(
        self, aspect: str, severity: Severity, text: str, on_delay: float, **details: Any
    ) -> Finding:
        message = f"Source {self._name} {text}"
        return Finding("link", self._name, severity, message, details, aspect, on_delay, 3.0)

    def health(self) -> SourceHealth:
        inlet = self._inlet
        return SourceHealth(
            protocol=self._protocol,
            state=inlet.state,
            reason=inlet.reason,
            since=inlet.since,
            skew_s=self._skew or inlet.clock.skew,
            round_trip_s=inlet.round_trip,
            rate_hz=self._lately()[0],
            bad_tags=dict(inlet.bad_tags),
            counts=replace(inlet.counts),
        )
