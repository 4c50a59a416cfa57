"""The routes, the page and the guard, put together."""

from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.exceptions import (
    RequestValidationError,
    ValidationException,
    WebSocketRequestValidationError,
)
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import HTTPConnection
from starlette.responses import FileResponse, Response
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from hydrotwin.api import stream
from hydrotwin.api.access import Access
from hydrotwin.api.context import REFUSALS, Server
from hydrotwin.api.guard import Guard, refuse
from hydrotwin.api.routes import alerts, condition, demo, history, operation, plants, predictions
from hydrotwin.live.messages import Refusal
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.scenario import Scenario

_WEB = Path(__file__).parent.parent / "web"
_ABOUT = (
    "Values are SI, times are Unix seconds, and what is not known is null. "
    "`/api/v1/plants/{id}/stream` is a WebSocket that sends the same objects as they change."
)


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """Adds what FastAPI does not check itself: tokens, and scenarios."""
        schema = super().openapi()
        scenario = Scenario.model_json_schema(ref_template="#/components/schemas/{model}")
        schema["components"]["schemas"] |= scenario.pop("$defs") | {"Scenario": scenario}
        schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        schema["security"] = [{"token": []}] if self.state.server.site.tokens else []
        for path in "/healthz", "/readyz":
            schema["paths"][path]["get"]["security"] = []
        return schema


def build_app(server: Server) -> ASGIApp:
    app = _Api(
        title="hydrotwin",
        version=plants.VERSION,
        description=_ABOUT,
        # These pages load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.server = server
    invalid = RequestValidationError, WebSocketRequestValidationError
    for kind in Refusal, InputError, *invalid, HTTPException, Exception:
        app.add_exception_handler(kind, _explain)
    app.include_router(operation.probes)
    app.include_router(operation.router)
    if server.serves_api:
        app.include_router(_version_1(server), prefix="/api/v1", responses=REFUSALS)
        app.add_api_route("/", _page, methods=["GET", "HEAD"], include_in_schema=False)
        app.mount("/static", StaticFiles(directory=_WEB, check_dir=False))
    api = server.site.api
    guarded = Guard(app, Access(server.site), api.limits, server.traffic)
    if not api.origins:
        return guarded
    return CORSMiddleware(guarded, api.origins, ["GET", "POST"], ["authorization"])


def _version_1(server: Server) -> APIRouter:
    router = APIRouter()
    router.include_router(plants.router)
    subjects = [history, alerts, predictions, condition, stream, *([demo] if server.demo else [])]
    for subject in subjects:
        router.include_router(subject.router, prefix="/plants/{id}")
    return router


async def _page() -> Response:
    return FileResponse(_WEB / "index.html")


async def _explain(connection: HTTPConnection, error: Exception) -> Response:
    """Every refusal is `{"detail": "a sentence"}`."""
    if isinstance(error, Refusal):
        return refuse(error)
    if isinstance(error, InputError):
        return refuse(Refusal(422, str(error)))
    if isinstance(error, ValidationException):
        causes = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()[:5])
        return refuse(Refusal(422, "; ".join(causes)))
    if isinstance(error, HTTPException):
        response = refuse(Refusal(error.status_code, error.detail))
        response.headers.update(error.headers or {})
        return response
    return refuse(Refusal(500, "the server has failed at this request; its log says why"))
