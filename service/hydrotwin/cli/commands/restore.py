from pathlib import Path
from typing import Annotated

import typer

from hydrotwin.cli.site_store import SiteArgument, site_store


def command(
    site: SiteArgument,
    file: Annotated[Path, typer.Argument(help="What `hydrotwin backup` wrote.")],
) -> None:
    """Fill a site's empty store from a backup of either kind of database."""
    from hydrotwin.cli.progress import progress_bar
    from hydrotwin_connectors.stores.backup import restore

    with site_store(site, may_be_new=True) as store, progress_bar("Restoring") as progress:
        rows = restore(store, file, progress)
    print(f"Restored {rows:,} rows to {store.database.name}.")
