"""Running one plant's look-ahead again and again, in another process."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from hydrotwin.live import jobs
from hydrotwin.live.child import ChildFailed, Pool
from hydrotwin.live.lane import Lane
from hydrotwin.live.messages import Forecast, Update
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.lookahead import LookAhead
from hydrotwin_schemas.snapshot import Snapshot

if TYPE_CHECKING:
    from hydrotwin.live.stored_twin import StoredTwin

log = logging.getLogger(__name__)

# Only a guard against a hang: the first one may have to be compiled.
_LONGEST = 300.0


class Lookout:
    def __init__(
        self, plant_id: str, twin: "StoredTwin", lane: Lane, pool: Pool, period: float
    ) -> None:
        self._id, self._stored, self._lane, self._pool = plant_id, twin, lane, pool
        self._period, self._status = period, ""
        self._due = asyncio.Event()
        self.problem = ""

    def notice(self, snapshot: Snapshot) -> None:
        """A twin that has just begun or ceased to track is looked ahead from at once."""
        if snapshot.status != self._status:
            self._status = snapshot.status
            self._due.set()

    async def run(self, publish: Callable[[Update], None]) -> None:
        await self._due.wait()
        while True:
            self._due.clear()
            next_one = asyncio.get_running_loop().time() + self._period
            result = await self._look()
            await self._lane.call(self._stored.twin.report_look_ahead, result)
            publish(Forecast(result.t, result.model_dump_json().encode()))
            with suppress(TimeoutError):
                async with asyncio.timeout_at(next_one):
                    await self._due.wait()

    async def _look(self) -> LookAhead:
        try:
            # The state is copied only once a process is free and has started, so that it is fresh.
            async with self._pool.borrow() as child, asyncio.timeout(_LONGEST):
                if not child.started:
                    await child.call(jobs.get_ready)
                result = await child.call(await self._lane.call(self._stored.look_ahead_job))
        except (ChildFailed, InputError, TimeoutError) as error:
            reason = str(error) if isinstance(error, InputError) else "the look-ahead has failed"
            if reason != self.problem:
                cause = str(error) or f"it took more than {_LONGEST:g} s"
                log.error("no look-ahead: %s", cause, extra={"plant": self._id})
            result = LookAhead(t=self._stored.t or time.time(), available=False, reason=reason)
        self.problem = result.reason
        return result
