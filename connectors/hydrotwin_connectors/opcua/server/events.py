"""Events after OPC 10000-9, and their delivery to the clients that listen.

asyncua's own delivery knows no subtypes in `OfType`, and filters out the events that frame a
ConditionRefresh, so we use only its queues.
"""

import logging
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any
from uuid import uuid4

from asyncua import ua
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.server.monitored_item_service import MonitoredItemData, WhereClauseEvaluator
from asyncua.ua.object_ids import ObjectIds

from hydrotwin_connectors.opcua.server.items import items_of
from hydrotwin_connectors.opcua.server.space import moment, standard

Event = dict[str, ua.Variant]
"""By browse path, such as `ActiveState/Id`. The empty path is the condition's node."""

SERVER = standard(ObjectIds.Server)

_LEAST_QUEUE = 2000
_ALARM_TYPES = [
    standard(ObjectIds.AlarmConditionType),
    standard(ObjectIds.AcknowledgeableConditionType),
    standard(ObjectIds.ConditionType),
    standard(ObjectIds.BaseEventType),
]


def new_event(kind: int, source: ua.NodeId, name: str, t: float, text: str, severity: int) -> Event:
    return {
        "EventId": ua.Variant(uuid4().bytes),
        "EventType": ua.Variant(standard(kind)),
        "SourceNode": ua.Variant(source),
        "SourceName": ua.Variant(name),
        "Time": ua.Variant(moment(t)),
        "ReceiveTime": ua.Variant(datetime.now(UTC)),
        "Message": ua.Variant(ua.LocalizedText(text, "en")),
        "Severity": ua.Variant(severity, ua.VariantType.UInt16),
    }


class _AlarmFilter(WhereClauseEvaluator):
    def _eval_el(self, index: int, event: Any) -> Any:
        element = self.elements[index]
        if element.FilterOperator == ua.FilterOperator.OfType:
            return self._eval_op(element.FilterOperands[0], event) in _ALARM_TYPES
        return super()._eval_el(index, event)

    def _eval_op(self, op: Any, event: Any) -> Any:
        if isinstance(op, ua.SimpleAttributeOperand):
            return _field(event, op).Value
        return super()._eval_op(op, event)


def _field(event: Event, operand: ua.SimpleAttributeOperand) -> ua.Variant:
    return event.get("/".join(part.Name for part in operand.BrowsePath or []), ua.Variant())


class Listeners:
    def __init__(self, server: InternalServer) -> None:
        self._server = server

    async def announce(self, notifier: ua.NodeId, event: Event) -> None:
        for subscription in list(self._server.subscription_service.subscriptions.values()):
            for item in items_of(subscription).of_events():
                if self._wants(item, notifier, event):
                    await _send(subscription, item, event)

    async def refresh(
        self,
        subscription: InternalSubscription,
        item: MonitoredItemData,
        retained: Iterable[tuple[ua.NodeId, Event]],
    ) -> None:
        def frame(kind: int, text: str) -> Event:
            return new_event(kind, SERVER, "Server", datetime.now(UTC).timestamp(), text, 1)

        events = [event for notifier, event in retained if self._wants(item, notifier, event)]
        start = frame(ObjectIds.RefreshStartEventType, "Refresh starts")
        for event in start, *events, frame(ObjectIds.RefreshEndEventType, "Refresh ends"):
            await _send(subscription, item, event)

    def _wants(self, item: MonitoredItemData, notifier: ua.NodeId, event: Event) -> bool:
        if item.read_value_id is None or item.read_value_id.NodeId not in (SERVER, notifier):
            return False
        log = logging.getLogger("asyncua")
        return _AlarmFilter(log, self._server.aspace, item.filter.WhereClause).eval(event)


async def _send(subscription: InternalSubscription, item: MonitoredItemData, event: Event) -> None:
    fields = [_field(event, operand) for operand in item.filter.SelectClauses or []]
    notice = ua.EventFieldList(ua.UInt32(item.client_handle or 0), fields)
    room = max(item.queue_size, _LEAST_QUEUE)
    await subscription.enqueue_event(item.monitored_item_id or 0, notice, room)
