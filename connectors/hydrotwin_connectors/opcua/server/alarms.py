"""A plant's alerts as alarm conditions, and as plain booleans for a SCADA that has no alarms."""

from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from urllib.parse import quote

from asyncua import ua
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from hydrotwin_connectors.opcua.server.estimates import STOPPED
from hydrotwin_connectors.opcua.server.events import Event, Listeners, new_event
from hydrotwin_connectors.opcua.server.space import (
    GOOD,
    Space,
    Variable,
    moment,
    own,
    read_only,
    standard,
    status_code,
)
from hydrotwin_schemas.alert import Alert

Acknowledge = Callable[[str, str, str | None], Awaitable[object]]
"""Takes an alert's id, who acknowledges it, and their note."""

ACKNOWLEDGE = standard(ObjectIds.AcknowledgeableConditionType_Acknowledge)

_SEVERITY = {"low": 250, "medium": 500, "high": 750, "critical": 950}
_STATES = {
    "EnabledState": ("Disabled", "Enabled"),
    "ActiveState": ("Inactive", "Active"),
    "AckedState": ("Unacknowledged", "Acknowledged"),
}
_WITH_OWN_TIME = ("Quality", "LastSeverity", "Comment")


def _step(name: str) -> str:
    """A signal's id may hold the slash that parts a path."""
    return quote(name, safe=" :@") if "/" in name else name


class Condition:
    """All open alerts of one kind, subject and aspect. The latest speaks for them."""

    def __init__(self, space: Space, plant_id: str, path: str) -> None:
        self._space, self._plant_id, self._path = space, plant_id, path
        self.alerts: list[Alert] = []
        self.event: Event = {}
        self.event_ids: deque[bytes] = deque(maxlen=200)
        """Those sent about the latest alert. What an operator has not seen is not acknowledged."""
        self.note = self.user = ""
        self._latest: Alert | None = None

    async def change(self, alerts: list[Alert], now: float) -> Event:
        before = self._latest
        alert = alerts[-1] if alerts else before
        assert alert is not None
        self.alerts, self._latest = alerts, alert
        if before is None or before.id != alert.id:
            self.event_ids.clear()
            self.note = self.user = ""
        new = not self.event
        self.event = self._describe(alert, before or alert, _time(alert, before) or now)
        self.event_ids.append(self.event["EventId"].Value)
        if new:
            self._make_nodes()
        for name, field in self.event.items():
            if name:
                variable = self._space.existing(f"{self._path}/{name}", field.VariantType)
                await variable.set(field.Value, now)
        return self.event

    def _describe(self, alert: Alert, before: Alert, t: float) -> Event:
        plant, severity = own(self._plant_id), _SEVERITY[alert.severity]
        source = f"{self._plant_id}/{alert.subject}"
        event = new_event(ObjectIds.AlarmConditionType, plant, source, t, alert.message, severity)
        states = {
            "EnabledState": True,
            "ActiveState": any(one.cleared_at is None for one in self.alerts),
            "AckedState": all(one.acknowledged_at is not None for one in self.alerts),
        }
        fields = {
            "": own(self._path),
            "ConditionName": ".".join(filter(None, [alert.kind, alert.aspect])),
            "ConditionClassId": standard(ObjectIds.ProcessConditionClassType),
            "ConditionClassName": ua.LocalizedText("Process"),
            "BranchId": ua.NodeId(),
            "InputNode": ua.NodeId(),
            "Retain": bool(self.alerts),
            "SuppressedOrShelved": bool(self.alerts) and alert.shelved_until is not None,
            "ClientUserId": alert.acknowledged_by or self.user,
            "Quality": status_code(GOOD),
            "LastSeverity": ua.Variant(_SEVERITY[before.severity], ua.VariantType.UInt16),
            "Comment": ua.LocalizedText(self.note),
        }
        for name, state in states.items():
            fields |= {name: ua.LocalizedText(_STATES[name][state], "en"), f"{name}/Id": state}
        fields |= {f"{name}/SourceTimestamp": moment(t) for name in _WITH_OWN_TIME}
        for name, value in fields.items():
            event[name] = value if isinstance(value, ua.Variant) else ua.Variant(value)
        return event

    def _make_nodes(self) -> None:
        space, component = self._space, ObjectIds.HasComponent
        space.add(self._path, ua.ObjectAttributes(), ObjectIds.AlarmConditionType, component)
        space.refer(own(self._path), component, ACKNOWLEDGE)
        space.refer(own(self._plant_id), ObjectIds.HasCondition, own(self._path))
        for name, field in self.event.items():
            path, attributes = (
                f"{self._path}/{name}",
                read_only(field, standard(field.VariantType.value)),
            )
            if name in _STATES:
                space.add(path, attributes, ObjectIds.TwoStateVariableType, component, names=0)
            elif name in _WITH_OWN_TIME:
                space.add(path, attributes, ObjectIds.ConditionVariableType, component, names=0)
            elif name:
                space.add_property(path, attributes)


def _time(alert: Alert, before: Alert | None) -> float | None:
    """When it was raised, cleared or acknowledged, if that is the news."""

    def times(one: Alert | None) -> set[float | None]:
        return {one.raised_at, one.cleared_at, one.acknowledged_at} if one else set()

    return max(filter(None, times(alert) - times(before)), default=None)


class Alarms:
    """The booleans of known kinds and subjects exist from the start, to be subscribed to."""

    def __init__(
        self,
        space: Space,
        listeners: Listeners,
        plant_id: str,
        kinds: Iterable[str],
        subjects: Iterable[str],
        acknowledge: Acknowledge,
    ) -> None:
        self._space, self._listeners, self._id = space, listeners, plant_id
        self._acknowledge = acknowledge
        self._flags: dict[str, Variable] = {}
        self._raised: set[str] | None = None
        self.conditions: dict[str, Condition] = {}
        space.folder(f"{plant_id}/alarms")
        self._declare(["any", "unacknowledged", *(f"severity/{level}" for level in _SEVERITY)])
        self._declare(f"kind/{_step(kind)}" for kind in kinds)
        self._declare(f"subject/{_step(subject)}" for subject in subjects)

    def _declare(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self._flags:
                path = f"{self._id}/alerts/{name}"
                self._flags[name] = self._space.variable(path, ua.VariantType.Boolean)

    async def show(self, alerts: Sequence[Alert], now: float) -> None:
        groups: dict[str, list[Alert]] = {path: [] for path in self.conditions}
        for alert in sorted(alerts, key=lambda alert: alert.raised_at):
            name = ":".join(map(_step, filter(None, [alert.kind, alert.subject, alert.aspect])))
            groups.setdefault(f"{self._id}/alarms/{name}", []).append(alert)
        for path, group in groups.items():
            condition = self.conditions.setdefault(path, Condition(self._space, self._id, path))
            if group != condition.alerts:
                await self._listeners.announce(own(self._id), await condition.change(group, now))
        raised = {name for alert in alerts for name in _flags(alert)}
        self._declare(sorted(raised))
        for name in self._flags if self._raised is None else raised ^ self._raised:
            await self._flags[name].set(name in raised, now)
        self._raised = raised

    async def withdraw(self, now: float) -> None:
        """'No alert' would be a guess while the twin is silent."""
        self._raised = None
        for flag in self._flags.values():
            await flag.set(None, now, STOPPED)

    def retained(self) -> list[tuple[ua.NodeId, Event]]:
        return [(own(self._id), one.event) for one in self.conditions.values() if one.alerts]

    async def acknowledge(self, condition: Condition, event_id: bytes, by: str, note: str) -> int:
        """The event follows when the twin has recorded it, as for any other acknowledgement."""
        waiting = [alert for alert in condition.alerts if alert.acknowledged_at is None]
        if event_id not in condition.event_ids:
            return StatusCodes.BadEventIdUnknown
        if not waiting:
            return StatusCodes.BadConditionBranchAlreadyAcked
        before = condition.user, condition.note
        condition.user, condition.note = by, note
        try:
            for alert in waiting:
                await self._acknowledge(alert.id, by, note or None)
        except Exception:  # the twin is restarting, or someone else was quicker
            condition.user, condition.note = before
            return StatusCodes.BadInvalidState
        return GOOD


def _flags(alert: Alert) -> Iterator[str]:
    if alert.shelved_until is not None:
        return
    if alert.acknowledged_at is None:
        yield "unacknowledged"
    if alert.cleared_at is None:
        yield from ("any", f"severity/{alert.severity}")
        yield from (f"kind/{_step(alert.kind)}", f"subject/{_step(alert.subject)}")
