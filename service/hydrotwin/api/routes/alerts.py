"""Alerts, what operators do about them, and the audit trail."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from hydrotwin.api import views
from hydrotwin.api.context import Instant, Key, Operator, Rows, Viewer, as_json, encode, span
from hydrotwin.api.models import Note, Shelving
from hydrotwin.live.messages import AlertAction
from hydrotwin_schemas.alert import Alert, AlertChange

router = APIRouter(tags=["alerts"])


@router.get("/alerts", response_model=list[Alert])
async def alerts(
    visit: Viewer, start: Instant = None, end: Instant = None, limit: Rows = 1000
) -> Response:
    """The open alerts: active, or cleared but not acknowledged.

    With `start` or `end`, all alerts of that time instead, from the store.
    """
    if start is None and end is None:
        return as_json(views.open_alerts(visit.hub))
    server = visit.server
    found = await server.read(server.store.alerts, visit.id, *span(start, end), limit)
    return as_json(encode(found))


@router.get("/audit")
async def audit(
    visit: Viewer,
    after: Annotated[int, Query(ge=0, le=2**62, description="Start after this sequence.")] = 0,
    alert: Annotated[str | None, Query(max_length=300, pattern=r"^[^\x00]*$")] = None,
    limit: Rows = 1000,
) -> list[AlertChange]:
    """Every change to the plant's alerts or to one of them, oldest first: who did what when."""
    server = visit.server
    query = server.store.alert_changes
    return await server.read(query, visit.id, after=after, limit=limit, alert_id=alert)


@router.post("/alerts/{alert}/acknowledge", response_model=Alert)
async def acknowledge(visit: Operator, alert: Key, body: Note | None = None) -> Response:
    """Say that the alert has been seen. Needs the operator role."""
    by, note = visit.caller.name, body.note if body else None
    return await visit.ask(AlertAction(action="acknowledge", alert=alert, by=by, note=note))


@router.post("/alerts/{alert}/shelve", response_model=Alert)
async def shelve(visit: Operator, alert: Key, body: Shelving) -> Response:
    """Set the alert aside for a time. Needs the operator role."""
    by = visit.caller.name
    return await visit.ask(AlertAction(action="shelve", alert=alert, by=by, **dict(body)))


@router.post("/alerts/{alert}/unshelve", response_model=Alert)
async def unshelve(visit: Operator, alert: Key, body: Note | None = None) -> Response:
    """End its shelving early. Needs the operator role."""
    by, note = visit.caller.name, body.note if body else None
    return await visit.ask(AlertAction(action="unshelve", alert=alert, by=by, note=note))
