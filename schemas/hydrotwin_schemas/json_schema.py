"""JSON Schema of the files that users write, for their editors."""

from typing import Any

from hydrotwin_schemas.document import Document
from hydrotwin_schemas.errors import InputError, suggest
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_schemas.site import Site

KINDS: dict[str, type[Document]] = {"plant": Plant, "scenario": Scenario, "site": Site}


def json_schema(kind: str) -> dict[str, Any]:
    if kind not in KINDS:
        raise InputError(f"there is no kind of file '{kind}'; {suggest(kind, KINDS)}")
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {**dialect, **_for_editors(KINDS[kind].model_json_schema())}


def _for_editors(part: Any) -> Any:
    """A union told apart by shape may overlap, and a default in SI is not how it is written."""
    if isinstance(part, list):
        return [_for_editors(item) for item in part]
    if not isinstance(part, dict):
        return part
    result = {key: _for_editors(item) for key, item in part.items()}
    if "oneOf" in result and "discriminator" not in result:
        result["anyOf"] = result.pop("oneOf")
    unit, default = result.get("x-unit"), result.get("default")
    if isinstance(unit, str) and unit != "1" and isinstance(default, int | float):
        result["default"] = f"{default:g} {unit}"
    return result
