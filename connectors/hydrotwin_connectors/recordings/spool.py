"""Records kept in a temporary file, which sorts them in flat memory whatever their order."""

import sqlite3
import struct
import weakref
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

Record = tuple[float, int, int, Sequence[float]]
"""A time, a group of signals, the line in the file, and the group's readings."""


class Spool:
    """The table `records` has the columns t, part (the group), line and readings, in file order."""

    def __init__(self, groups: Sequence[Sequence[int]], records: Iterable[Record]) -> None:
        self.groups = groups
        self._formats = [struct.Struct(f"{len(group)}d") for group in groups]
        # With no name, SQLite keeps a small cache and spills to a file that nobody else can see.
        self._database = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, self._database.close)
        self.ask("PRAGMA journal_mode = OFF")
        self.ask("CREATE TABLE records (t REAL, part INTEGER, line INTEGER, readings BLOB)")
        packs = [layout.pack for layout in self._formats]
        rows = ((t, group, line, packs[group](*values)) for t, group, line, values in records)
        self._database.executemany("INSERT INTO records VALUES (?, ?, ?, ?)", rows)
        self.ask("CREATE INDEX by_time ON records (t)")

    def ask(self, query: str, *values: float) -> Iterator[Any]:
        return self._database.execute(query, values)

    def one(self, query: str, *values: float) -> Any:
        """The first value of the first row, or None."""
        return next(self.ask(query, *values), [None])[0]

    def __iter__(self) -> Iterator[Record]:
        """In rising time."""
        unpacks = [layout.unpack for layout in self._formats]
        for t, group, line, readings in self.ask("SELECT * FROM records ORDER BY t, rowid"):
            yield t, group, line, unpacks[group](readings)
