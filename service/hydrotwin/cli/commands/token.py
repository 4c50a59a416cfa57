"""`hydrotwin token`."""

import json
from enum import StrEnum
from typing import Annotated

import typer


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"
    ADMIN = "admin"


def command(
    name: Annotated[str, typer.Argument(help="Who will hold it; the audit trail shows this.")],
    role: Annotated[Role, typer.Option(help="What it allows.")] = Role.VIEWER,
    plants: Annotated[
        list[str] | None,
        typer.Option("--plant", metavar="ID", help="A plant that it opens. Default: all."),
    ] = None,
) -> None:
    """Make an access token, and print the lines that admit it in a site file."""
    from hydrotwin.api.access import hash_token, new_token

    token = new_token()
    print(f"# Give this token to its holder; it is kept nowhere:\n# {token}")
    print("# Add the lines below to the site file.\ntokens:")
    print(f"  {json.dumps(name, ensure_ascii=False)}:")
    print(f"    hash: {hash_token(token)}\n    role: {role.value}")
    if plants:
        print(f"    plants: {json.dumps(plants, ensure_ascii=False)}")
