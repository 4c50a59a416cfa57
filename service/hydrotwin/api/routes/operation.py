"""Routes for whoever runs the service."""

from collections.abc import Collection

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST

from hydrotwin.api import metrics
from hydrotwin.api.context import REFUSALS, TheCaller, TheServer
from hydrotwin.api.models import Readiness
from hydrotwin.live.hub import Hub
from hydrotwin.live.lane import Lane

# Longer than any first compilation.
_LONGEST_JOB = 300.0

probes = APIRouter(tags=["operation"], responses={503: {"model": Readiness, "description": "No"}})
router = APIRouter(tags=["operation"], responses=REFUSALS)


def _verdict(response: Response, problems: list[str], warnings: list[str]) -> Readiness:
    response.status_code = 503 if problems else 200
    return Readiness(ok=not problems, problems=problems, warnings=warnings)


def _hung() -> list[str]:
    busy = Lane.longest_job()
    return [f"a twin has been stuck for {busy:.0f} s"] if busy > _LONGEST_JOB else []


def _warnings(hubs: Collection[Hub]) -> list[str]:
    healths = [hub.health() for hub in hubs]
    counts = {
        "no current estimate": sum(not hub.has_estimate for hub in hubs),
        "a link is down": sum(not all(k.connected for k in h.links.values()) for h in healths),
        "history is not being stored": sum(not health.storage.ok for health in healths),
    }
    return [f"{count} of {len(hubs)} plants: {what}" for what, count in counts.items() if count]


@probes.get("/healthz")
async def healthz(response: Response) -> Readiness:
    """Whether this process works. It fails only for what a restart would mend: a hung twin."""
    return _verdict(response, _hung(), [])


@probes.get("/readyz")
async def readyz(server: TheServer, response: Response) -> Readiness:
    """Whether this process can do its job now. It needs no token, and so names no plant."""
    problems = _hung() + server.backend.problems()
    return _verdict(response, problems, _warnings(server.own_hubs().values()))


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def prometheus(server: TheServer, caller: TheCaller) -> Response:
    """Prometheus metrics, for the plants that the token opens."""
    return Response(metrics.scrape(server, caller), media_type=CONTENT_TYPE_LATEST)
