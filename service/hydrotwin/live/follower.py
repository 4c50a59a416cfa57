"""A plant's frames on their way from its sources, through its twin, to all who want them."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import aclosing, asynccontextmanager, suppress
from typing import TYPE_CHECKING, Any

from hydrotwin.live.lane import Lane
from hydrotwin.live.look_ahead import Lookout
from hydrotwin.live.messages import StorageHealth, Update
from hydrotwin.live.resources import Resources
from hydrotwin.live.vitals import Vitals, link_health
from hydrotwin_connectors.stores.checkpoint import Fence
from hydrotwin_connectors.stores.resume import Resume
from hydrotwin_connectors.stores.writer import Writer
from hydrotwin_schemas.alert import Alert, AlertChange
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant

if TYPE_CHECKING:
    from hydrotwin.live.stored_twin import StoredTwin

log = logging.getLogger(__name__)

_SAVING_TIME = 3.0
_LONGEST_HOLD = 0.5


class Fenced(Exception):
    """The store has seen a later fencing token than ours."""


def _resume_twin(plant: Plant, writer: Writer, resume: Resume, catch_up: bool) -> "StoredTwin":
    # Imported here, in the lane: the API need not wait for numba, and an API server never does.
    from hydrotwin.live.stored_twin import StoredTwin

    return StoredTwin(plant, writer, resume, catch_up)


class Follower:
    """Lasts from a checkpoint until it is cancelled or something fails."""

    def __init__(
        self, plant_id: str, resources: Resources, lane: Lane, writer: Writer, twin: "StoredTwin"
    ) -> None:
        self.id, self.resources, self.lane = plant_id, resources, lane
        self.writer, self.stored = writer, twin
        entry = resources.site.plants[plant_id]
        self.acquisition = resources.acquisition(plant_id, after=twin.t or 0.0)
        self.webhooks = resources.webhooks[plant_id]
        self.lookout = Lookout(plant_id, twin, lane, resources.look_ahead, entry.look_ahead_period)
        self.vitals = Vitals(resources.plants[plant_id], entry)
        self.alerts: list[Alert] = []
        self.sequence = 0
        """Of the last change that has been published."""
        self.stepped = asyncio.Condition()
        self.reporting = asyncio.Lock()

    @classmethod
    @asynccontextmanager
    async def open(
        cls, plant_id: str, resources: Resources, lane: Lane, fence: Fence | None, catch_up: bool
    ) -> AsyncIterator["Follower"]:
        plant, twin = resources.plants[plant_id], None
        writer = resources.store.writer(plant_id, Layout(plant), fence)
        try:
            resume = await lane.call(writer.resume)
            twin = await lane.call(_resume_twin, plant, writer, resume, catch_up)
            yield cls(plant_id, resources, lane, writer, twin)
        except asyncio.CancelledError:
            # Not after a failure: a twin that has raised may be in no state to be saved.
            if twin is not None:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_SAVING_TIME):
                        await lane.call(twin.save)
            raise
        finally:
            await asyncio.to_thread(writer.close)

    async def run(self, publish: Callable[[Update], None], changed: Callable[[], None]) -> None:
        """`changed` is called after the first frame, and after each that changes an alert."""
        async with asyncio.TaskGroup() as group:
            group.create_task(self.lookout.run(publish))
            async with aclosing(self.acquisition.frames()) as frames:
                async for frame in frames:
                    await self._take(frame, publish, changed)

    async def _take(
        self, frame: Frame, publish: Callable[[Update], None], changed: Callable[[], None]
    ) -> None:
        findings = {
            "links": self.acquisition.findings(),
            "storage": self.writer.findings(),
            "webhooks": self.webhooks.findings(),
        }
        snapshot, alerts, step_time = await self.lane.call(self.stored.step, frame, findings)
        if snapshot.alerts:
            await self._secure(snapshot.alerts)
        if self.writer.fenced:
            raise Fenced
        publish(snapshot)
        self.webhooks.put(snapshot.alerts)
        self.lookout.notice(snapshot)
        self.vitals.note(frame, step_time, lag=self.acquisition.clock.now() - frame.t)
        if alerts is not None:
            self.sequence, self.alerts = alerts
            changed()
        async with self.stepped:
            self.stepped.notify_all()
        if self.stored.saving_due:  # only now, so that no estimate waits for it
            await self.lane.call(self.stored.save)

    async def _secure(self, changes: list[AlertChange]) -> None:
        """Get changes to disk before anyone hears of them, or a crash could reuse their numbers."""
        with suppress(TimeoutError):
            async with asyncio.timeout(_LONGEST_HOLD):
                await asyncio.to_thread(self.writer.flush, 0.0)
        for change in changes:
            alert, by = change.alert, f" by {change.by}" if change.by else ""
            level = logging.WARNING if change.change == "raised" else logging.INFO
            fields = {"plant": self.id, "alert": alert.id, "sequence": change.sequence}
            log.log(
                level, "%s %s%s: %s", alert.kind, change.change, by, alert.message, extra=fields
            )

    def health(self) -> dict[str, Any]:
        """Its part of `Health`."""
        links, storage, vitals = self.acquisition.health(), self.writer.health(), self.vitals
        return {
            "frames": vitals.frames,
            "lag": vitals.lag,
            "step_time": vitals.step_time(0.5),
            "step_time_p99": vitals.step_time(0.99),
            "dropped": {
                "samples": sum(source.counts.lost for source in links.sources.values()),
                "frames": links.skipped_frames,
                "store": storage.dropped_frames,
                "webhooks": self.webhooks.dropped,
            },
            "links": {name: link_health(source) for name, source in links.sources.items()},
            "signals": vitals.signals(self.acquisition.clock.now()),
            "storage": StorageHealth(
                ok=storage.ok, problem=storage.problem, spool_bytes=storage.spool_bytes
            ),
            "look_ahead_problem": self.lookout.problem,
        }
