"""`hydrotwin browse`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    url: Annotated[str, typer.Argument(help="Such as opc.tcp://plc.example:4840.")],
    match: Annotated[str, typer.Option(help="Only tags with this in their path or id.")] = "",
    below: Annotated[str | None, typer.Option(help="Only tags below this node id.")] = None,
    limit: Annotated[int, typer.Option(min=1, help="The most tags to list.")] = 5000,
    csv: Annotated[Path | None, typer.Option(help="Write a tag map to fill in.")] = None,
    certificates: Annotated[
        Path | None, typer.Option(help="A folder made by `hydrotwin certificate`.")
    ] = None,
    security: Annotated[str | None, typer.Option(help="none, sign or encrypt.")] = None,
    username: Annotated[str | None, typer.Option(help="Log in as this user.")] = None,
    password_env: Annotated[
        str | None, typer.Option(help="The environment variable that holds the password.")
    ] = None,
) -> None:
    """List the tags of an OPC UA server."""
    from hydrotwin.commissioning.browse import browse, print_tags, read_login, write_tag_map
    from hydrotwin_connectors.acquisition.link import LinkDown

    login = read_login(
        url=url,
        certificates=certificates,
        security=security,
        username=username,
        password=password_env and {"env": password_env},
    )
    try:
        tags, complete = browse(login, below, match, limit)
    except LinkDown as failure:
        print(f"error: {failure}", file=sys.stderr)
        raise typer.Exit(1) from None
    if csv is None:
        print_tags(tags)
    else:
        write_tag_map(csv, tags)
        print(
            f"Wrote {len(tags)} tags to {csv}. Name the signals that you want in its first column."
        )
    if not complete:
        print("There are more: use --match, --below or a higher --limit.", file=sys.stderr)
