"""What every request passes before it reaches a route: site, token, size and number."""

import asyncio
from collections import Counter
from dataclasses import dataclass, field

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hydrotwin.api.access import Access
from hydrotwin.live.messages import Refusal
from hydrotwin_schemas.site import Limits

_PROBES = ("/healthz", "/readyz")
_OPEN = (*_PROBES, "/", "/openapi.json", "/favicon.ico")
_BODY_TIME = 10.0
_HEADERS = {
    "content-security-policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'self'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    "cache-control": "no-cache",
}


@dataclass
class Traffic:
    """Counts for the limits and for `/metrics`."""

    open: Counter[str] = field(default_factory=Counter)
    """By ASGI type: `http` or `websocket`."""
    responses: Counter[int] = field(default_factory=Counter)
    thinned: int = 0
    dropped: int = 0


def refuse(refusal: Refusal) -> JSONResponse:
    headers = {401: {"www-authenticate": "Bearer"}, 429: {"retry-after": "1"}}
    headers[503] = headers[429]
    # Text from a request may hold what UTF-8 cannot.
    detail = refusal.detail.encode(errors="replace").decode()
    return JSONResponse({"detail": detail}, refusal.status, headers.get(refusal.status))


class Guard:
    """Every path but the page's and the probes' needs a caller, so a new route starts closed."""

    def __init__(self, app: ASGIApp, access: Access, limits: Limits, traffic: Traffic) -> None:
        self.app, self.access, self.limits, self.traffic = app, access, limits, traffic

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"].endswith("http.response.start"):
                self.traffic.responses[message["status"]] += 1
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        self.traffic.open[scope["type"]] += 1
        try:
            try:
                self._admit(scope)
                if scope["type"] == "http":
                    receive = await self._read_body(scope, receive)
            except Refusal as refusal:
                await refuse(refusal)(scope, receive, send_with_headers)
            else:
                await self.app(scope, receive, send_with_headers)
        finally:
            self.traffic.open[scope["type"]] -= 1

    def _admit(self, scope: Scope) -> None:
        headers, path = Headers(scope=scope), scope["path"]
        self.access.check_site(headers)
        if scope["type"] == "websocket" or not (path in _OPEN or path.startswith("/static/")):
            scope["user"] = self.access.identify(headers)
        if scope["type"] == "websocket":
            most, what = self.limits.streams, "streams"
        else:
            most, what = self.limits.requests, "requests"
        if self.traffic.open[scope["type"]] > most and path not in _PROBES:
            raise Refusal(429, f"this server has reached its limit of {most} {what} at once")

    async def _read_body(self, scope: Scope, receive: Receive) -> Receive:
        most = self.limits.body_bytes
        too_large = Refusal(413, f"the body is larger than the limit of {most:,} bytes")
        if int(Headers(scope=scope).get("content-length", 0)) > most:
            raise too_large
        body, more = b"", True
        try:
            async with asyncio.timeout(_BODY_TIME):
                while more:
                    message = await receive()
                    if message["type"] == "http.disconnect":
                        raise Refusal(400, "the body is incomplete")
                    body, more = body + message.get("body", b""), message.get("more_body", False)
                    if len(body) > most:
                        raise too_large
        except TimeoutError:
            raise Refusal(408, f"the body did not arrive within {_BODY_TIME:g} s") from None
        waiting = [{"type": "http.request", "body": body}]

        async def replay() -> Message:
            return waiting.pop() if waiting else await receive()

        return replay
