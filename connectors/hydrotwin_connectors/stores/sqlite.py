"""The store as one SQLite file."""

import errno
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, ClassVar

from hydrotwin_connectors.stores.database import STREAM_ROWS, Pool, Row, Session
from hydrotwin_connectors.stores.errors import DiskFull, StoreUnavailable
from hydrotwin_connectors.stores.tables import Kind, Micros, Table

_PORTION = 2000


class SqliteSession(Session):
    dialect = "sqlite"
    types: ClassVar[dict[Kind, str]] = {
        "int": "INTEGER",
        "real": "REAL",
        "bool": "INTEGER",
        "time": "INTEGER",
        "text": "TEXT",
        "json": "TEXT",
        "bytes": "BLOB",
        "float32s": "BLOB",
        "float64s": "BLOB",
    }

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def execute(self, sql: str, *parameters: Any) -> list[Row]:
        return self._connection.execute(sql, parameters).fetchall()

    def stream(self, sql: str) -> Iterator[list[Row]]:
        cursor = self._connection.execute(sql)
        while rows := cursor.fetchmany(STREAM_ROWS):
            yield rows

    def copy(self, table: Table, rows: Sequence[Row]) -> None:
        places = ", ".join("?" * len(table.columns))
        sql = f"INSERT INTO {table.name} ({', '.join(table.columns)}) VALUES ({places})"
        self._connection.executemany(sql, rows)

    def lock(self, name: str) -> None:
        """A writing transaction has the whole file to itself already."""

    def table_names(self) -> list[str]:
        return [row[0] for row in self.execute("SELECT name FROM sqlite_master WHERE type='table'")]

    def index_names(self) -> list[str]:
        return [row[0] for row in self.execute("SELECT name FROM sqlite_master WHERE type='index'")]

    def pick_floats(self, column: str, size: int, slots: Sequence[int]) -> str:
        return self.pick_bytes(column, size, slots)

    def prepare_schema(self) -> None:
        self.execute(f"PRAGMA application_id = {int.from_bytes(b'HTWN')}")

    def tune(self, table: Table) -> None:
        """Rows arrive in the order of time, which is how a table with row ids keeps them."""

    def drop_before(self, table: Table, t: Micros) -> bool:
        old = f"SELECT rowid FROM {table.name} WHERE run IN (SELECT run FROM runs) AND t < ?"
        sql = f"DELETE FROM {table.name} WHERE rowid IN ({old} LIMIT {_PORTION})"
        return self._connection.execute(sql, (t,)).rowcount == _PORTION

    def replace_view(self, name: str, query: str) -> None:
        self.execute(f"DROP VIEW IF EXISTS {name}")
        self.execute(f"CREATE VIEW {name} AS {query}")


class SqliteDatabase:
    def __init__(self, path: Path, connections: int = 2, journal: str = "WAL") -> None:
        self.path, self.name, self._journal = path, str(path), journal
        self._pool = Pool(self._connect, connections)
        # SQLite lets waiting writers poll. Those of this process queue here instead.
        self._writing = threading.Lock()

    @contextmanager
    def transaction(self, write: bool) -> Iterator[Session]:
        try:
            with self._writing if write else nullcontext(), self._pool.connection() as connection:
                connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield SqliteSession(connection)
                connection.execute("COMMIT")
        except sqlite3.Error as error:
            full = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
            raise (DiskFull if full else StoreUnavailable)(f"{self.name}: {error}") from error

    def close(self) -> None:
        self._pool.close()

    def _connect(self) -> sqlite3.Connection:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            kind = DiskFull if error.errno == errno.ENOSPC else StoreUnavailable
            raise kind(f"{self.path.parent}: {error.strerror}") from error
        connection = sqlite3.connect(
            self.path, timeout=10, isolation_level=None, check_same_thread=False
        )
        try:
            # Whoever writes the first page fixes these. Other programs' files are not touched.
            if connection.execute("PRAGMA page_count").fetchone() == (0,):
                connection.execute("PRAGMA page_size = 16384")
                connection.execute(f"PRAGMA journal_mode = {self._journal}")
            # Stated, or the connection that made the file would count in the old size of page.
            connection.execute("PRAGMA cache_size = -2000")
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA journal_size_limit = 67108864")
        except sqlite3.Error:
            connection.close()
            raise
        return connection
