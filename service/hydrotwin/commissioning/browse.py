"""`hydrotwin browse`: a server's tags, on the screen or as the start of a tag map."""

import asyncio
import csv
from pathlib import Path

from hydrotwin.cli.tables import print_table
from hydrotwin.reports.content import Table
from hydrotwin_connectors.opcua.browsing import Listed, Listing, list_tags
from hydrotwin_connectors.opcua.session import Login
from hydrotwin_schemas.document import Document
from hydrotwin_schemas.opcua_source import OpcUaLogin


class _Options(OpcUaLogin, Document):
    """Checked like the same keys of a site file, with the same messages."""


def read_login(**options: object) -> OpcUaLogin:
    return _Options.from_data(options | {"timeout": "10 s"})


def browse(login: OpcUaLogin, below: str | None, match: str, most: int) -> Listing:
    """Raises `LinkDown` if the server cannot be reached."""

    async def visit() -> Listing:
        async with Login(login).session() as client:
            return await list_tags(client, below, match, most)

    return asyncio.run(visit())


def print_tags(tags: list[Listed]) -> None:
    rows = [[*map(_printable, (t.path, t.type, t.value, t.unit, t.node))] for t in tags]
    print_table(Table("", ["Path", "Type", "Value", "Unit", "Node"], rows))


def _printable(cell: str) -> str:
    """What a server sends must not steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in cell)


def write_tag_map(path: Path, tags: list[Listed]) -> None:
    """Never over an existing file, in which someone may have named a day's worth of signals."""
    with path.open("x", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["signal", "node", "index", "#path", "#type", "#value", "#unit"])
        for tag in tags:
            notes = map(_inert, (tag.path, tag.type, tag.value, tag.unit))
            writer.writerow(["", tag.node, "", *notes])


def _inert(cell: str) -> str:
    """A spreadsheet would run a server's text as a formula."""
    try:
        float(cell)
    except ValueError:
        return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
    return cell
