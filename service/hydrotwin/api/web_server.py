"""uvicorn, as one part of the service."""

import asyncio
import ssl
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

_FIRST_REQUEST = 10.0


class _Http(H11Protocol):
    """Closes connections that never ask anything, which uvicorn would keep for ever."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.loop.call_later(_FIRST_REQUEST, self._close_if_silent)

    def _close_if_silent(self) -> None:
        if self.cycle is None and self in self.connections:
            self.transport.close()


class WebServer(uvicorn.Server):
    def __init__(self, app: ASGIApp, tls: ssl.SSLContext | None) -> None:
        config = uvicorn.Config(
            app,
            http=_Http,
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            # Clients should give up an idle connection first. At uvicorn's 5 s, one that polls
            # every 5 s now and then sends its request just as the connection closes.
            timeout_keep_alive=75,
            timeout_graceful_shutdown=2,
            ws_max_size=4096,
            # Compression is per connection, and would undo serialising once.
            ws_per_message_deflate=False,
        )
        config.load()
        config.ssl = tls
        super().__init__(config)

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The service handles signals, since it has more to stop than this."""
        yield
