"""The future: the standing look-ahead, and scenarios on request."""

from typing import Any

import orjson
from fastapi import APIRouter, Request, Response

from hydrotwin.api import views
from hydrotwin.api.context import Operator, Probes, Viewer, as_json
from hydrotwin.live.messages import RunWhatIf
from hydrotwin_schemas.document import Source
from hydrotwin_schemas.lookahead import LookAhead, WhatIf
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_schemas.text import decode
from hydrotwin_schemas.yaml_tree import parse_yaml

_EXAMPLE = {"duration": "120 s", "events": [{"at": "1 s", "action": "shutdown", "unit": "unit1"}]}
_SCENARIO = {"schema": {"$ref": "#/components/schemas/Scenario"}, "example": _EXAMPLE}
_BODY = {
    "required": True,
    "content": {"application/json": _SCENARIO, "application/yaml": _SCENARIO},
}

router = APIRouter(tags=["predictions"])


@router.get("/lookahead", response_model=LookAhead)
async def lookahead(visit: Viewer) -> Response:
    """The margins that the worst credible events would leave, now and at the worst moment."""
    return as_json(views.look_ahead(visit.hub))


@router.post("/whatif", response_model=WhatIf, openapi_extra={"requestBody": _BODY})
async def whatif(visit: Operator, probes: Probes, request: Request) -> Response:
    """Run a scenario file, as JSON or YAML, from the live state. Needs the operator role."""
    addresses = list(visit.checked(probes))
    scenario = await visit.server.read(_scenario, await request.body())
    return await visit.ask(RunWhatIf(scenario=scenario, probes=addresses))


def _scenario(body: bytes) -> dict[str, Any]:
    """Checked as a file would be, so that only a sound one travels to the worker."""
    try:
        data, source = orjson.loads(body), Source()
    except orjson.JSONDecodeError:
        data, lines = parse_yaml(decode(body, "the scenario"), "the scenario")
        source = Source("the scenario", lines=lines)
    Scenario.from_data(data, source)
    return dict(data)
