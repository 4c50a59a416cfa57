"""Keeping one plant followed, whatever fails, and saying how that is going."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import Literal

from hydrotwin.live.follower import Fenced, Follower
from hydrotwin.live.hub import plant_digest
from hydrotwin.live.lane import Lane
from hydrotwin.live.messages import Command, Health, Refusal, Report, Update
from hydrotwin.live.requests import answer
from hydrotwin.live.resources import Resources
from hydrotwin_connectors.stores.checkpoint import Fence
from hydrotwin_connectors.stores.errors import StoreUnavailable
from hydrotwin_schemas.errors import InputError

log = logging.getLogger(__name__)

_REPORT_PERIOD = 1.0
_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 30.0


def _first(error: Exception) -> Exception:
    return _first(error.exceptions[0]) if isinstance(error, ExceptionGroup) else error


class PlantRunner:
    """`publish` is called on the event loop, and must not wait. Only a fleet gives a `fence`."""

    def __init__(
        self,
        resources: Resources,
        plant_id: str,
        publish: Callable[[Update], None],
        fence: Fence | None = None,
    ) -> None:
        self.id, self.resources, self.fence = plant_id, resources, fence
        self._publish, self._digest = publish, plant_digest(resources.plants[plant_id])
        self._phase: Literal["starting", "running", "failed", "stopped"] = "starting"
        self._reason = "the twin is starting; on a machine's first run it has to be compiled"
        self._restarts = 0
        self._follower: Follower | None = None
        self.first_start: asyncio.Future[InputError | None] = asyncio.Future()
        """What the user has to mend, if that is how the first attempt ended."""

    async def run(self) -> None:
        """Until cancelled, or until the store says that another worker has the plant."""
        lane, reporting = Lane(f"twin {self.id}"), asyncio.create_task(self._keep_reporting())
        pause, catch_up = _FIRST_PAUSE, True
        try:
            while True:
                began = time.monotonic()
                try:
                    await self._follow(lane, catch_up)
                except Exception as failure:
                    if isinstance(error := _first(failure), Fenced):
                        log.warning("another worker has taken the plant", extra={"plant": self.id})
                        return
                    # If the stored frames are what it fails on, it must get past them.
                    catch_up = self._phase == "running" or isinstance(error, StoreUnavailable)
                    self._note_failure(error)
                if (task := asyncio.current_task()) and task.cancelling():
                    raise asyncio.CancelledError  # it failed while it was being stopped
                lasted = time.monotonic() - began > 2 * _LONGEST_PAUSE
                pause = _FIRST_PAUSE if lasted else pause
                await asyncio.sleep(pause)
                pause, self._restarts = min(2 * pause, _LONGEST_PAUSE), self._restarts + 1
        finally:
            reporting.cancel()
            lane.close()
            self._phase, self._reason = "stopped", "its worker has stopped"
            self._report()

    async def ask(self, command: Command) -> bytes:
        if self._follower is None or self._phase != "running":
            raise Refusal(503, f"the twin is not running: {self._reason}")
        try:
            return await answer(self._follower, command)
        except InputError as error:
            raise Refusal(422, str(error)) from None

    async def _follow(self, lane: Lane, catch_up: bool) -> None:
        opening = Follower.open(self.id, self.resources, lane, self.fence, catch_up)
        try:
            async with opening as self._follower:
                await self._follower.run(self._pass_on, self._changed)
        finally:
            self._follower = None

    def _pass_on(self, update: Update) -> None:
        self._publish(update)
        if self.resources.scada:
            self.resources.scada.publish(self, update)

    def _changed(self) -> None:
        if self._phase != "running":
            self._phase, self._reason = "running", ""
            log.info("the twin is running", extra={"plant": self.id})
            self._settle_first_start(None)
        self._report()

    def _note_failure(self, error: BaseException) -> None:
        foreseen = isinstance(error, InputError | StoreUnavailable)
        reason = str(error) if foreseen else f"the twin has failed ({type(error).__name__})"
        if reason != self._reason or not foreseen:
            cause = None if foreseen else error
            log.error("%s; trying again", reason, exc_info=cause, extra={"plant": self.id})
        self._phase, self._reason = "failed", reason
        self._settle_first_start(error if isinstance(error, InputError) else None)
        self._report()

    def _settle_first_start(self, error: InputError | None) -> None:
        if not self.first_start.done():
            self.first_start.set_result(error)

    async def _keep_reporting(self) -> None:
        while True:
            self._report()
            await asyncio.sleep(_REPORT_PERIOD)

    def _report(self) -> None:
        follower = self._follower if self._phase == "running" else None
        health = Health(
            t=time.time(),
            phase=self._phase,
            reason=self._reason,
            worker=self.resources.worker,
            restarts=self._restarts,
            **(follower.health() if follower else {}),
        )
        alerts, sequence = (follower.alerts, follower.sequence) if follower else (None, 0)
        self._pass_on(
            Report(health=health, alerts=alerts, sequence=sequence, plant_digest=self._digest)
        )
