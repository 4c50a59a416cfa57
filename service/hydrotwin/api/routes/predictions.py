"""The future: the standing look-ahead, and scenarios on request."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Response

from hydrotwin.api import views
from hydrotwin.api.context import Operator, Probes, Viewer, as_json
from hydrotwin.live.messages import RunWhatIf
from hydrotwin_schemas.lookahead import LookAhead, WhatIf
from hydrotwin_schemas.scenario import Scenario

_EXAMPLE = {"duration": "120 s", "events": [{"at": "1 s", "action": "shutdown", "unit": "unit1"}]}
_SCENARIO = {"schema": {"$ref": "#/components/schemas/Scenario"}, "example": _EXAMPLE}
_BODY = {"requestBody": {"content": {"application/json": _SCENARIO}}}

router = APIRouter(tags=["predictions"])


@router.get("/lookahead", response_model=LookAhead)
async def lookahead(visit: Viewer) -> Response:
    """The margins that the worst credible events would leave, now and at the worst moment."""
    return as_json(views.look_ahead(visit.hub))


@router.post("/whatif", response_model=WhatIf, openapi_extra=_BODY)
async def whatif(
    visit: Operator,
    probes: Probes,
    scenario: Annotated[dict[str, Any], Body()],
) -> Response:
    """Run a scenario file, posted as JSON, from the live state. Needs the operator role."""
    # Checked as a file would be, whose errors say more than FastAPI's.
    Scenario.from_data(scenario)
    return await visit.ask(RunWhatIf(scenario=scenario, probes=list(visit.checked(probes))))
