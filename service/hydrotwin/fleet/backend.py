"""The API's backend in a fleet. A process is a worker, an API server, or both."""

import asyncio
import itertools
import logging
import secrets
import socket
from collections.abc import Mapping
from contextlib import suppress

from pydantic import TypeAdapter

from hydrotwin.fleet import wire
from hydrotwin.fleet.rehearsal import rehearse
from hydrotwin.fleet.worker import MakeRunner, Tenure, Worker
from hydrotwin.live.hub import Hub
from hydrotwin.live.messages import Command, Refusal, RunWhatIf, Update
from hydrotwin_connectors.redis.client import Client, RedisDown
from hydrotwin_connectors.redis.mail import Mailbox, Reply, Request
from hydrotwin_connectors.redis.streams import Follower, Received
from hydrotwin_connectors.stores.store import Store
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.site import Site

log = logging.getLogger(__name__)

_COMMAND: TypeAdapter[Command] = TypeAdapter(Command)
ANSWER_TIME = 10.0
_RETRY = 0.5
_MOST_ANSWERING = 200


class FleetBackend:
    def __init__(
        self,
        site: Site,
        plants: Mapping[str, Plant],
        store: Store,
        serves_api: bool,
        make_runner: MakeRunner | None,
    ) -> None:
        assert site.redis is not None
        if site.store.timescale is None:
            log.warning("without store.timescale, the whole fleet must share one data folder")
        self._site, self._serves_api = site, serves_api
        self._name = f"{socket.gethostname()}.{secrets.token_hex(4)}"
        self._client = Client(site.redis.reveal())
        self._mailbox = Mailbox(self._client, self._name)
        self.hubs = {name: Hub(plant, site.plants[name].period) for name, plant in plants.items()}
        self._worker = make_runner and Worker(
            self._name, self._client, store, list(plants), make_runner, self._publish
        )
        self._numbers = itertools.count()
        self._awaited: dict[int, asyncio.Future[Reply]] = {}
        self._answering: set[asyncio.Task[None]] = set()
        self._problem = f"{self._client.name} has not been reached yet"
        self._unreadable: set[str] = set()

    def problems(self) -> list[str]:
        return [self._problem] if self._problem else []

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._read_mail())
                if self._serves_api:
                    tasks.create_task(self._follow())
                if self._worker:
                    tasks.create_task(self._worker.run())
                    tasks.create_task(rehearse(next(iter(self.hubs.values())).plant))
        finally:
            for task in self._answering:
                task.cancel()
            await asyncio.gather(*self._answering, return_exceptions=True)
            await self._client.close()

    async def ask(self, plant_id: str, command: Command) -> bytes:
        # A plant of this process is served without Redis, and so also while that is down.
        if (tenure := self._tenure(plant_id)) and tenure.runner:
            return await tenure.runner.ask(command)
        number, patience = next(self._numbers), ANSWER_TIME
        if isinstance(command, RunWhatIf):
            patience += self._site.api.limits.what_if_time
        answer = self._awaited[number] = asyncio.Future[Reply]()
        try:
            if not await self._mailbox.send(plant_id, number, _COMMAND.dump_json(command)):
                raise Refusal(503, "no worker has this plant just now; try again shortly")
            async with asyncio.timeout(patience):
                reply = await answer
        except RedisDown:
            raise Refusal(503, "the plant's worker cannot be reached while Redis is down") from None
        except TimeoutError:
            raise Refusal(
                503, "the plant's worker did not answer; it may still have acted"
            ) from None
        finally:
            del self._awaited[number]
        if reply.status != 200:
            raise Refusal(reply.status, reply.body.decode())
        return reply.body

    def _tenure(self, plant_id: str) -> Tenure | None:
        tenure = self._worker.tenures.get(plant_id) if self._worker else None
        return None if tenure is None or tenure.over.is_set() else tenure

    def _publish(self, plant_id: str, update: Update) -> None:
        self.hubs[plant_id].publish(update)

    async def _follow(self) -> None:
        follower = Follower(self._client, list(self.hubs))
        while True:
            with suppress(RedisDown):
                entries = await follower.begin()
                while True:
                    for entry in entries:
                        self._take(entry)
                    entries = await follower.read()
            await asyncio.sleep(_RETRY)

    def _take(self, entry: Received) -> None:
        if entry.worker == self._name:
            return
        try:
            self._publish(entry.plant, wire.decode(entry.kind, entry.data))
        except Exception as error:
            if entry.plant not in self._unreadable:
                self._unreadable.add(entry.plant)
                log.error("%s: an update cannot be read: %s", entry.plant, error)

    async def _read_mail(self) -> None:
        """This is always waiting on Redis, so it is also what tells whether Redis is there."""
        while True:
            try:
                if self._problem:
                    await self._client.call("PING")
                    self._problem = ""
                    log.info("%s is reached", self._client.name)
                for letter in await self._mailbox.receive():
                    self._deliver(letter)
            except RedisDown as error:
                if str(error) != self._problem:
                    log.error("%s", error)
                self._problem = str(error)
                await asyncio.sleep(_RETRY)

    def _deliver(self, letter: Request | Reply) -> None:
        if isinstance(letter, Reply):
            if (answer := self._awaited.get(letter.number)) and not answer.done():
                answer.set_result(letter)
        elif len(self._answering) < _MOST_ANSWERING:
            task = asyncio.create_task(self._answer(letter))
            self._answering.add(task)
            task.add_done_callback(self._answering.discard)

    async def _answer(self, request: Request) -> None:
        with suppress(RedisDown):
            try:
                status, body = 200, await self._carry_out(request)
            except Refusal as refusal:
                status, body = refusal.status, refusal.detail.encode(errors="replace")
            except RedisDown:
                raise
            except Exception:
                log.exception("%s: a command failed", request.plant)
                status, body = 500, b"the plant's worker failed; its log says why"
            await self._mailbox.reply(request, status, body)

    async def _carry_out(self, request: Request) -> bytes:
        tenure = self._tenure(request.plant)
        if tenure and await self._mailbox.still_due(request, tenure.fence.token) and tenure.runner:
            return await tenure.runner.ask(_COMMAND.validate_json(request.body))
        raise Refusal(503, "the plant is passing to another worker; try again shortly")
