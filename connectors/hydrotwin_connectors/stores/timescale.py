"""The store in PostgreSQL with TimescaleDB, using only what its Apache edition has."""

import select
import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar, TypeVar

import numpy as np
import psycopg
from psycopg.abc import Buffer, PQGen
from psycopg.adapt import Dumper, Loader
from psycopg.conninfo import conninfo_to_dict
from psycopg.pq import Format
from psycopg.types.string import TextBinaryLoader

from hydrotwin_connectors.stores.database import STREAM_ROWS, Pool, Row, Session, stretches
from hydrotwin_connectors.stores.errors import DiskFull, StoreUnavailable
from hydrotwin_connectors.stores.tables import SECOND, Kind, Micros, Table
from hydrotwin_schemas.errors import InputError

T = TypeVar("T")

SCHEMA = "hydrotwin"
_YEAR_2000 = 946_684_800 * SECOND
_FLOAT_OIDS = {4: 700, 8: 701}
_LONGEST_STALL = 3
PATIENCE = 15.0
"""Seconds for which the answer to a reader's statement is waited for."""
_LOCK_CLASS = int.from_bytes(b"HTWN")

# A silent network must not hold a connection for long. The URL may say otherwise.
_CONNECTION_DEFAULTS = {
    "application_name": "hydrotwin",
    "connect_timeout": 5,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "tcp_user_timeout": 15_000,
}
_SETTINGS = (
    f"SET search_path = {SCHEMA}, public; SET lock_timeout = '3s'; SET jit = off;"
    "SET client_min_messages = error; SET standard_conforming_strings = on"
)


def _array_bytes(size: int) -> Callable[[bytes], bytes]:
    """From little-endian floats to a one-dimensional array in PostgreSQL's binary format."""
    element = np.dtype([("length", ">i4"), ("value", f">f{size}")])

    def convert(data: bytes) -> bytes:
        elements = np.empty(len(data) // size, element)
        elements["length"], elements["value"] = size, np.frombuffer(data, f"<f{size}")
        return struct.pack(">5i", 1, 0, _FLOAT_OIDS[size], len(elements), 1) + elements.tobytes()

    return convert


_BINARY: dict[Kind, Callable[[Any], bytes]] = {
    "int": struct.Struct(">q").pack,
    "real": struct.Struct(">d").pack,
    "bool": struct.Struct("?").pack,
    "time": lambda t: struct.pack(">q", t - _YEAR_2000),
    "text": str.encode,
    "json": str.encode,
    "bytes": bytes,
    "float32s": _array_bytes(4),
    "float64s": _array_bytes(8),
}


class _TimeDumper(Dumper):
    format, oid = Format.BINARY, psycopg.postgres.types["timestamptz"].oid

    def dump(self, obj: Micros) -> bytes:
        return _BINARY["time"](obj)


class _TimeLoader(Loader):
    format = Format.BINARY

    def load(self, data: Buffer) -> int:
        return int.from_bytes(data, signed=True) + _YEAR_2000


class _FloatsLoader(Loader):
    format = Format.BINARY

    def load(self, data: Buffer) -> bytes:
        if len(data) <= 20:
            return b""
        size = data[23]
        return (
            np.ndarray((len(data) - 20) // (size + 4), f">f{size}", data, 24, (size + 4,))
            .astype(f"<f{size}")
            .tobytes()
        )


class TimescaleSession(Session):
    dialect = "timescale"
    types: ClassVar[dict[Kind, str]] = {
        "int": "bigint",
        "real": "double precision",
        "bool": "boolean",
        "time": "timestamptz",
        "text": "text",
        "json": "json",
        "bytes": "bytea",
        "float32s": "real[]",
        "float64s": "double precision[]",
    }

    def __init__(self, cursor: psycopg.Cursor[Any]) -> None:
        self._cursor = cursor

    def execute(self, sql: str, *parameters: Any) -> list[Row]:
        if parameters:
            sql = sql.replace("?", "%s")
        self._cursor.execute(sql.encode(), parameters or None, binary=True)
        return self._cursor.fetchall() if self._cursor.description else []

    def stream(self, sql: str) -> Iterator[list[Row]]:
        self.execute(f"DECLARE portions NO SCROLL CURSOR FOR {sql}")
        fetch = f"FETCH {STREAM_ROWS} FROM portions".encode()
        while rows := self._cursor.execute(fetch, binary=True, prepare=False).fetchall():
            yield rows
        self.execute("CLOSE portions")

    def copy(self, table: Table, rows: Sequence[Row]) -> None:
        converters = [_BINARY[kind] for kind in table.columns.values()]
        count = len(converters).to_bytes(2)
        parts = [b"PGCOPY\n\xff\r\n\0" + bytes(8)]
        for row in rows:
            parts.append(count)
            for convert, value in zip(converters, row, strict=True):
                data = b"" if value is None else convert(value)
                parts += (b"\xff" * 4 if value is None else len(data).to_bytes(4)), data
        sql = f"COPY {table.name} ({', '.join(table.columns)}) FROM STDIN (FORMAT binary)"
        with self._cursor.copy(sql.encode()) as copy:
            copy.write(b"".join([*parts, b"\xff\xff"]))

    def lock(self, name: str) -> None:
        key = _LOCK_CLASS, zlib.crc32(name.encode()) >> 1
        if self.execute("SELECT pg_try_advisory_xact_lock(?::int, ?::int)", *key)[0][0]:
            return
        # A worker that was paused in the middle of a transaction must not keep its successor out.
        self.execute(
            "SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid) "
            "WHERE locktype = 'advisory' AND granted AND classid = ?::int AND objid = ?::int "
            "AND datname = current_database() AND wait_event_type = 'Client' "
            "AND query_start < clock_timestamp() - make_interval(secs => ?)",
            *(*key, _LONGEST_STALL),
        )
        self.execute("SELECT pg_advisory_xact_lock(?::int, ?::int)", *key)

    def table_names(self) -> list[str]:
        sql = f"SELECT tablename::text FROM pg_tables WHERE schemaname = '{SCHEMA}'"
        return [row[0] for row in self.execute(sql)]

    def index_names(self) -> list[str]:
        sql = f"SELECT indexname::text FROM pg_indexes WHERE schemaname = '{SCHEMA}'"
        return [row[0] for row in self.execute(sql)]

    def pick_floats(self, column: str, size: int, slots: Sequence[int]) -> str:
        slices = [f"a[{first + 1}:{first + count}]" for first, count in stretches(slots)]
        if len(slices) <= 1:
            return f"{column}{slices[0][1:]}" if slices else "''::bytea"
        # Every subscript would fetch a long array from its side table again. This does it once.
        whole = f"SELECT array_cat({column}, '{{}}') AS a OFFSET 0"
        elements = ", ".join(f"a[{slot + 1}]" for slot in slots)
        return f"(SELECT ARRAY[{elements}] FROM ({whole}) AS whole)"

    def prepare_schema(self) -> None:
        if not self.execute("SELECT 1 FROM pg_extension WHERE extname = 'timescaledb'"):
            self.execute("CREATE EXTENSION timescaledb SCHEMA public")
        if not self.execute("SELECT 1 FROM pg_namespace WHERE nspname = ?", SCHEMA):
            self.execute(f"CREATE SCHEMA {SCHEMA}")

    def tune(self, table: Table) -> None:
        # Noisy floats do not compress, and trying costs more than all the rest of an insert.
        for name, kind in table.columns.items():
            if kind in ("bytes", "float32s", "float64s"):
                self.execute(f"ALTER TABLE {table.name} ALTER {name} SET STORAGE EXTERNAL")
        # Long rows leave up to half of each page empty, unless their arrays go to a side table.
        # That is worth it for the many frames. Roll-ups stay in one piece, for quick plots.
        longest = 2700 if table.unique else 8160
        self.execute(f"ALTER TABLE {table.name} SET (toast_tuple_target = {longest})")
        if table.chunk:
            self.execute(
                "SELECT create_hypertable(?::text::regclass, 't', create_default_indexes => false, "
                "chunk_time_interval => ?::bigint)",
                *(table.name, table.chunk),
            )

    def drop_before(self, table: Table, t: Micros) -> bool:
        if table.chunk:
            self.execute("SELECT drop_chunks(?::text::regclass, older_than => ?)", table.name, t)
        else:
            self.execute(
                f"DELETE FROM {table.name} WHERE run IN (SELECT run FROM runs) AND t < ?", t
            )
        return False

    def replace_view(self, name: str, query: str) -> None:
        """Unlike dropping it, this keeps its grants and the views that users built on it."""
        self.execute(f"CREATE OR REPLACE VIEW {name} AS {query}")


class _Connection(psycopg.Connection[Any]):
    """A frozen server's kernel still answers, so TCP's own timeouts never end the wait."""

    patient = False
    """A writer waits: its data is spooled meanwhile, and a migration may take long."""

    def wait(self, gen: PQGen[T], interval: float = 0.1, timeout: float | None = None) -> T:
        try:
            return super().wait(gen, interval, timeout or (None if self.patient else PATIENCE))
        except psycopg.errors._WaitTimeout:
            raise psycopg.OperationalError(f"no answer within {PATIENCE:g} s") from None


class TimescaleDatabase:
    def __init__(self, url: str, connections: int = 2) -> None:
        try:
            given = conninfo_to_dict(url)
        except psycopg.Error:
            # Its message would quote the URL, password and all.
            raise InputError(
                "the TimescaleDB URL is not valid: write postgresql://user:password@host:port/name,"
                " with any @, / or % in the password percent-encoded"
            ) from None
        if "@" in str(given.get("host", ""))[1:]:
            raise InputError("in the TimescaleDB URL, write an @ in the password as %40")
        if not str(given.get("port", "")).replace(",", "0").zfill(1).isdecimal():
            raise InputError("the port in the TimescaleDB URL is not a number; is a / not encoded?")
        self._parameters: dict[str, Any] = _CONNECTION_DEFAULTS | given
        place = f"{given.get('host', 'localhost')}:{given.get('port', 5432)}"
        self.name = f"TimescaleDB at {place}/{given.get('dbname', '')}"
        self._pool = Pool(self._connect, connections, _still_connected)

    @contextmanager
    def transaction(self, write: bool) -> Iterator[Session]:
        try:
            with self._pool.connection() as connection, connection.cursor() as cursor:
                connection.patient = write
                cursor.execute("BEGIN" if write else "BEGIN ISOLATION LEVEL REPEATABLE READ")
                yield TimescaleSession(cursor)
                cursor.execute("COMMIT")
        except psycopg.Error as error:
            cause = error.diag.message_primary or str(error).partition("\n")[0]
            kind = DiskFull if isinstance(error, psycopg.errors.DiskFull) else StoreUnavailable
            raise kind(f"{self.name}: {cause}") from None

    def close(self) -> None:
        self._pool.close()

    def _connect(self) -> _Connection:
        connection = _Connection.connect(autocommit=True, **self._parameters)
        adapters = connection.adapters
        adapters.register_dumper(Micros, _TimeDumper)
        adapters.register_loader("timestamptz", _TimeLoader)
        adapters.register_loader("json", TextBinaryLoader)
        for name in ("float4", "float8"):
            adapters.register_loader(adapters.types[name].array_oid, _FloatsLoader)
        try:
            connection.execute(_SETTINGS)
        except psycopg.Error:
            connection.close()
            raise
        return connection


def _still_connected(connection: psycopg.Connection[Any]) -> bool:
    """An idle connection has nothing to read, unless the server has hung up."""
    if connection.closed:
        return False
    poll = select.poll()
    poll.register(connection.fileno(), select.POLLIN)
    return not poll.poll(0)
