"""Follows an OPC UA server through subscriptions, and a heartbeat that also measures its clock."""

import asyncio
import math
from datetime import datetime
from typing import NoReturn

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import struct_from_binary

from hydrotwin_connectors.acquisition.inlet import Inlet
from hydrotwin_connectors.acquisition.link import Clock, LinkDown
from hydrotwin_connectors.opcua.session import Login, node_id
from hydrotwin_connectors.opcua.subscriptions import Subscriptions
from hydrotwin_schemas.opcua_source import OpcUaSource

_HEARTBEAT = 0.5
_AGREEMENT = 0.5
_RETRY_TAGS = 10.0
"""A tag that is missing may come with the controller's next program."""
_UNCERTAIN, _BAD = 0x40000000, 0x80000000
_OVERFLOW = 0x480
"""The info bits by which a server says that a queue has dropped a sample."""


class OpcUaSubscriber:
    def __init__(self, settings: OpcUaSource, inlet: Inlet, clock: Clock) -> None:
        self._settings, self._inlet, self._clock = settings, inlet, clock
        self._login = Login(settings)
        self._signals = list(settings.tags)
        self._seen: set[str] = set()
        self._vanished = ""

    async def follow(self) -> NoReturn:
        async with self._login.session() as client:
            await self._beat(client)
            self._seen.clear()
            self._vanished, self._inlet.expires = "", self._login.expires
            self._inlet.bad_tags.clear()
            subscriptions = Subscriptions(
                client, self._settings, self._inlet, self._clock, self._take
            )
            try:
                await self._watch(client, subscriptions)
            finally:
                subscriptions.mute()

    async def _watch(self, client: Client, subscriptions: Subscriptions) -> NoReturn:
        retry_at = -math.inf
        while True:
            if self._clock() >= retry_at:
                await subscriptions.add_missing()
                self._inlet.up(self._clock())
                retry_at = self._clock() + _RETRY_TAGS
            sent = self._clock()
            await self._beat(client)
            subscriptions.check(sent)
            if self._vanished:  # a new program has been loaded, and its nodes must be found afresh
                raise LinkDown(f"{self._settings.url}: the node of {self._vanished} has gone")
            await asyncio.sleep(sent + _HEARTBEAT - self._clock())

    async def _beat(self, client: Client) -> None:
        """The reply's header has the server's time to the millisecond; `CurrentTime` may lag."""
        request = ua.ReadRequest()
        state = node_id(ObjectIds.Server_ServerStatus_State, 0)
        request.Parameters.NodesToRead = [ua.ReadValueId(state, AttributeIds.Value)]
        assert client.uaclient.protocol is not None
        sent = self._clock()
        reply = await client.uaclient.protocol.send_request(request)
        received = self._clock()
        response = struct_from_binary(ua.ReadResponse, reply)
        response.ResponseHeader.ServiceResult.check()
        self._inlet.round_trip = received - sent
        if (stamp := _seconds(response.ResponseHeader.Timestamp)) is not None:
            self._inlet.measure_clock(sent, stamp, received)
        found = response.Results[0].Value
        if found and found.Value:
            name = next((s.name for s in ua.ServerState if s == found.Value), found.Value)
            raise LinkDown(f"{self._settings.url}: the server is not running, but in state {name}")

    def _take(self, handle: int, data: ua.DataValue, arrival: float) -> None:
        signal, inlet = self._signals[handle], self._inlet
        status = data.StatusCode.value if data.StatusCode else 0
        inlet.counts.lost += status & _OVERFLOW == _OVERFLOW
        if status == StatusCodes.BadNodeIdUnknown and signal in self._seen:
            self._vanished = signal
        value = self._number(signal, data, status)
        if signal not in self._seen:  # a subscription starts with the last change, however old
            self._seen.add(signal)
            inlet.hold(signal, value, arrival)
        elif self._settings.timestamps == "arrival":
            inlet.add(signal, value, arrival)
        else:
            servers = _seconds(data.ServerTimestamp)
            own = _seconds(data.SourceTimestamp) if self._settings.timestamps == "source" else None
            confirmed = servers is not None and abs((own or servers) - servers) < _AGREEMENT
            inlet.add(signal, value, arrival, own or servers, confirmed)

    def _number(self, signal: str, data: ua.DataValue, status: int) -> float:
        """NaN, with the reason among the inlet's bad tags, if it cannot be used."""
        value, index = data.Value.Value if data.Value else None, self._settings.tags[signal].index
        if index is not None and isinstance(value, list) and index < len(value):
            value, index = value[index], None
        if status & _BAD or (status & _UNCERTAIN and not self._settings.accept_uncertain):
            problem = ua.StatusCode(ua.UInt32(status & 0xFFFF0000)).name
        elif index is not None:
            problem = f"it has no element {index}"
        elif isinstance(value, int | float):
            self._inlet.bad_tags.pop(signal, None)
            return float(value)
        elif isinstance(value, list):
            problem = "it is an array: give the tag an 'index'"
        else:
            problem = "it has no value" if value is None else "it is not a number"
        self._inlet.bad_tags[signal] = problem
        return math.nan


def _seconds(stamp: datetime | None) -> float | None:
    """OPC UA writes 'no time' as the year 1601."""
    return stamp.timestamp() if stamp and stamp.year > 1601 else None
