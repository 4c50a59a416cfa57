"""Asset condition, and what inspections add to it."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import ConfigDict

from hydrotwin.api.context import Admin, Viewer
from hydrotwin.live.messages import ReadCondition, RecordInspection
from hydrotwin_schemas.condition import Inspection
from hydrotwin_schemas.condition_report import ConditionReport, Table

router = APIRouter(tags=["condition"])


class InspectionResult(Inspection):
    """What was found or done, with the keys and units of a plant file's `inspections`."""

    model_config = ConfigDict(
        defer_build=False,
        json_schema_extra={"examples": [{"element": "penstock", "damage": 0.12, "note": "Welds"}]},
    )


@router.get(
    "/condition", response_model=ConditionReport, responses={200: {"content": {"text/csv": {}}}}
)
async def condition(
    visit: Viewer,
    format: Literal["json", "csv"] = "json",
    by: Annotated[Table, Query(description="The table that CSV gives. JSON has all.")] = "day",
    power: Annotated[
        float | None, Query(gt=0, le=1e11, description="In W: how long can storage hold it?")
    ] = None,
) -> Response:
    """Fatigue, wear, efficiency, sediment and costs: in total, by day and by operating mode."""
    if format == "json":
        return await visit.ask(ReadCondition(power=power))
    table = await visit.server.backend.ask(visit.id, ReadCondition(table=by))
    saving = {"content-disposition": f'attachment; filename="condition-by-{by}.csv"'}
    return Response(table, media_type="text/csv", headers=saving)


@router.post("/condition/inspections", response_model=ConditionReport)
async def inspect(visit: Admin, inspection: InspectionResult) -> Response:
    """Replace a counted value by what was found. Needs the admin role."""
    stated = inspection.model_dump(mode="json", exclude_defaults=True)
    return await visit.ask(RecordInspection(inspection=stated, by=visit.caller.name))
