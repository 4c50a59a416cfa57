"""The life cycle of alerts, after ISA-18.2.

Monitors say what is wrong now. The book delays that, raises and clears alerts, takes the
operators' actions, and numbers every change for the audit trail.
"""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from hydrotwin_schemas.alert import RANK, Alert, AlertChange, Change, Finding
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.snapshot import Saved

Key = tuple[str, str, str]
"""Kind, subject and aspect."""

LONGEST_SHELVING = 30 * 86_400.0
_REPEATS_WITHIN = 600.0
# These follow oscillating values, so each repeat doubles their off delay, up to 16 times.
_OSCILLATING = ("limit", "margin")
_MOST_DOUBLINGS = 4
# A message that keeps changing is passed on after as long as the alert has lasted, within these.
_UPDATE_INTERVALS = (10.0, 900.0)
# Frame times are rounded, and a delay of ten frames must not take eleven.
_ROUNDING = 1e-4


class UnknownAlert(InputError):
    """There is no open alert with this id."""


@dataclass(slots=True)
class _Condition:
    """A finding that holds, or whose off delay is running."""

    finding: Finding
    since: float
    gone_since: float | None = None
    updated_at: float | None = None
    """When its alert was raised or last updated. None during the on delay."""


class AlertBook:
    """Holds at most one alert for each kind, subject and aspect, so it cannot grow without end."""

    def __init__(self) -> None:
        self.sequence = 0
        """The number of the last change."""
        self._t = 0.0
        self._conditions: dict[Key, _Condition] = {}
        self._alerts: dict[Key, Alert] = {}
        """The latest of each key, also when it is closed: the next one may repeat it."""
        self._changes: list[AlertChange] = []
        self._next_expiry = math.inf

    def open(self) -> list[Alert]:
        """Those that are active, unacknowledged or shelved: active ones first, then by severity."""
        return sorted(
            filter(_is_open, self._alerts.values()),
            key=lambda alert: (
                alert.cleared_at is not None,
                -RANK[alert.severity],
                -alert.raised_at,
            ),
        )

    def is_active(self, key: Key) -> bool:
        return key in self._alerts and self._alerts[key].cleared_at is None

    def step(self, t: float, findings: Iterable[Finding]) -> list[AlertChange]:
        """Take all that is wrong at a time. Returns the changes since the last step."""
        self._t = t
        present: dict[Key, Finding] = {}
        for finding in findings:
            rival = present.setdefault(key := _key(finding), finding)
            if RANK[finding.severity] > RANK[rival.severity]:
                present[key] = finding
        if t >= self._next_expiry:
            self._end_shelvings()
        for key in [key for key in self._conditions if key not in present]:
            self._when_gone(key)
        for key, finding in present.items():
            self._when_present(key, finding)
        changes, self._changes = self._changes, []
        return changes

    def acknowledge(self, alert_id: str, by: str, note: str | None = None) -> Alert:
        """A second acknowledgement changes nothing, but its note is kept."""
        alert = self._find(alert_id)
        if alert.acknowledged_at is not None:
            return self._record("acknowledged", alert, by, note) if note else alert
        seen = _changed(alert, acknowledged_at=self._t, acknowledged_by=by)
        return self._record("acknowledged", seen, by, note)

    def shelve(self, alert_id: str, duration: float, by: str, note: str | None = None) -> Alert:
        """Silence an alert, and any repeat of it, for so many seconds."""
        alert, until = self._find(alert_id), self._t + duration
        if not 0 < duration <= LONGEST_SHELVING:
            raise InputError(f"an alert can be shelved for up to {LONGEST_SHELVING:,.0f} s")
        self._next_expiry = min(self._next_expiry, until)
        return self._record("shelved", _changed(alert, shelved_until=until), by, note)

    def unshelve(self, alert_id: str, by: str, note: str | None = None) -> Alert:
        alert = self._find(alert_id)
        if alert.shelved_until is None:
            raise InputError(f"the alert {alert_id} is not shelved")
        return self._record("unshelved", _changed(alert, shelved_until=None), by, note)

    def continue_after(self, sequence: int | None) -> None:
        """Number on from the last change that is known elsewhere, so that no id is used twice."""
        self.sequence = max(self.sequence, sequence or 0)

    def save(self) -> Saved:
        return {
            "sequence": self.sequence,
            "t": self._t,
            "conditions": [asdict(condition) for condition in self._conditions.values()],
            "alerts": [alert.model_dump() for alert in self._alerts.values()],
            "changes": [change.model_dump() for change in self._changes],
        }

    def restore(self, saved: Saved) -> None:
        conditions = [
            _Condition(**(fields | {"finding": Finding(**fields["finding"])}))
            for fields in saved["conditions"]
        ]
        self._conditions = {_key(condition.finding): condition for condition in conditions}
        self._alerts = {_key(alert): alert for alert in map(Alert.model_validate, saved["alerts"])}
        self._changes = [AlertChange.model_validate(change) for change in saved["changes"]]
        self.sequence, self._t, self._next_expiry = saved["sequence"], saved["t"], -math.inf

    def _when_present(self, key: Key, finding: Finding) -> None:
        if (condition := self._conditions.get(key)) is None:
            condition = self._conditions[key] = _Condition(finding, self._t)
        condition.finding, condition.gone_since = finding, None
        if condition.updated_at is None:
            if self._has_passed(finding.on_delay, condition.since):
                self._raise(key, finding)
                condition.updated_at = self._t
            return
        alert = self._alerts[key]
        if RANK[finding.severity] > RANK[alert.severity]:
            # What the operator acknowledged was something milder.
            alert = _changed(alert, acknowledged_at=None, acknowledged_by=None)
        elif not self._is_update_due(alert, condition.updated_at, finding):
            return
        self._record("updated", _changed(alert, **_content(finding)))
        condition.updated_at = self._t

    def _when_gone(self, key: Key) -> None:
        condition = self._conditions[key]
        if condition.updated_at is None:
            del self._conditions[key]
            return
        if condition.gone_since is None:
            condition.gone_since = self._t
        alert, delay = self._alerts[key], condition.finding.off_delay
        if alert.kind in _OSCILLATING:
            delay *= 2 ** min(alert.repeats, _MOST_DOUBLINGS)
        if self._has_passed(delay, condition.gone_since):
            del self._conditions[key]
            last = _content(condition.finding) | {"severity": alert.severity}
            self._record("cleared", _changed(alert, cleared_at=self._t, **last))

    def _raise(self, key: Key, finding: Finding) -> None:
        """The new alert takes the place of one that cleared unacknowledged, and its shelving."""
        before = self._alerts.get(key)
        repeats = before and not self._has_passed(_REPEATS_WITHIN, before.cleared_at or 0.0)
        alert = Alert(
            id=f"{finding.kind}-{self.sequence + 1}",
            kind=finding.kind,
            subject=finding.subject,
            aspect=finding.aspect,
            raised_at=self._t,
            shelved_until=before.shelved_until if before else None,
            repeats=before.repeats + 1 if before and repeats else 0,
            **_content(finding),
        )
        self._record("raised", alert)

    def _is_update_due(self, alert: Alert, updated_at: float, finding: Finding) -> bool:
        if (finding.message, finding.severity) == (alert.message, alert.severity):
            return False
        shortest, longest = _UPDATE_INTERVALS
        interval = min(max(updated_at - alert.raised_at, shortest), longest)
        return self._has_passed(interval, updated_at)

    def _end_shelvings(self) -> None:
        self._next_expiry = math.inf
        for alert in list(self._alerts.values()):
            if alert.shelved_until is None:
                continue
            if alert.shelved_until > self._t:
                self._next_expiry = min(self._next_expiry, alert.shelved_until)
                continue
            alert = _changed(alert, shelved_until=None)
            if alert.cleared_at is None:
                alert = _changed(alert, acknowledged_at=None, acknowledged_by=None)
            self._record("unshelved", alert, note="The shelving has expired.")

    def _has_passed(self, delay: float, since: float) -> bool:
        return self._t - since >= delay - _ROUNDING

    def _find(self, alert_id: str) -> Alert:
        for alert in self._alerts.values():
            if alert.id == alert_id and _is_open(alert):
                return alert
        raise UnknownAlert(f"there is no open alert '{alert_id[:80]}'")

    def _record(
        self, change: Change, alert: Alert, by: str | None = None, note: str | None = None
    ) -> Alert:
        self.sequence += 1
        self._alerts[_key(alert)] = alert
        self._changes.append(
            AlertChange(
                sequence=self.sequence, t=self._t, change=change, alert=alert, by=by, note=note
            )
        )
        return alert


def _key(item: Finding | Alert) -> Key:
    return item.kind, item.subject, item.aspect


def _is_open(alert: Alert) -> bool:
    settled = alert.cleared_at is not None and alert.acknowledged_at is not None
    return not settled or alert.shelved_until is not None


def _content(finding: Finding) -> dict[str, Any]:
    return {"severity": finding.severity, "message": finding.message, "details": finding.details}


def _changed(alert: Alert, **fields: Any) -> Alert:
    return alert.model_copy(update=fields)
