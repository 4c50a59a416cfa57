"""The server itself, on a thread of its own so that no client can hold up the twin's loop."""

import asyncio
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version

from asyncua import ua
from asyncua.server.server import Server
from asyncua.ua.object_ids import ObjectIds

from hydrotwin_connectors.acquisition.link import network_trouble, quieten
from hydrotwin_connectors.opcua.server.access import Access
from hydrotwin_connectors.opcua.server.alarms import Acknowledge
from hydrotwin_connectors.opcua.server.plant_view import PlantTree, PlantView
from hydrotwin_connectors.opcua.server.sessions import MOST_HISTORY_NODES, Core
from hydrotwin_connectors.opcua.server.space import NAMESPACE, standard
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.links import OpcUaServerSettings

_ENCRYPTED = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]
_LARGEST_MESSAGE = 16 * 2**20
_ACKNOWLEDGE_WITHIN = 10.0


class ScadaServer:
    """An async context manager. Every plant's nodes exist before the first client is let in."""

    def __init__(self, settings: OpcUaServerSettings, views: Sequence[PlantView]) -> None:
        quieten("asyncua")
        self._settings, self._views, self._access = settings, views, Access(settings)
        self._stop: Future[None] = Future()
        self.url = self._url(settings.port)

    def _url(self, port: int) -> str:
        host = self._settings.host
        return f"opc.tcp://[{host}]:{port}" if ":" in host else f"opc.tcp://{host}:{port}"

    async def __aenter__(self) -> "ScadaServer":
        self._home = asyncio.get_running_loop()
        started: Future[None] = Future()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve(started)), name="opcua-server", daemon=True
        )
        self._thread.start()
        try:
            await asyncio.shield(asyncio.wrap_future(started))
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        self._stop.set_result(None)
        await asyncio.to_thread(self._thread.join, 10.0)

    async def _serve(self, started: Future[None]) -> None:
        try:
            self.core = Core(self._access)
            server = await self._configure()
            trees = [await self._plant(view) for view in self._views]
            await self._listen(server)
        except Exception as error:
            started.set_exception(error)
            return
        updates = [asyncio.create_task(tree.keep_up(self._settings.interval)) for tree in trees]
        started.set_result(None)
        await asyncio.wrap_future(self._stop)
        for update in updates:
            update.cancel()
        for session in self.core.sessions:
            await session.close_session()
        await server.stop()

    async def _configure(self) -> Server:
        server, certificates = Server(self.core), self._access.certificates
        server.name = server.manufacturer_name = "hydrotwin"
        server.product_uri, server.application_type = NAMESPACE, ua.ApplicationType.Server
        server.limits.max_message_size = _LARGEST_MESSAGE
        server.limits.max_chunk_count = _LARGEST_MESSAGE // 8192
        await server.init()
        await server.set_build_info(
            NAMESPACE, server.name, server.name, _release(), "", datetime.now(UTC)
        )
        await server.set_application_uri(
            certificates.uri if certificates else f"{NAMESPACE}:server"
        )
        await server.register_namespace(NAMESPACE)
        limit = ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerHistoryReadData
        await server.get_node(standard(limit)).write_value(
            MOST_HISTORY_NODES, ua.VariantType.UInt32
        )
        server.set_endpoint(self.url)
        server.set_security_policy(
            _ENCRYPTED if certificates else [ua.SecurityPolicyType.NoSecurity]
        )
        users = [ua.UserNameIdentityToken] if self._settings.users else []
        server.set_identity_tokens([ua.AnonymousIdentityToken, *users])
        if certificates:
            self.core.certificate, self.core.private_key = (
                certificates.certificate,
                certificates.key,
            )
        return server

    async def _plant(self, view: PlantView) -> PlantTree:
        probes = self._settings.probes.get(view.id, ())
        tree = PlantTree(self.core, view, probes, self._at_home(view.acknowledge))
        await tree.start()
        return tree

    def _at_home(self, acknowledge: Acknowledge) -> Acknowledge:
        async def there(alert: str, by: str, note: str | None) -> None:
            await acknowledge(alert, by, note)

        async def from_here(alert: str, by: str, note: str | None) -> None:
            done = asyncio.run_coroutine_threadsafe(there(alert, by, note), self._home)
            await asyncio.wait_for(asyncio.wrap_future(done), _ACKNOWLEDGE_WITHIN)

        return from_here

    async def _listen(self, server: Server) -> None:
        try:
            await server.start()
        except OSError as error:
            cause = f"the OPC UA server cannot listen at {self.url}: {network_trouble(error, 0)}"
            raise InputError(cause) from None
        assert server.bserver is not None
        self.url = self._url(server.bserver.port)


def _release() -> str:
    try:
        return version("hydrotwin")
    except PackageNotFoundError:  # run from a checkout
        return "unknown"
