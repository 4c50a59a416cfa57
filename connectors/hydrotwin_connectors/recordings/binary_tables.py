"""Workbooks and Parquet files as rows of cells."""

import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

from hydrotwin_connectors.recordings.tables import Cell, Row, Table
from hydrotwin_schemas.errors import InputError, suggest

MOST_WORKBOOK_BYTES = 100_000_000
"""Unpacked, of the parts that cannot be streamed: all but the sheets and pictures."""
MOST_SHEETS = 100
_BATCH_CELLS = 100_000


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the parsers raise many unrelated types
        raise InputError(f"is not a readable {kind} ({str(error)[:200]})") from None


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    import openpyxl

    with _reading("xlsx workbook"), path.open("rb") as file:
        with zipfile.ZipFile(file) as archive:
            streamed = ("xl/worksheets/sheet", "xl/media/")
            held = [part for part in archive.infolist() if not part.filename.startswith(streamed)]
        if sum(part.file_size for part in held) > MOST_WORKBOOK_BYTES:
            limit = f"{MOST_WORKBOOK_BYTES:,} bytes"
            raise InputError(f"has more texts and styles than the limit of {limit}; save it as CSV")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            yield book


def sheets(path: Path, wanted: str | None) -> list["Sheet"]:
    with _workbook(path) as book:
        names = [sheet.title for sheet in book.worksheets]
        shown = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if wanted is not None:
        shown = [name for name in names if name.casefold() == wanted.casefold()]
        if not shown:
            raise InputError(f"has no sheet '{wanted}'; {suggest(wanted, names)}")
    if not 0 < len(shown) <= MOST_SHEETS:
        raise InputError(f"shows {len(shown)} sheets; name one with --sheet")
    return [Sheet(path, name) for name in shown]


class Sheet(Table):
    def __init__(self, path: Path, name: str) -> None:
        self._path, self.sheet = path, name

    def rows(self) -> Generator[Row]:
        with _workbook(self._path) as book:
            sheet = book[self.sheet]
            # Some programs state a wrong size, so it serves for progress alone.
            stated = sheet.max_row or 1_048_576
            sheet.reset_dimensions()
            for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
                self.fraction = min(line / stated, 1.0)
                yield line, [_cell(value) for value in values]


class ParquetTable(Table):
    def __init__(self, path: Path) -> None:
        self._path = path

    def rows(self) -> Generator[Row]:
        from pyarrow import parquet

        with _reading("Parquet file"), parquet.ParquetFile(self._path, buffer_size=1 << 16) as file:
            names = file.schema_arrow.names
            yield 0, names
            done = 0
            for batch in file.iter_batches(_BATCH_CELLS // len(names) + 1, use_threads=False):
                self.fraction = done / file.metadata.num_rows
                columns = [_cells(column) for column in batch.columns]
                yield from enumerate(zip(*columns, strict=True), start=done + 1)
                done += len(batch)


def _cells(column: Any) -> list[Cell]:
    from pyarrow import types

    if types.is_duration(column.type):
        column = column.cast("duration[us]", safe=False)
    elif types.is_temporal(column.type):
        column = column.cast("string")
    elif types.is_decimal(column.type):
        column = column.cast("float64")
    return [_cell(value) for value in column.to_pylist()]


def _cell(value: object) -> Cell:
    if isinstance(value, float):
        return value
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.6f} s"
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)
