"""Any kind of file as rows of cells. Its first bytes tell the kind, whatever its name says."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

from hydrotwin_connectors.recordings.options import ReadingOptions
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.text import WESTERN, detect_encoding

MOST_LINE = 1_000_000
_SNIFFED_BYTES = 256_000
_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ZIP, _PARQUET, _OLD_OFFICE = b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"

Cell = str | float
"""A float only where the file itself holds a binary number."""
Row = tuple[int, Sequence[Cell]]
"""A line number and its cells."""


class Table:
    """Rows that can be read from the top any number of times."""

    delimiter: str | None = None
    sheet: str | None = None
    fraction = 0.0
    """How far the present reading has come."""
    cut_line: int | None = None
    """The last line, if nothing ends it."""

    def rows(self) -> Generator[Row]:
        raise NotImplementedError


def open_tables(path: Path, options: ReadingOptions, names: Sequence[str]) -> list[Table]:
    """The file's tables, of which only a workbook has several. `names` are expected in them."""
    if path.exists() and not path.is_file():
        raise InputError("is a folder" if path.is_dir() else "is not a regular file")
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith(_OLD_OFFICE):
        raise InputError("is an old or password-protected workbook; save it as plain xlsx or CSV")
    # Their libraries are slow to import, and most recordings are text.
    if start.startswith(_PARQUET):
        from hydrotwin_connectors.recordings.binary_tables import ParquetTable

        return [ParquetTable(path)]
    if start.startswith(_ZIP):
        with _damage(), zipfile.ZipFile(path) as archive:
            is_workbook = "[Content_Types].xml" in archive.namelist()
        if is_workbook:
            from hydrotwin_connectors.recordings.binary_tables import sheets

            return [*sheets(path, options.sheet)]
    return [TextTable(path, options.encoding, names)]


class TextTable(Table):
    def __init__(self, path: Path, encoding: str | None, names: Sequence[str]) -> None:
        self._path = path
        with self._open() as (_, stream):
            start = stream.read(_SNIFFED_BYTES)
        self._encoding = encoding or detect_encoding(start, names)
        text = start.decode(self._encoding, "replace")
        sample = text.rstrip("\0")[:2000]
        if len(re.findall("[\0-\x08]", sample)) > len(sample) / 100:
            raise InputError("is neither text, nor an xlsx workbook, nor a Parquet file")
        self.delimiter = _find_delimiter(text)

    def rows(self) -> Generator[Row]:
        assert self.delimiter
        with self._open() as (raw, stream):
            # Stray bytes in a comment must not cost the readings.
            errors = _AS_WESTERN if self._encoding.startswith("utf-8") else "replace"
            with io.TextIOWrapper(stream, self._encoding, errors) as text:
                lines = self._lines(text, raw)
                reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
                line = width = 0
                try:
                    for cells in reader:
                        if reader.line_num > line + 1:
                            self._check_quotes(cells, width, line + 1)
                        yield line + 1, cells
                        line, width = reader.line_num, len(cells)
                except csv.Error:
                    raise InputError(_OPEN_QUOTE, line=line + 1) from None

    def _lines(self, text: IO[str], raw: IO[bytes]) -> Iterator[str]:
        size = self._path.stat().st_size
        for number, line in enumerate(iter(partial(text.readline, MOST_LINE), ""), start=1):
            if line[-1] != "\n":
                if len(line) == MOST_LINE:
                    cause = f"is longer than the limit of {MOST_LINE:,} characters"
                    raise InputError(cause, line=number)
                self.cut_line, line = number, line.rstrip("\0\x1a")
            if not number & 0xFF:
                self.fraction = min(raw.tell() / size, 1.0)
            yield line.lstrip(" \ufeff")

    def _check_quotes(self, cells: list[str], width: int, line: int) -> None:
        """A cell may hold a line break, but one that holds a whole row has swallowed it."""
        whole_row = max(width - 1, 2)
        if any("\n" in cell and cell.count(self.delimiter or "") >= whole_row for cell in cells):
            raise InputError(_OPEN_QUOTE, line=line)

    @contextmanager
    def _open(self) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
        """The file as it is on disk, and its unpacked content."""
        with _damage(), ExitStack() as stack:
            raw = stack.enter_context(self._path.open("rb"))
            start = raw.peek(8)
            stream: IO[bytes] = raw
            if start.startswith(_ZIP):
                archive = stack.enter_context(zipfile.ZipFile(raw))
                stream = stack.enter_context(archive.open(_only_member(archive)))
            for magic, unpack in _UNPACKERS.items():
                if start.startswith(magic):
                    stream = stack.enter_context(unpack(raw))
            yield raw, stream


_OPEN_QUOTE = "a quotation mark opens here and is not closed"
_AS_WESTERN = "hydrotwin-western"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode(WESTERN, "replace"), error.end


codecs.register_error(_AS_WESTERN, _as_western)


@contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except (EOFError, zlib.error, gzip.BadGzipFile, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"is damaged or cut short ({error})") from None
    except (UnicodeError, NotImplementedError) as error:
        raise InputError(f"cannot be read ({error})") from None


def _only_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    names = archive.namelist()
    if "content.xml" in names:
        raise InputError("is an OpenDocument file; save it as xlsx or CSV")
    files = [name for name in names if not name.endswith("/") and not name.startswith("__MACOSX")]
    if len(files) != 1:
        raise InputError(f"is an archive of {len(files)} files; unpack it and name one")
    member = archive.getinfo(files[0])
    if member.flag_bits & 1:
        raise InputError("is protected by a password; unpack it first")
    return member


def _find_delimiter(text: str) -> str:
    """Commas also stand in numbers and titles, so any other delimiter that most lines have wins."""
    lines = re.sub(r'"[^"\n]*"', "x", text).splitlines()[:1000]
    counts = {mark: sum(mark in line.strip("\t") for line in lines) for mark in ";\t|,"}
    most = max(counts.values())
    if most <= sum(" " in line.strip() for line in lines) // 4:
        return " " if most or any(" " in line for line in lines) else ","
    return next(mark for mark, count in counts.items() if count > most / 2)
