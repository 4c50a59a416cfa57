"""What routes are given: the server's parts, the caller, and the plant in the path."""

import asyncio
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Annotated, Any, ParamSpec, TypeVar

import orjson
from fastapi import Depends, Path, Query, Response
from starlette.requests import HTTPConnection

from hydrotwin.api.access import Caller
from hydrotwin.api.guard import Traffic
from hydrotwin.api.models import Problem
from hydrotwin.demo.controls import DemoControls
from hydrotwin.live.backend import Backend
from hydrotwin.live.hub import Hub
from hydrotwin.live.messages import Command, Refusal
from hydrotwin_connectors.stores.errors import StoreUnavailable
from hydrotwin_connectors.stores.store import Store
from hydrotwin_schemas.errors import suggest
from hydrotwin_schemas.site import Role, Site

P = ParamSpec("P")
T = TypeVar("T")

_LONGEST_READ = 30.0
"""Seconds, with the wait for a free thread."""

# The year 3000: stores hold times as 64-bit microseconds.
Instant = Annotated[float | None, Query(ge=0, le=3.25e10, description="Unix seconds.")]
Probes = Annotated[
    list[str],
    Query(
        alias="probe",
        default_factory=list,
        description="An address. Repeat it for several.",
        examples=[["penstock.head@450m"]],
    ),
]
Rows = Annotated[int, Query(ge=1, le=10_000, description="At most this many.")]
Key = Annotated[str, Path(max_length=300, pattern=r"^[^\x00]+$")]


@dataclass
class Server:
    site: Site
    backend: Backend
    store: Store
    serves_api: bool = True
    """False in a fleet's worker, which has only the probes and the metrics."""
    demo: DemoControls | None = None
    traffic: Traffic = field(default_factory=Traffic)
    # Threads of its own, so that long queries cannot hold up the runners' work.
    readers: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(4, "api"))

    def own_hubs(self) -> dict[str, Hub]:
        """Those that this process answers for: in a worker, only the plants that it follows."""
        return {
            plant_id: hub
            for plant_id, hub in self.backend.hubs.items()
            if self.serves_api or hub.health().phase not in ("lost", "stopped")
        }

    async def read(self, query: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Run a query of the store, or other slow reading, off the event loop."""
        try:
            async with asyncio.timeout(_LONGEST_READ):
                return await asyncio.wrap_future(self.readers.submit(query, *args, **kwargs))
        except TimeoutError:
            raise Refusal(503, f"the store has not answered within {_LONGEST_READ:g} s") from None
        except StoreUnavailable as error:
            raise Refusal(503, f"the store cannot be read: {error}") from None


@dataclass(frozen=True)
class Visit:
    """A caller at a plant that they may see."""

    server: Server
    caller: Caller
    id: str
    hub: Hub

    async def ask(self, command: Command) -> Response:
        return as_json(await self.server.backend.ask(self.id, command))

    def check_count(self, series: int) -> None:
        if series > (most := self.server.site.api.limits.probes):
            raise Refusal(422, f"ask for at most {most} probes and signals at once")

    def checked(self, probes: list[str]) -> tuple[str, ...]:
        """The addresses, each once. Raises if they are too many, or one is not this plant's."""
        self.check_count(len(probes))
        for address in probes:
            self.hub.recipe(address)
        return tuple(dict.fromkeys(probes))


async def _server(connection: HTTPConnection) -> Server:
    server: Server = connection.app.state.server
    return server


async def _caller(connection: HTTPConnection) -> Caller:
    caller: Caller = connection.user
    return caller


TheServer = Annotated[Server, Depends(_server)]
TheCaller = Annotated[Caller, Depends(_caller)]


def _visit(role: Role) -> Any:
    async def visit(
        server: TheServer,
        caller: TheCaller,
        id: Annotated[str, Path(description="The plant's id.", examples=["alpine"])],
    ) -> Visit:
        # Asked first, so that a token learns nothing of the plants outside its scope.
        if not caller.sees(id):
            raise Refusal(403, "this token is not for that plant")
        hubs = server.backend.hubs
        if id not in hubs:
            hint = suggest(id, filter(caller.sees, hubs))
            raise Refusal(404, f"there is no plant '{id[:80]}'; {hint}")
        caller.require(role)
        return Visit(server, caller, id, hubs[id])

    return Depends(visit)


Viewer = Annotated[Visit, _visit("viewer")]
Operator = Annotated[Visit, _visit("operator")]
Admin = Annotated[Visit, _visit("admin")]

REFUSALS: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem, "description": description}
    for status, description in {
        400: "The request cannot be read",
        401: "No valid token",
        403: "Not for this role, plant, Host or Origin",
        404: "No such thing",
        409: "Not possible in the present state",
        413: "The body is too large",
        422: "Something in the request is wrong",
        429: "Too much at once; try again",
        503: "The twin or the store is not available",
    }.items()
}


def span(start: float | None, end: float | None) -> tuple[float, float]:
    first, last = start or 0.0, math.inf if end is None else end
    if first > last:
        raise Refusal(422, "start must not be after end")
    return first, last


def encode(data: Any) -> bytes:
    """JSON, with arrays as lists and NaN as null."""
    return orjson.dumps(data, option=orjson.OPT_SERIALIZE_NUMPY, default=_plain)


def _plain(value: Any) -> Any:
    return value.model_dump() if hasattr(value, "model_dump") else value.tolist()


def as_json(body: bytes | str) -> Response:
    return Response(body, media_type="application/json")
