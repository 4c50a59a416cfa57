"""A session's subscriptions: made within the server's limits, and watched for silence and gaps."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaerrors._base import UaStatusCodeError

from hydrotwin_connectors.acquisition.inlet import Inlet
from hydrotwin_connectors.acquisition.link import Clock, LinkDown
from hydrotwin_connectors.opcua.session import SESSION_LIFE, limit, node_id, read_standard
from hydrotwin_schemas.opcua_source import OpcUaSource, split_node

_KEEP_ALIVE = 0.25
_MOST_BATCHING = 10.0
_MOST_SUBSCRIPTIONS = 50
_PER_CALL = ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall


@dataclass
class _Subscription:
    id: int
    publishing: float
    keep_alive: float
    heard: float
    vouched: float = -math.inf
    sequence: int = 1
    """The number that its next message should have."""
    items: int = 0


class Subscriptions:
    """`take` is called with a tag's place in the settings, its value and the time of arrival."""

    def __init__(
        self,
        client: Client,
        settings: OpcUaSource,
        inlet: Inlet,
        clock: Clock,
        take: Callable[[int, ua.DataValue, float], None],
    ) -> None:
        self._client, self._settings, self._inlet = client, settings, inlet
        self._clock, self._take = clock, take
        self._sampling = inlet.period / 2 if settings.sampling is None else settings.sampling
        self._publishing = settings.publishing or min(inlet.period, 0.5)
        self._missing = dict(enumerate(settings.tags))
        self._all: dict[int, _Subscription] = {}
        self._ended = ""
        inlet.note = ""

    async def add_missing(self) -> None:
        if not self._missing:
            return
        namespaces = await read_standard(self._client, ObjectIds.Server_NamespaceArray) or []
        items = [self._item(handle, namespaces) for handle in self._missing]
        waiting = [item for item in items if item is not None]
        most = await limit(self._client, _PER_CALL)
        subscription = list(self._all.values())[-1] if self._all else await self._subscribe()
        while waiting:
            try:
                no_room = await self._monitor(subscription, waiting[:most])
            except UaStatusCodeError as error:
                if error.code != StatusCodes.BadTooManyOperations or most == 1:
                    raise
                most = max(1, min(most, len(waiting)) // 2)  # its limit is lower than it states
                continue
            waiting[:most] = no_room
            if no_room:
                if (another := await self._another(subscription)) is None:
                    break
                subscription = another
        for item in waiting:
            self._refuse(item.RequestedParameters.ClientHandle, "the server has no room for it")

    async def _another(self, full: _Subscription) -> _Subscription | None:
        if not full.items or len(self._all) >= _MOST_SUBSCRIPTIONS:
            return None
        try:
            return await self._subscribe()
        except UaStatusCodeError:
            return None

    async def _subscribe(self) -> _Subscription:
        wanted = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=1000 * self._publishing,
            RequestedLifetimeCount=math.ceil(SESSION_LIFE / self._publishing),
            RequestedMaxKeepAliveCount=max(1, round(_KEEP_ALIVE / self._publishing)),
            MaxNotificationsPerPublish=0,
            PublishingEnabled=True,
        )
        given = await self._client.uaclient.create_subscription(wanted, self._on_publish)
        publishing = given.RevisedPublishingInterval / 1000
        keep_alive = publishing * max(1, given.RevisedMaxKeepAliveCount)
        subscription = _Subscription(given.SubscriptionId, publishing, keep_alive, self._clock())
        self._all[subscription.id] = subscription
        self._inlet.batching = min(publishing, _MOST_BATCHING)
        if publishing > 1.5 * self._publishing:
            self._inlet.note = f"the server publishes only every {publishing:g} s"
        return subscription

    def _item(self, handle: int, namespaces: list[str]) -> ua.MonitoredItemCreateRequest | None:
        uri, identifier = split_node(self._settings.tags[self._missing[handle]].node)
        uri = uri or self._settings.namespace
        if uri not in namespaces:
            self._refuse(handle, f"the server has no namespace {uri}")
            return None
        item = ua.MonitoredItemCreateRequest(MonitoringMode=ua.MonitoringMode.Reporting)
        node = node_id(identifier, namespaces.index(uri))
        item.ItemToMonitor = ua.ReadValueId(node, AttributeIds.Value)
        item.RequestedParameters = ua.MonitoringParameters(
            ClientHandle=handle,
            SamplingInterval=1000 * self._sampling,
            QueueSize=self._settings.queue_size or self._ample_queue(),
            DiscardOldest=True,
        )
        return item

    def _ample_queue(self) -> int:
        seconds = max(self._publishing, 1.0) + self._settings.timeout
        return min(1000, max(10, math.ceil(seconds / (self._sampling or 0.01))))

    async def _monitor(
        self, subscription: _Subscription, items: list[ua.MonitoredItemCreateRequest]
    ) -> list[ua.MonitoredItemCreateRequest]:
        """Returns those for which the subscription had no room."""
        results = await self._client.uaclient.create_monitored_items(
            ua.CreateMonitoredItemsParameters(subscription.id, ua.TimestampsToReturn.Both, items)
        )
        no_room = []
        for item, result in zip(items, results, strict=True):
            handle = item.RequestedParameters.ClientHandle
            if result.StatusCode.value == StatusCodes.BadTooManyMonitoredItems:
                no_room.append(item)
            elif not result.StatusCode.is_good():
                self._refuse(handle, result.StatusCode.name)
            else:
                del self._missing[handle]
                subscription.items += 1
                self._note_revisions(subscription, result)
        return no_room

    def _note_revisions(
        self, subscription: _Subscription, given: ua.MonitoredItemCreateResult
    ) -> None:
        sampling = given.RevisedSamplingInterval / 1000
        if sampling > 1.5 * max(self._sampling, self._inlet.period):
            self._inlet.note = f"the server samples only every {sampling:g} s"
        elif 0 < given.RevisedQueueSize * sampling < subscription.publishing:
            self._inlet.note = f"a queue of {given.RevisedQueueSize} will drop samples"

    def _refuse(self, handle: int, reason: str) -> None:
        self._inlet.bad_tags[self._missing[handle]] = reason
        self._inlet.hold(self._missing[handle], math.nan, self._clock())

    def _on_publish(self, result: ua.PublishResult) -> None:
        subscription, message = self._all.get(result.SubscriptionId), result.NotificationMessage
        if subscription is None or self._ended:
            return
        subscription.heard = arrival = self._clock()
        # A keep-alive bears the number of the next message, and does not use it up.
        self._inlet.counts.lost += message.SequenceNumber > subscription.sequence
        subscription.sequence = message.SequenceNumber + bool(message.NotificationData)
        for notification in message.NotificationData or []:
            if isinstance(notification, ua.DataChangeNotification):
                for item in notification.MonitoredItems:
                    self._take(item.ClientHandle, item.Value, arrival)
            elif isinstance(notification, ua.StatusChangeNotification):
                self._ended = f"the server ended the subscription ({notification.Status.name})"
        if not (result.MoreNotifications or self._ended):
            published = message.PublishTime.timestamp() - self._inlet.clock.correction
            self._vouch(subscription, min(published, arrival))

    def check(self, alive_at: float) -> None:
        """The server has answered a request sent at `alive_at`. Has its publishing kept up?"""
        for subscription in self._all.values():
            silence = alive_at - subscription.heard - subscription.keep_alive
            if silence > self._settings.timeout:
                self._ended = "the server answers, but its subscription has fallen silent"
            elif silence < subscription.publishing and not self._ended:
                self._vouch(subscription, alive_at - subscription.publishing)
        if self._ended:
            raise LinkDown(f"{self._settings.url}: {self._ended}")

    def _vouch(self, subscription: _Subscription, until: float) -> None:
        subscription.vouched = max(subscription.vouched, until)
        self._inlet.vouch(min(each.vouched for each in self._all.values()))

    def mute(self) -> None:
        self._ended = "closed"
