import json
from typing import Annotated

import typer


def command(kind: Annotated[str, typer.Argument(help="plant, scenario or site.")]) -> None:
    """Print the JSON Schema of a kind of file, for editors."""
    from hydrotwin_schemas.json_schema import json_schema

    print(json.dumps(json_schema(kind), indent=1))
