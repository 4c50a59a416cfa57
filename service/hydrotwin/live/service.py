"""One process of the service: its store, its runners and its listener."""

import asyncio
import logging
import socket
from collections.abc import Mapping
from contextlib import AsyncExitStack
from functools import partial

from hydrotwin.api.app import build_app
from hydrotwin.api.context import Server
from hydrotwin.api.web_server import WebServer
from hydrotwin.demo.controls import DemoControls
from hydrotwin.live.backend import Backend
from hydrotwin.live.local import LocalBackend
from hydrotwin.live.resources import Resources
from hydrotwin.live.runner import PlantRunner
from hydrotwin.live.sockets import tls_context, url_of
from hydrotwin_connectors.stores.errors import StoreUnavailable
from hydrotwin_connectors.stores.store import Store, open_store
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.links import is_loopback
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.site import Site

log = logging.getLogger(__name__)


async def run_service(
    site: Site,
    listener: socket.socket,
    follows: bool = True,
    serves_api: bool = True,
    demo: DemoControls | None = None,
) -> None:
    """Run until cancelled. Whatever is wrong with the site raises `InputError` at the start."""
    plants = {plant_id: site.load_plant(plant_id) for plant_id in site.plants}
    tls = tls_context(site.api.tls) if site.api.tls else None
    if tls is None and not is_loopback(site.api.host):
        log.warning("tokens travel unencrypted: set api.tls, unless a proxy in front provides it")
    async with AsyncExitStack() as stack:
        store = await _open_store(site, stack)
        resources = Resources(site, plants, store) if follows else None
        backend = _backend(site, plants, store, resources, serves_api)
        server = Server(site, backend, store, serves_api, demo)
        stack.callback(server.readers.shutdown, wait=False, cancel_futures=True)
        web = WebServer(build_app(server), tls)
        if resources:
            await stack.enter_async_context(resources.running())
        url = url_of(listener, site.api)
        if demo:
            print(f"The control room is at {url}/", flush=True)
        else:
            log.info("listening on %s", url, extra={"url": url})
        await _run_together(web, listener, backend)


async def _open_store(site: Site, stack: AsyncExitStack) -> Store:
    try:
        store = open_store(site.store, site.data)
    except InputError as error:
        raise site.error_below(("store",), error) from None
    stack.callback(store.close)
    try:
        await asyncio.to_thread(store.ping)
    except StoreUnavailable as error:
        log.warning("the store cannot be reached, and will be tried again: %s", error)
    return store


def _backend(
    site: Site,
    plants: Mapping[str, Plant],
    store: Store,
    resources: Resources | None,
    serves_api: bool,
) -> Backend:
    if resources and site.redis is None:
        return LocalBackend(resources)
    from hydrotwin.fleet.backend import FleetBackend

    make_runner = partial(PlantRunner, resources) if resources else None
    try:
        return FleetBackend(site, plants, store, serves_api, make_runner)
    except InputError as error:
        raise site.error_below(("redis",), error) from None


async def _run_together(web: WebServer, listener: socket.socket, backend: Backend) -> None:
    tasks = asyncio.create_task(web.serve([listener])), asyncio.create_task(backend.run())
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        web.should_exit = True
        tasks[1].cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
