"""The plants, and each one's present state."""

import time
from importlib.metadata import version

from fastapi import APIRouter, Response

from hydrotwin.api import views
from hydrotwin.api.context import Probes, TheCaller, TheServer, Viewer, as_json
from hydrotwin.api.description import describe
from hydrotwin.api.models import Identity, PlantDescription, PlantSummary, Profile, State
from hydrotwin.live.messages import Health

VERSION = version("hydrotwin")

router = APIRouter(tags=["plants"])


@router.get("/me")
async def me(server: TheServer, caller: TheCaller) -> Identity:
    """Who the token belongs to."""
    return Identity(
        name=caller.name,
        role=caller.role,
        tokens=bool(server.site.tokens),
        demo=server.demo is not None,
        version=VERSION,
        t=time.time(),
    )


@router.get("/plants")
async def plants(server: TheServer, caller: TheCaller) -> list[PlantSummary]:
    """The plants that the token opens, in the site file's order."""
    hubs = server.backend.hubs
    return [views.summary(plant_id, hub) for plant_id, hub in hubs.items() if caller.sees(plant_id)]


@router.get("/plants/{id}")
async def plant(visit: Viewer) -> PlantDescription:
    """Its geometry, limits and signals."""
    return describe(visit.id, visit.hub, visit.server.site.api.limits)


@router.get("/plants/{id}/state", response_model=State)
async def state(visit: Viewer, probes: Probes) -> Response:
    """The latest estimate, with its standard deviation, and the signals beside it."""
    return as_json(views.state(visit.hub, visit.checked(probes)))


@router.get("/plants/{id}/profile", response_model=Profile)
async def profile(visit: Viewer) -> Response:
    """Head, pressure and flow along every pipe."""
    return as_json(views.profile(visit.hub))


@router.get("/plants/{id}/health", response_model=Health)
async def health(visit: Viewer) -> Response:
    """The state of its runner, links, signals and storage."""
    return as_json(views.health(visit.hub))
