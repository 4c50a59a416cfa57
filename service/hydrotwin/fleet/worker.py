"""A worker of a fleet: it takes its share of the plants, and follows each while its lease holds."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol

from hydrotwin.fleet.publisher import Publisher
from hydrotwin.live.messages import Command, Update
from hydrotwin_connectors.redis import leases
from hydrotwin_connectors.redis.client import Client, RedisDown
from hydrotwin_connectors.redis.streams import left_behind
from hydrotwin_connectors.stores.checkpoint import Checkpoint, Fence
from hydrotwin_connectors.stores.errors import StoreUnavailable
from hydrotwin_connectors.stores.store import Store
from hydrotwin_schemas.alert import AlertChange
from hydrotwin_schemas.errors import InputError

log = logging.getLogger(__name__)

# Beats for which a plant is left to a worker that has less than its share.
_COURTESY = 2
# A worker counts when plants are shared out anew only after this many seconds, so that one that
# keeps crashing does not keep them moving.
SETTLED_AFTER = 60.0
_SECONDS_BETWEEN_MOVES = 5.0
_TIME_TO_STOP = 15.0


class Runner(Protocol):
    def run(self) -> Coroutine[Any, Any, None]: ...

    async def ask(self, command: Command) -> bytes: ...


MakeRunner = Callable[[str, Callable[[Update], None], Fence], Runner]


@dataclass
class Tenure:
    """One plant, from getting its lease until giving it back."""

    fence: Fence
    over: asyncio.Event
    runner: Runner | None = None


class Worker:
    def __init__(
        self,
        name: str,
        client: Client,
        store: Store,
        plants: Sequence[str],
        make_runner: MakeRunner,
        also_publish: Callable[[str, Update], None],
    ) -> None:
        self._client, self._store, self._plants = client, store, plants
        self._make_runner, self._also_publish = make_runner, also_publish
        self._leases, self._publisher = leases.Leases(client, name), Publisher(client, name)
        self.tenures: dict[str, Tenure] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        # A plant's spool is used by its runner, or else drained here, but never by both.
        self._spools = {plant: asyncio.Lock() for plant in plants}
        self._free_for: dict[str, int] = {}
        self._floors: dict[str, int] = {}
        self._started = self._moved = time.monotonic()
        self._leaving = False

    async def run(self) -> None:
        """When cancelled, the leases are kept up until the runners have stored all they have."""
        chores = self._keep_leases(), self._publisher.run(), self._drain_spools()
        tasks = [asyncio.create_task(chore) for chore in chores]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            self._leaving = True
            for tenure in self.tenures.values():
                tenure.over.set()
            await asyncio.gather(*self._tasks, return_exceptions=True)
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            with suppress(RedisDown):
                await self._leases.leave()

    async def _keep_leases(self) -> None:
        while True:
            # Without Redis the plants stay where they are. Only the store can then end a tenure.
            with suppress(RedisDown):
                await self._beat()
            for plant, tenure in self.tenures.items():
                if tenure.fence.broken:
                    self._end(plant, "the store has seen a later worker")
            await asyncio.sleep(leases.BEAT)

    async def _beat(self) -> None:
        held = {plant: tenure.fence.token for plant, tenure in self.tenures.items()}
        settled = time.monotonic() - self._started > SETTLED_AFTER
        standing = await self._leases.renew(self._plants, held, settled)
        for plant in standing.lost:
            self._end(plant, "its lease has gone to another worker")
        self._free_for = {plant: self._free_for.get(plant, 0) + 1 for plant in standing.free}
        share = math.ceil(len(self._plants) / standing.workers)
        for plant, beats in self._free_for.items():
            wanted = len(self.tenures) < share or beats > _COURTESY
            if wanted and not self._leaving and plant not in self.tenures:
                await self._acquire(plant)
        if settled:
            self._shed(math.ceil(len(self._plants) / standing.settled_workers))

    def _shed(self, share: int) -> None:
        """A move costs the plant a few seconds of frames, so one plant too many is tolerated."""
        if (
            len(self.tenures) > share + 1
            and time.monotonic() - self._moved > _SECONDS_BETWEEN_MOVES
        ):
            self._moved = time.monotonic()
            self._end(next(reversed(self.tenures)), "another worker has fewer plants")

    async def _acquire(self, plant: str) -> None:
        token = await self._leases.acquire(plant, self._floors.get(plant, 0))
        if token is None:
            return
        fence = await self._inherit(plant, token)
        if self._leaving:
            await self._leases.release(plant, token)
            return
        log.info("%s: this worker takes it, with token %d", plant, token)
        self.tenures[plant] = Tenure(fence, asyncio.Event())
        task = asyncio.create_task(self._serve(plant, self.tenures[plant]))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _inherit(self, plant: str, token: int) -> Fence:
        packed, texts = await left_behind(self._client, plant)
        try:
            checkpoint = Checkpoint.decode(packed, "the checkpoint in Redis") if packed else None
            return Fence(token, checkpoint, [AlertChange.model_validate_json(t) for t in texts])
        except ValueError as error:
            log.warning("%s: what its last worker left in Redis is not used: %s", plant, error)
            return Fence(token)

    def _end(self, plant: str, why: str) -> None:
        if (tenure := self.tenures.get(plant)) and not tenure.over.is_set():
            log.warning("%s: this worker gives it up, since %s", plant, why)
            tenure.over.set()

    async def _serve(self, plant: str, tenure: Tenure) -> None:
        feed = self._publisher.open(plant, tenure.fence)

        def publish(update: Update) -> None:
            if not tenure.fence.broken:
                feed.put(update)
                self._also_publish(plant, update)

        try:
            async with self._spools[plant]:
                tenure.runner = self._make_runner(plant, publish, tenure.fence)
                await _run_until(tenure.runner.run(), tenure.over)
        except Exception:
            log.exception("%s: its runner failed", plant)
        finally:
            tenure.runner = None
            await self._publisher.close(plant)
            if tenure.fence.broken:
                # Should Redis's clock have been set back, its next token would be too low again.
                with suppress(StoreUnavailable, InputError):
                    self._floors[plant] = await asyncio.to_thread(self._store.token, plant)
            del self.tenures[plant]
            log.info("%s: this worker has let it go", plant)
            with suppress(RedisDown):
                await self._leases.release(plant, tenure.fence.token)

    async def _drain_spools(self) -> None:
        """What was spooled for a plant that has moved on still belongs in the store."""
        while True:
            for plant in self._plants:
                more = True
                while more and plant not in self.tenures:
                    async with self._spools[plant]:
                        more = await self._drain(plant)
            await asyncio.sleep(5 * leases.BEAT)

    async def _drain(self, plant: str) -> bool:
        try:
            return await asyncio.to_thread(self._store.drain, plant)
        except (StoreUnavailable, InputError, OSError) as error:
            log.debug("%s: its spool waits: %s", plant, error)
            return False


async def _run_until(work: Coroutine[Any, Any, None], over: asyncio.Event) -> None:
    task, waiter = asyncio.create_task(work), asyncio.create_task(over.wait())
    await asyncio.wait([task, waiter], return_when=asyncio.FIRST_COMPLETED)
    waiter.cancel()
    # Libraries can swallow a cancellation, and a plant must not be followed without its lease.
    while task.cancel():
        await asyncio.wait([task], timeout=_TIME_TO_STOP)
    if not task.cancelled():
        task.result()
