"""`hydrotwin serve`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Role(StrEnum):
    ALL = "all"
    WORKER = "worker"
    API = "api"


class LogFormat(StrEnum):
    JSON = "json"
    TEXT = "text"


def command(
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    role: Annotated[
        Role, typer.Option(help="In a fleet: follow plants, answer clients, or both.")
    ] = Role.ALL,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="In place of the site file's api.port.")
    ] = None,
    log_format: Annotated[
        LogFormat | None, typer.Option(help="Default: text on a terminal, otherwise json.")
    ] = None,
) -> None:
    """Follow real plants, and serve their twins."""
    from hydrotwin.live.process import prepare_process, run_until_signalled

    prepare_process()
    from hydrotwin.live.logs import start_logging
    from hydrotwin.live.sockets import listen
    from hydrotwin_schemas.site import Site

    site = Site.load(site_file)
    if role is not Role.ALL and site.redis is None:
        raise site.error(("redis",), f"the role '{role}' is for a fleet, which needs this key")
    start_logging(as_json=log_format is LogFormat.JSON if log_format else not sys.stderr.isatty())
    with listen(site.api if port is None else site.api.model_copy(update={"port": port})) as socket:
        from hydrotwin.live.service import run_service

        follows, serves_api = role is not Role.API, role is not Role.WORKER
        run_until_signalled(lambda: run_service(site, socket, follows, serves_api))
