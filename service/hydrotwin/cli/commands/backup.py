from pathlib import Path
from typing import Annotated

import typer

from hydrotwin.cli.site_store import SiteArgument, site_store


def command(
    site: SiteArgument,
    file: Annotated[Path, typer.Argument(help="The backup to write; it must not exist.")],
) -> None:
    """Copy a site's store into one file, while the twin goes on running."""
    from hydrotwin.cli.progress import progress_bar
    from hydrotwin_connectors.stores.backup import back_up

    with site_store(site) as store, progress_bar("Backing up") as progress:
        rows = back_up(store, file, progress)
    print(f"Wrote {rows:,} rows to {file} ({file.stat().st_size / 1e6:,.1f} MB).")
