"""A worker's updates on their way to Redis. Runners hand over and never wait."""

import asyncio
import logging
from collections import deque
from dataclasses import replace

from hydrotwin.fleet import wire
from hydrotwin.live.messages import Report, Update
from hydrotwin_connectors.redis.client import Client, RedisDown
from hydrotwin_connectors.redis.streams import Entry, publish
from hydrotwin_connectors.stores.checkpoint import Checkpoint, Fence
from hydrotwin_connectors.stores.records import to_json
from hydrotwin_schemas.alert import AlertChange
from hydrotwin_schemas.event import RecordedEvent
from hydrotwin_schemas.snapshot import Snapshot

log = logging.getLogger(__name__)

_MOST_WAITING = 50
# Many plants' updates share one round trip.
_GATHER, _RETRY = 0.05, 0.5


class Feed:
    """What one plant has waiting. The alerts of a dropped snapshot go with a later one."""

    def __init__(self, plant: str, fence: Fence, news: asyncio.Event) -> None:
        self._plant, self._fence, self._news = plant, fence, news
        self._waiting: deque[Update] = deque()
        self._alerts: deque[AlertChange] = deque(maxlen=1000)
        self._events: deque[RecordedEvent] = deque(maxlen=100)
        self._checkpoint_sent: Checkpoint | None = None
        self._dropped = 0

    def put(self, update: Update) -> None:
        if isinstance(update, Report):
            dropped = update.health.dropped | {"redis": self._dropped}
            health = update.health.model_copy(update={"dropped": dropped})
            update = update.model_copy(update={"health": health})
        if len(self._waiting) >= _MOST_WAITING:
            self._drop(self._waiting.popleft())
        self._waiting.append(update)
        self._news.set()

    def take(self) -> list[Update]:
        updates, self._waiting = list(self._waiting), deque()
        first = next((i for i, u in enumerate(updates) if isinstance(u, Snapshot)), None)
        if first is not None and (self._alerts or self._events):
            carrier = updates[first]
            assert isinstance(carrier, Snapshot)
            alerts, events = [*self._alerts, *carrier.alerts], [*self._events, *carrier.events]
            updates[first] = replace(carrier, alerts=alerts, events=events)
            self._alerts.clear()
            self._events.clear()
        return updates

    def entries(self, updates: list[Update]) -> list[Entry]:
        owner = self._plant, self._fence.token
        entries = [Entry(*owner, *wire.encode(update)) for update in updates]
        for update in updates:
            if isinstance(update, Snapshot):
                entries += [Entry(*owner, "alert", to_json(c).encode()) for c in update.alerts]
        if (checkpoint := self._fence.checkpoint) and checkpoint is not self._checkpoint_sent:
            entries.append(Entry(*owner, "checkpoint", checkpoint.encode()))
            self._checkpoint_sent = checkpoint
        return entries

    def failed(self, updates: list[Update]) -> None:
        """Old snapshots are of no use later, and Redis may come back empty."""
        later = self.take()
        for update in (*updates, *later):
            self._drop(update)
        self._checkpoint_sent = None

    def _drop(self, update: Update) -> None:
        self._dropped += 1
        if isinstance(update, Snapshot):
            self._alerts.extend(update.alerts)
            self._events.extend(update.events)


class Publisher:
    def __init__(self, client: Client, worker: str) -> None:
        self._client, self._worker = client, worker
        self._feeds: dict[str, Feed] = {}
        self._news, self._sending = asyncio.Event(), asyncio.Lock()

    def open(self, plant: str, fence: Fence) -> Feed:
        self._feeds[plant] = Feed(plant, fence, self._news)
        return self._feeds[plant]

    async def close(self, plant: str) -> None:
        """Its last updates and its last checkpoint are sent first."""
        await self._send()
        del self._feeds[plant]

    async def run(self) -> None:
        while True:
            await self._news.wait()
            self._news.clear()
            await asyncio.sleep(_GATHER if await self._send() else _RETRY)

    async def _send(self) -> bool:
        async with self._sending:
            taken = {feed: feed.take() for feed in self._feeds.values()}
            entries: list[Entry] = []
            for feed, updates in taken.items():
                try:
                    entries += feed.entries(updates)
                except Exception:
                    log.exception("an update could not be encoded")
            try:
                if entries:
                    await publish(self._client, self._worker, entries)
            except RedisDown:
                for feed, updates in taken.items():
                    feed.failed(updates)
                return False
            return True
