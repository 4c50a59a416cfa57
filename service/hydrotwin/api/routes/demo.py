"""The demo's controls. `serve` does not have these routes."""

from fastapi import APIRouter

from hydrotwin.api.context import Operator, Viewer, Visit
from hydrotwin.demo.controls import DemoAction, DemoState

router = APIRouter(tags=["demo"])


async def _act(visit: Visit, action: DemoAction | None) -> DemoState:
    assert visit.server.demo is not None
    return await visit.server.demo(visit.id, action)


@router.get("/demo")
async def demo(visit: Viewer) -> DemoState:
    """What can be done to the simulated plant, and what is wrong with it."""
    return await _act(visit, None)


@router.post("/demo")
async def act(visit: Operator, action: DemoAction) -> DemoState:
    """Do something to the simulated plant. The twin is not told."""
    return await _act(visit, action)
