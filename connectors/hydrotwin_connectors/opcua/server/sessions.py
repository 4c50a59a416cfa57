"""What a client's session may do. These are the places where we depart from asyncua's server."""

import asyncio
import secrets
from collections.abc import Callable
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from hydrotwin_connectors.opcua.certificates import application_uris, parse_certificate
from hydrotwin_connectors.opcua.server.access import Access, Visitor
from hydrotwin_connectors.opcua.server.alarms import ACKNOWLEDGE, Alarms
from hydrotwin_connectors.opcua.server.events import Listeners
from hydrotwin_connectors.opcua.server.history import Stored, refusal
from hydrotwin_connectors.opcua.server.items import Items, items_of, part_of
from hydrotwin_connectors.opcua.server.space import GOOD, own, standard, status_code
from hydrotwin_connectors.opcua.session import node_id

MOST_SESSIONS = 50
MOST_HISTORY_NODES = 100

_MOST_SUBSCRIPTIONS = 20
_MOST_ITEMS = 10_000
_LONGEST_NOTE = 1000
_REFRESH = {
    standard(ObjectIds.ConditionType_ConditionRefresh): [int],
    standard(ObjectIds.ConditionType_ConditionRefresh2): [int, int],
}


class Core(InternalServer):
    def __init__(self, access: Access) -> None:
        super().__init__(access)
        self.max_connections = 2 * MOST_SESSIONS
        self.max_session_timeout_ms = 120_000
        self.max_monitored_item_queue_size = 100
        self.max_unacked_messages_per_subscription = 20
        self.listeners = Listeners(self)
        self.alarms: list[Alarms] = []
        self.stored: dict[ua.NodeId, Stored] = {}

    @property
    def sessions(self) -> list[InternalSession]:
        return list(self._external_sessions.values())

    def create_session(self, name: str, user: Any = None, external: bool = False) -> "Session":
        return Session(self, name)

    def register_server(self, server: Any, conf: Any = None) -> None:
        raise ServiceError(StatusCodes.BadServiceUnsupported)


class Session(InternalSession):
    iserver: Core

    def __init__(self, core: Core, name: str) -> None:
        super().__init__(core, core.aspace, core.subscription_service, name, User())
        # A session can be taken up again by its token, which the library would simply count up.
        self.auth_token = node_id(secrets.token_bytes(32), 0)
        self.external = True
        core.register_external_session(self)

    async def create_session(
        self, params: ua.CreateSessionParameters, sockname: tuple[str, int] | None = None
    ) -> ua.CreateSessionResult:
        # Clients that vanish must not lock out those that come back: the idlest make room.
        for activated in True, False:
            alike = [one for one in self.iserver.sessions if one.is_activated() == activated]
            for session in sorted(alike, key=lambda one: one._last_activity)[:-MOST_SESSIONS]:
                await session.close_session()
        if params.ClientCertificate and self.iserver.certificate:
            uris = application_uris(parse_certificate(params.ClientCertificate))
            if params.ClientDescription.ApplicationUri not in uris:
                await self.close_session()
                raise ServiceError(StatusCodes.BadCertificateUriInvalid)
        return await super().create_session(params, sockname)

    async def close_session(self, delete_subs: bool = True) -> None:
        """No other session can take its subscriptions over, so they always go with it."""
        await super().close_session(True)

    def _subscriptions(self) -> dict[int, InternalSubscription]:
        everyones = self.subscription_service.subscriptions
        return {n: one for n, one in everyones.items() if one.session_id == self.session_id}

    def _subscription(self, number: int) -> InternalSubscription:
        if (subscription := self._subscriptions().get(number)) is None:
            raise ServiceError(StatusCodes.BadSubscriptionIdInvalid)
        return subscription

    async def create_subscription(
        self,
        params: ua.CreateSubscriptionParameters,
        callback: Callable[..., Any],
        request_callback: Callable[..., Any] | None = None,
    ) -> ua.CreateSubscriptionResult:
        if len(self._subscriptions()) >= _MOST_SUBSCRIPTIONS:
            raise ServiceError(StatusCodes.BadTooManySubscriptions)
        if not params.RequestedPublishingInterval >= 50:
            params.RequestedPublishingInterval = ua.Duration(50)
        result = await super().create_subscription(params, callback, request_callback)
        subscription = self._subscription(result.SubscriptionId)
        subscription.monitored_item_srv = Items(subscription, self.aspace)
        return result

    async def delete_subscriptions(self, ids: list[int]) -> list[ua.StatusCode]:
        mine = self._subscriptions()
        return await super().delete_subscriptions([n if n in mine else 0 for n in ids])

    async def transfer_subscriptions(  # type: ignore[override]
        self, params: ua.TransferSubscriptionsParameters, callback: Callable[..., Any]
    ) -> list[ua.TransferResult]:
        """On this answer a client subscribes afresh."""
        gone = status_code(StatusCodes.BadSubscriptionIdInvalid)
        return [ua.TransferResult(gone) for _ in params.SubscriptionIds]

    async def create_monitored_items(
        self, params: ua.CreateMonitoredItemsParameters
    ) -> list[ua.MonitoredItemCreateResult]:
        self._subscription(params.SubscriptionId)
        held = sum(items_of(one).count for one in self._subscriptions().values())
        if held + len(params.ItemsToCreate) > _MOST_ITEMS:
            raise ServiceError(StatusCodes.BadTooManyMonitoredItems)
        return await super().create_monitored_items(params)

    async def modify_monitored_items(
        self, params: ua.ModifyMonitoredItemsParameters
    ) -> list[ua.MonitoredItemModifyResult]:
        self._subscription(params.SubscriptionId)
        for item in params.ItemsToModify:
            wanted, most = item.RequestedParameters, self.iserver.max_monitored_item_queue_size
            wanted.QueueSize = ua.UInt32(min(wanted.QueueSize or 1, most))
        return await super().modify_monitored_items(params)

    async def delete_monitored_items(
        self, params: ua.DeleteMonitoredItemsParameters
    ) -> list[ua.StatusCode]:
        self._subscription(params.SubscriptionId)
        return await super().delete_monitored_items(params)

    async def set_monitoring_mode(
        self, params: ua.SetMonitoringModeParameters
    ) -> list[ua.StatusCode]:
        self._subscription(params.SubscriptionId)
        return await super().set_monitoring_mode(params)

    async def set_publishing_mode(
        self, params: ua.SetPublishingModeParameters
    ) -> list[ua.StatusCode]:
        for number in params.SubscriptionIds:
            self._subscription(number)
        return await super().set_publishing_mode(params)

    async def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        return list(map(part_of, await super().read(params), params.NodesToRead))

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        return [status_code(StatusCodes.BadNotWritable) for _ in params.NodesToWrite]

    async def history_read(self, params: ua.HistoryReadParameters) -> list[ua.HistoryReadResult]:
        if len(params.NodesToRead) > MOST_HISTORY_NODES:
            raise ServiceError(StatusCodes.BadTooManyOperations)
        details: Any = params.HistoryReadDetails
        raw = isinstance(details, ua.ReadRawModifiedDetails) and not details.IsReadModified
        results = []
        for node in params.NodesToRead:
            stored = self.iserver.stored.get(node.NodeId)
            if params.ReleaseContinuationPoints:
                results.append(refusal(GOOD))
            elif stored is None or not raw:
                results.append(refusal(StatusCodes.BadHistoryOperationUnsupported))
            else:
                results.append(
                    await asyncio.to_thread(stored.answer, details, node.ContinuationPoint)
                )
        return results

    async def call(self, params: list[ua.CallMethodRequest]) -> list[ua.CallMethodResult]:
        return [ua.CallMethodResult(status_code(await self._call(call))) for call in params]

    async def _call(self, call: ua.CallMethodRequest) -> int:
        arguments = [argument.Value for argument in call.InputArguments or []]
        if call.MethodId == ACKNOWLEDGE:
            return await self._acknowledge(call.ObjectId, arguments)
        if call.MethodId not in _REFRESH:
            return StatusCodes.BadNotImplemented
        if [type(argument) for argument in arguments] != _REFRESH[call.MethodId]:
            return StatusCodes.BadInvalidArgument
        return await self._refresh(*arguments)

    async def _refresh(self, number: int, only: int | None = None) -> int:
        if (subscription := self._subscriptions().get(number)) is None:
            return StatusCodes.BadSubscriptionIdInvalid
        items = [
            i for i in items_of(subscription).of_events() if only in (None, i.monitored_item_id)
        ]
        if only is not None and not items:
            return StatusCodes.BadMonitoredItemIdInvalid
        for item in items:
            retained = [pair for alarms in self.iserver.alarms for pair in alarms.retained()]
            await self.iserver.listeners.refresh(subscription, item, retained)
        return GOOD

    async def _acknowledge(self, node: ua.NodeId, arguments: list[Any]) -> int:
        if not (isinstance(self.user, Visitor) and self.user.may_acknowledge):
            return StatusCodes.BadUserAccessDenied
        if len(arguments) != 2 or not isinstance(arguments[1], ua.LocalizedText | None):
            return StatusCodes.BadInvalidArgument
        note = (arguments[1] and arguments[1].Text) or ""
        for alarms in self.iserver.alarms:
            for path, condition in alarms.conditions.items():
                if own(path) == node:
                    by = self.user.name or ""
                    return await alarms.acknowledge(
                        condition, arguments[0], by, note[:_LONGEST_NOTE]
                    )
        return StatusCodes.BadNodeIdInvalid
