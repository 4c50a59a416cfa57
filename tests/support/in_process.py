"""The service on a real socket but in the test's own process, which saves its start-up time."""

import asyncio
import threading
from contextlib import asynccontextmanager, contextmanager, suppress
from types import SimpleNamespace

import httpx
from websockets.sync.client import connect

from hydrotwin.api.app import build_app
from hydrotwin.api.context import Server
from hydrotwin.api.web_server import WebServer
from hydrotwin.demo.powerhouse import Powerhouse
from hydrotwin.demo.tag_map import Ports, sources
from hydrotwin.live.hub import Hub
from hydrotwin.live.service import run_service
from hydrotwin.live.sockets import listen, tls_context, url_of
from hydrotwin_connectors.stores.store import open_store
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.site import Site
from tests.support.paths import ALPINE
from tests.support.service import PATIENCE, PLANT, wait_for
from tests.support.snapshots import UNCONNECTED


class Running(SimpleNamespace):
    """Has `url`, `http`, `loop`, and whatever else the service under test offers."""

    def call(self, function, *args):
        """Run a function on the service's event loop."""

        async def there():
            result = function(*args)
            return await result if asyncio.iscoroutine(result) else result

        return asyncio.run_coroutine_threadsafe(there(), self.loop).result(PATIENCE)

    def get(self, path, **params):
        response = self.http.get(PLANT + path, params=params or None)
        assert response.status_code == 200, response.text
        return response.json()

    def stream(self, query="", plant=PLANT, **options):
        url = f"{self.url.replace('http', 'ws', 1)}{plant}/stream?{query}"
        return connect(url, proxy=None, open_timeout=PATIENCE, close_timeout=1, **options)


@contextmanager
def _in_thread(service):
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    running = Running(loop=loop)
    try:
        vars(running).update(running.call(service.__aenter__))
        try:
            with httpx.Client(base_url=running.url, timeout=PATIENCE, trust_env=False) as http:
                running.http = http
                yield running
        finally:
            running.call(service.__aexit__, None, None, None)
    finally:
        running.call(loop.shutdown_default_executor)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def _site(folder, plants, settings):
    api = {"port": 0} | settings.pop("api", {})
    return Site.from_data({"data": folder, "plants": plants, "api": api} | settings)


@contextmanager
def live_service(folder, plants=None, plant_file=ALPINE, ready=True, **settings):
    """Twins of one simulated plant. `plants` gives each id's further keys in the site file."""

    @asynccontextmanager
    async def service():
        plant = Plant.load(plant_file)
        powerhouse = Powerhouse(plant)
        ports = await powerhouse.start("127.0.0.1", Ports())
        entry = {"file": plant_file, "sources": sources(plant, "127.0.0.1", ports)}
        entries = {name: entry | keys for name, keys in (plants or {"alpine": {}}).items()}
        site = _site(folder, entries, settings)

        async def control(plant_id, action):
            return powerhouse.simulated.act(action)

        with listen(site.api) as listener:
            task = asyncio.create_task(run_service(site, listener, demo=control))
            try:
                yield {"url": url_of(listener, site.api), "powerhouse": powerhouse, "site": site}
            finally:
                task.cancel()
                with suppress(asyncio.CancelledError):
                    await task
                await powerhouse.stop()

    with _in_thread(service()) as running:
        wait_for(lambda: not ready or running.http.get("/readyz").status_code == 200, PATIENCE)
        yield running


def staged_service(folder, **settings):
    """The API and a store with no twin behind them: the test publishes to `hub` itself."""

    @asynccontextmanager
    async def service():
        site = _site(folder, {"alpine": UNCONNECTED}, settings)
        hub, store = Hub(site.load_plant("alpine"), 0.1), open_store(site.store, site.data)
        server = Server(site, SimpleNamespace(hubs={"alpine": hub}, problems=list), store)
        web = WebServer(build_app(server), site.api.tls and tls_context(site.api.tls))
        with listen(site.api) as listener, server.readers:
            task = asyncio.create_task(web.serve([listener]))
            try:
                yield {"url": url_of(listener, site.api), "hub": hub, "server": server}
            finally:
                web.should_exit = True
                await task
                store.close()

    return _in_thread(service())
