"""The WebSocket stream.

A client that is slow misses states, because it is only ever sent the newest. It never misses an
alert: changes are sent by sequence, from memory or else from the store.
"""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Literal, get_args

from fastapi import APIRouter, Query, WebSocket, WebSocketDisconnect

from hydrotwin.api import views
from hydrotwin.api.access import SUBPROTOCOL
from hydrotwin.api.context import Probes, Viewer, Visit
from hydrotwin.live.hub import Hub
from hydrotwin.live.messages import Refusal
from hydrotwin_schemas.alert import AlertChange

Topic = Literal["state", "profile", "health", "alerts", "alert", "event", "lookahead"]

_VIEWS: dict[Topic, Callable[[Hub], str]] = {
    "alerts": views.open_alerts,
    "lookahead": views.look_ahead,
    "health": views.health,
}
_HEARTBEAT = 1.5
_POLICY_VIOLATION, _TRY_AGAIN_LATER = 1008, 1013

router = APIRouter()


@router.websocket("/stream")
async def stream(
    socket: WebSocket,
    visit: Viewer,
    probes: Probes,
    topics: Annotated[list[Topic], Query(alias="topic", default_factory=list)],
    interval: Annotated[float, Query(ge=0, le=3600)] = 0.0,
    after: Annotated[int | None, Query(ge=0, le=2**62)] = None,
) -> None:
    client = _Client(socket, visit, visit.checked(probes), topics, interval, after)
    await socket.accept(SUBPROTOCOL if SUBPROTOCOL in socket.scope["subprotocols"] else None)
    jobs = client.feed(), client.until_stalled(), _until_closed(socket)
    tasks = feeding, stalled, _ = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        with suppress(WebSocketDisconnect):
            await asyncio.gather(*done)
            if done == {stalled}:
                feeding.cancel()
                visit.server.traffic.dropped += 1
                await client.close(_TRY_AGAIN_LATER, "too slow; resume with ?after=")
    finally:
        for task in tasks:
            task.cancel()


async def _until_closed(socket: WebSocket) -> None:
    while (await socket.receive())["type"] != "websocket.disconnect":
        pass


class _Client:
    """One connection, and how far it has come in each topic."""

    def __init__(
        self,
        socket: WebSocket,
        visit: Visit,
        probes: tuple[str, ...],
        topics: list[Topic],
        interval: float,
        after: int | None,
    ) -> None:
        self.socket, self.visit, self.hub = socket, visit, visit.hub
        self.probes, self.interval = probes, interval
        self.topics = set(topics or get_args(Topic))
        self.sequence = self.hub.sequence if after is None else after
        self.events = self.hub.event_count
        self.frames: int | None = None
        self.sent: dict[Topic, object] = {}
        self.state_due = self.store_due = 0.0
        self.sending_since: float | None = None

    async def feed(self) -> None:
        while not self.visit.caller.expired:
            news = self.hub.bell.next_ring
            await self._send_news()
            self.hub.bell.ring_within(_HEARTBEAT)
            await news.wait()
        await self.close(_POLICY_VIOLATION, "the token has expired")

    async def until_stalled(self) -> None:
        """A timer for each message would cost about as much as sending it."""
        left = longest = self.visit.server.site.api.limits.stream_stall
        while left > 0:
            await asyncio.sleep(left)
            since = self.sending_since
            left = longest if since is None else since + longest - time.monotonic()

    async def _send_news(self) -> None:
        await self._send_estimate()
        if "alert" in self.topics:
            await self._send_alert_changes()
        hub = self.hub
        for topic, view in _VIEWS.items():
            with suppress(Refusal):  # there is none just now
                if topic in self.topics and self._is_new(topic, text := view(hub)):
                    await self._send(topic, text)
        fresh, self.events = hub.event_count - self.events, hub.event_count
        for event in list(hub.events)[-fresh:] if fresh and "event" in self.topics else ():
            await self._send("event", event.model_dump_json())

    async def _send_estimate(self) -> None:
        hub, now = self.hub, time.monotonic()
        if hub.snapshot is None or now < self.state_due:
            return
        if not self._is_new("state", (hub.snapshot_count, hub.stale)):
            return
        if self.frames is not None and not self.interval:
            self.visit.server.traffic.thinned += max(0, hub.snapshot_count - self.frames - 1)
        self.frames = hub.snapshot_count
        # Half a period early, or jitter would cost a whole frame at each turn.
        self.state_due = now + self.interval - hub.period / 2
        # Both are rendered before either is sent, so that they show the same frame.
        state = views.state(hub, self.probes) if "state" in self.topics else None
        profile = views.profile(hub) if "profile" in self.topics else None
        if state:
            await self._send("state", state)
        if profile:
            await self._send("profile", profile)

    async def _send_alert_changes(self) -> None:
        hub = self.hub
        if hub.sequence is None:
            return
        if self.sequence is None:  # it connected before the twin had started
            self.sequence = hub.changes[0].sequence - 1 if hub.changes else hub.sequence
        # A client that is ahead of us followed a store that has since been replaced.
        self.sequence = min(self.sequence, hub.sequence)
        while self.sequence < hub.sequence and (changes := await self._next(self.sequence)):
            for change in changes:
                await self._send("alert", change.model_dump_json())
                self.sequence = change.sequence

    async def _next(self, after: int) -> list[AlertChange]:
        """The changes that follow without a gap. None yet, if the store has yet to give them."""
        held = [change for change in self.hub.changes if change.sequence > after]
        if unbroken := [c for i, c in enumerate(held, after + 1) if c.sequence == i]:
            return unbroken
        if time.monotonic() >= self.store_due:
            server = self.visit.server
            with suppress(Refusal):
                query = server.store.alert_changes
                if stored := await server.read(query, self.visit.id, after=after, limit=500):
                    return stored
            self.store_due = time.monotonic() + _HEARTBEAT
        return []

    def _is_new(self, topic: Topic, version: object) -> bool:
        new, self.sent[topic] = self.sent.get(topic) != version, version
        return new

    async def _send(self, topic: Topic, data: str) -> None:
        self.sending_since = time.monotonic()
        await self.socket.send_text(f'{{"type":"{topic}","data":{data}}}')
        self.sending_since = None

    async def close(self, code: int, reason: str) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(1):
                await self.socket.close(code, reason)
