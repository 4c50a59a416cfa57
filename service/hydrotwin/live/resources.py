"""What all the runners of one process share."""

import asyncio
import logging
import os
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from typing import TYPE_CHECKING

from hydrotwin.live.child import Pool
from hydrotwin_connectors.acquisition.link import stop
from hydrotwin_connectors.sources import Acquisition
from hydrotwin_connectors.stores.store import Store
from hydrotwin_connectors.webhooks import Webhooks
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.site import Site

if TYPE_CHECKING:
    from hydrotwin.scada import ScadaOutlet

log = logging.getLogger(__name__)

# Predictions give way to the twins when the cores are short.
_LOOK_AHEAD_NICENESS, _WHAT_IF_NICENESS = 3, 6


async def _logged(chore: Callable[[], Awaitable[None]]) -> None:
    try:
        await chore()
    except Exception:
        log.exception("a background task has failed, and the twins go on without it")


class Resources:
    def __init__(self, site: Site, plants: Mapping[str, Plant], store: Store) -> None:
        self.site, self.plants, self.store = site, plants, store
        self.worker = f"{socket.gethostname()}:{os.getpid()}"
        self.look_ahead = Pool(site.look_ahead_processes, _LOOK_AHEAD_NICENESS)
        self.what_if = Pool(site.api.limits.what_if_at_once, _WHAT_IF_NICENESS)
        for plant_id in plants:  # a missing secret should stop the service now, not a plant later
            self.acquisition(plant_id)
        self.webhooks = {plant_id: self._webhooks(plant_id) for plant_id in plants}
        """They outlast a runner, so that what waits is still delivered after it has failed."""
        self.scada: ScadaOutlet | None = None

    def acquisition(self, plant_id: str, after: float = 0.0) -> Acquisition:
        entry = self.site.plants[plant_id]
        try:
            return Acquisition(self.plants[plant_id], entry.sources, entry.period, after=after)
        except InputError as error:
            raise self.site.error_below(("plants", plant_id, "sources"), error) from None

    def _webhooks(self, plant_id: str) -> Webhooks:
        settings, folder = self.site.plants[plant_id].webhooks, self.site.data / "webhooks"
        try:
            return Webhooks(plant_id, self.plants[plant_id].name, settings, folder)
        except InputError as error:
            raise self.site.error_below(("plants", plant_id, "webhooks"), error) from None

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            for pool in self.look_ahead, self.what_if:
                stack.push_async_callback(pool.stop)
            chores = [self.look_ahead.stop_idle, self.what_if.stop_idle]
            chores += [webhooks.run for webhooks in self.webhooks.values()]
            stack.push_async_callback(stop, *(asyncio.create_task(_logged(c)) for c in chores))
            if settings := self.site.opcua_server:
                # asyncua's server takes half a second to import.
                from hydrotwin.scada import ScadaOutlet

                try:
                    outlet = ScadaOutlet(settings, self.site.plants, self.plants, self.store)
                    self.scada = await stack.enter_async_context(outlet)
                except InputError as error:
                    raise self.site.error_below(("opcua_server",), error) from None
            yield
