"""Creating the tables, and bringing those of an earlier release up to date."""

import logging
from collections.abc import Callable

from hydrotwin_connectors.stores.database import Database, Session
from hydrotwin_connectors.stores.errors import NewerFormat, StoreUnavailable
from hydrotwin_connectors.stores.tables import INDEXES, TABLES
from hydrotwin_connectors.stores.views import make_common_views
from hydrotwin_schemas.errors import InputError

log = logging.getLogger(__name__)

# A new store is made from `tables.py` as it stands. So when a table changes, add the step that
# makes the same change to an existing store: the first step leads from format 1 to format 2.
MIGRATIONS: list[Callable[[Session], None]] = []


def current_format() -> int:
    return len(MIGRATIONS) + 1


def stored_format(session: Session, name: str) -> int | None:
    """None for an empty database. One that is newer than this release, or not ours, is refused."""
    tables = session.table_names()
    if "store_format" not in tables:
        if tables:
            raise InputError(f"{name} holds other tables, and is not a hydrotwin store")
        return None
    found: int = session.execute("SELECT format FROM store_format")[0][0]
    if found > current_format():
        raise NewerFormat(name, found, current_format())
    return found


def bring_up_to_date(database: Database) -> None:
    """All steps are one transaction: after a failure the store is as it was."""
    with database.transaction(write=False) as session:
        current = stored_format(session, database.name) == current_format()
        if current and not _missing_indexes(session):
            return
    try:
        with database.transaction(write=True) as session:
            session.lock("the schema")
            if not current:
                _migrate(session, database.name)
            for name in _missing_indexes(session):
                session.execute(f"CREATE INDEX {name} ON {INDEXES[name]}")
    except StoreUnavailable as error:
        if not current:
            raise
        # Whoever may only read the store can do without them.
        log.warning("some queries will be slow, since an index could not be added: %s", error)


def _missing_indexes(session: Session) -> set[str]:
    """An index is no part of the format, so an earlier release can still use the store."""
    return INDEXES.keys() - session.index_names()


def _migrate(session: Session, name: str) -> None:
    if (found := stored_format(session, name)) is None:
        _create(session)
    else:
        for step in MIGRATIONS[found - 1 :]:
            step(session)
    make_common_views(session)
    session.execute("UPDATE store_format SET format = ?", current_format())


def _create(session: Session) -> None:
    session.prepare_schema()
    session.execute("CREATE TABLE store_format (format INTEGER NOT NULL)")
    session.execute("INSERT INTO store_format VALUES (0)")
    for table in TABLES:
        columns = ", ".join(f"{name} {session.types[kind]}" for name, kind in table.columns.items())
        key = f", PRIMARY KEY ({table.key})" if table.unique else ""
        session.execute(f"CREATE TABLE {table.name} ({columns}{key})")
        if not table.unique:
            session.execute(f"CREATE INDEX {table.name}_key ON {table.name} ({table.key})")
        session.tune(table)
