"""The store that a command line names."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hydrotwin_schemas.errors import InputError

if TYPE_CHECKING:
    from hydrotwin_connectors.stores.store import Store

SiteArgument = Annotated[
    Path,
    typer.Argument(metavar="SITE", help="A site file, or a data folder with a SQLite store."),
]


@contextmanager
def site_store(site: Path, may_be_new: bool = False) -> Iterator["Store"]:
    from hydrotwin_connectors.stores.errors import StoreUnavailable
    from hydrotwin_connectors.stores.store import SQLITE_FILE, open_store
    from hydrotwin_schemas.site import Site
    from hydrotwin_schemas.store_settings import StoreSettings

    if site.is_dir():
        settings, folder = StoreSettings(), site
    else:
        loaded = Site.load(site)
        settings, folder = loaded.store, loaded.data
    if not (may_be_new or settings.timescale or (folder / SQLITE_FILE).exists()):
        raise InputError(f"there is no store: {folder / SQLITE_FILE} does not exist")
    try:
        with closing(open_store(settings, folder)) as store:
            yield store
    except StoreUnavailable as error:
        print(f"error: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
