"""Backups. One is itself a SQLite store, whichever database it came from or goes back to."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from hydrotwin_connectors.stores.database import Database, Session
from hydrotwin_connectors.stores.errors import StoreUnavailable
from hydrotwin_connectors.stores.files import drafted
from hydrotwin_connectors.stores.schema import bring_up_to_date, current_format, stored_format
from hydrotwin_connectors.stores.sqlite import SqliteDatabase
from hydrotwin_connectors.stores.store import Store
from hydrotwin_connectors.stores.tables import TABLES
from hydrotwin_connectors.stores.views import make_plant_views
from hydrotwin_schemas.errors import InputError

Progress = Callable[[float], None]


def back_up(store: Store, path: Path, progress: Progress = lambda _: None) -> int:
    """Copy the store as it is at one instant, while its writers go on. Gives the number of rows."""
    if path.exists():
        raise InputError("exists already, and a backup overwrites nothing", file=str(path))
    with drafted(path) as draft, closing(SqliteDatabase(draft, journal="DELETE")) as backup:
        bring_up_to_date(backup)
        with store.transaction() as source, backup.transaction(write=True) as target:
            return _copy(source, target, progress)


def restore(store: Store, path: Path, progress: Progress = lambda _: None) -> int:
    """Fill an empty store, in one transaction. Gives the number of rows."""
    with (
        _readable(path) as backup,
        backup.transaction(write=False) as source,
        store.transaction(write=True) as target,
    ):
        if target.execute("SELECT 1 FROM plants LIMIT 1"):
            raise InputError(
                f"{store.database.name} holds data already, and a restore overwrites nothing: "
                "move it away, or point the site file at a new database"
            )
        return _copy(source, target, progress)


@contextmanager
def _readable(path: Path) -> Iterator[Database]:
    """The backup in today's format. One of an earlier release is migrated in a copy."""
    if not path.is_file():
        raise InputError("there is no such file", file=str(path))
    with closing(SqliteDatabase(path)) as backup:
        if _checked_format(backup) == current_format():
            yield backup
            return
    with tempfile.TemporaryDirectory() as scratch:
        for part in (path, path.with_name(f"{path.name}-wal")):
            if part.exists():
                shutil.copyfile(part, Path(scratch, part.name))
        with closing(SqliteDatabase(Path(scratch, path.name))) as backup:
            bring_up_to_date(backup)
            yield backup


def _checked_format(backup: SqliteDatabase) -> int:
    found = None
    try:
        if backup.path.stat().st_size:
            with backup.transaction(write=False) as session:
                found = stored_format(session, backup.name)
                if (verdict := session.execute("PRAGMA quick_check(1)")[0][0]) != "ok":
                    raise InputError(f"is damaged: {verdict}", file=backup.name)
    except StoreUnavailable as error:
        raise InputError(f"{error}; is it a whole backup of hydrotwin?") from None
    if found is None:
        raise InputError("is empty", file=backup.name)
    return found


def _copy(source: Session, target: Session, progress: Progress) -> int:
    total = sum(source.execute(f"SELECT count(*) FROM {table.name}")[0][0] for table in TABLES)
    copied = 0
    for table in TABLES:
        for rows in source.stream(f"SELECT {', '.join(table.columns)} FROM {table.name}"):
            target.copy(table, rows)
            copied += len(rows)
            progress(copied / total)
    for (plant,) in target.execute("SELECT plant FROM plants"):
        make_plant_views(target, plant)
    return copied
