"""The little that differs between SQLite and TimescaleDB. All else is written once, on this.

Statements take `?` for parameters. Times travel as Unix microseconds, and arrays of floats as
their little-endian bytes.
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from hydrotwin_connectors.stores.errors import StoreUnavailable
from hydrotwin_connectors.stores.tables import Kind, Micros, Table

Row = Sequence[Any]
STREAM_ROWS = 200
_MOST_SLICES = 100


class Session(ABC):
    """One transaction."""

    dialect: ClassVar[str]
    types: ClassVar[dict[Kind, str]]

    @abstractmethod
    def execute(self, sql: str, *parameters: Any) -> list[Row]: ...

    @abstractmethod
    def stream(self, sql: str) -> Iterator[list[Row]]:
        """A result of any size, in portions."""

    @abstractmethod
    def copy(self, table: Table, rows: Sequence[Row]) -> None:
        """Append whole rows by the fastest way."""

    @abstractmethod
    def lock(self, name: str) -> None:
        """Be the only transaction that holds this name."""

    @abstractmethod
    def table_names(self) -> list[str]: ...

    @abstractmethod
    def index_names(self) -> list[str]: ...

    @abstractmethod
    def pick_floats(self, column: str, size: int, slots: Sequence[int]) -> str:
        """SQL for some elements of an array of floats, each of `size` bytes. Slots rise."""

    @abstractmethod
    def prepare_schema(self) -> None:
        """Make what must exist before the first table."""

    @abstractmethod
    def tune(self, table: Table) -> None:
        """Set how a new table is laid out on disk."""

    @abstractmethod
    def drop_before(self, table: Table, t: Micros) -> bool:
        """Remove a portion of the rows before `t`. True if more remain to be removed."""

    @abstractmethod
    def replace_view(self, name: str, query: str) -> None: ...

    def select(self, columns: Sequence[str], source: str, *parameters: Any) -> list[Row]:
        return self.execute(f"SELECT {', '.join(columns)} FROM {source}", *parameters)

    def pick_bytes(self, column: str, size: int, slots: Sequence[int]) -> str:
        """SQL for some elements of a string of bytes, each of `size` bytes. Slots rise."""
        slices = [
            f"substr({column}, {first * size + 1}, {count * size})"
            for first, count in stretches(slots)
        ]
        # Nested in groups, since the depth of an expression is limited.
        groups = range(0, len(slices), _MOST_SLICES)
        joined = " || ".join(f"({' || '.join(slices[i : i + _MOST_SLICES])})" for i in groups)
        return f"CAST({joined or repr('')} AS {self.types['bytes']})"

    def insert(self, table: Table, row: dict[str, Any], on_conflict: str = "NOTHING") -> None:
        values = [_for_column(table.columns[name], value) for name, value in row.items()]
        self.execute(
            f"INSERT INTO {table.name} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))}) "
            f"ON CONFLICT ({table.key}) DO {on_conflict}",
            *values,
        )

    def upsert(self, table: Table, row: dict[str, Any], where: str = "TRUE") -> None:
        changes = ", ".join(f"{name} = excluded.{name}" for name in row)
        self.insert(table, row, f"UPDATE SET {changes} WHERE {where}")


def stretches(slots: Sequence[int]) -> list[tuple[int, int]]:
    """Rising numbers as the first and the count of each unbroken stretch."""
    found: list[tuple[int, int]] = []
    for slot in slots:
        if found and sum(found[-1]) == slot:
            found[-1] = (found[-1][0], found[-1][1] + 1)
        else:
            found.append((slot, 1))
    return found


def plain(text: str) -> str:
    """PostgreSQL's text cannot hold NUL, nor UTF-8 half of a surrogate pair."""
    return text.encode(errors="replace").decode().replace("\0", "\ufffd")


def _for_column(kind: Kind, value: Any) -> Any:
    if value is None:
        return None
    return Micros(value) if kind == "time" else plain(value) if kind == "text" else value


class Database(Protocol):
    name: str
    """For messages."""

    def transaction(self, write: bool) -> AbstractContextManager[Session]:
        """A reader sees one unchanging state. Raises `StoreUnavailable`."""

    def close(self) -> None: ...


class _Closable(Protocol):
    def close(self) -> None: ...


C = TypeVar("C", bound=_Closable)


class Pool(Generic[C]):
    """Connects on demand, so that a caller learns at once why the database is away."""

    def __init__(
        self, connect: Callable[[], C], size: int, alive: Callable[[C], bool] = lambda _: True
    ) -> None:
        self._connect, self._alive = connect, alive
        self._places = threading.Semaphore(size)
        self._idle: list[C] = []
        self._closed = False

    @contextmanager
    def connection(self) -> Iterator[C]:
        if not self._places.acquire(timeout=10):
            raise StoreUnavailable("every connection to the database is busy")
        try:
            connection = self._take()
            try:
                yield connection
            except BaseException:
                connection.close()  # which also rolls back
                raise
            self._idle.append(connection)
            if self._closed:
                self.close()
        finally:
            self._places.release()

    def close(self) -> None:
        self._closed = True
        while connection := self._pop():
            connection.close()

    def _take(self) -> C:
        while connection := self._pop():
            if self._alive(connection):
                return connection
            connection.close()
        return self._connect()

    def _pop(self) -> C | None:
        try:
            return self._idle.pop()
        except IndexError:
            return None
