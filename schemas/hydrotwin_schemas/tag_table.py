"""A source's tags from a CSV file, as spreadsheets save it."""

import csv
import io
import re
from pathlib import Path
from typing import Any

from pydantic import BaseModel, BeforeValidator, TypeAdapter, ValidationError

from hydrotwin_schemas.errors import InputError, suggest
from hydrotwin_schemas.secret import FilePath
from hydrotwin_schemas.text import check_western, decode_or_guess, read_bytes

MOST_TAGS = 20_000

_MOST_TITLE_LINES = 20
_DELIMITERS = ",;\t|"
_NOTES = ("description", "comment", "comments", "note", "notes", "remark", "remarks")


def or_from_csv(tag: type[BaseModel], mapping: Any) -> BeforeValidator:
    """Lets a file's name stand for a mapping of tags."""

    def load(given: Any) -> Any:
        if not isinstance(given, str):
            return given
        try:
            return read_tag_table(TypeAdapter(FilePath).validate_python(given), tag)
        except InputError as error:
            # The error is about to be given a place in the site file, and must keep its own.
            raise ValueError(str(error)) from None

    return BeforeValidator(load, json_schema_input_type=mapping | str)


def read_tag_table(path: Path, tag: type[BaseModel]) -> dict[str, BaseModel]:
    """The columns are `signal` and the keys of `tag`. Rows without a signal are left out."""
    text, guessed = decode_or_guess(read_bytes(path), str(path))
    lines = io.StringIO(text, newline=None).readlines()
    first, delimiter = _find_header(lines, path)
    rows = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=True, strict=False)
    tags: dict[str, BaseModel] = {}
    try:
        columns = _columns(next(rows), tag)
        for row in rows:
            cells = _cells(columns, row)
            signal = cells.pop("signal", "#")
            if re.fullmatch(r"#N/A|#[A-Z/0]+[!?]", signal):
                raise ValueError(f"signal: holds the spreadsheet error {signal}")
            if signal.startswith("#"):
                continue
            # Notes may be in any code page, until a cell that is read depends on it.
            if guessed and not "".join([signal, *cells.values()]).isascii():
                check_western(text)
                guessed = False
            if signal in tags:
                raise ValueError(f"the signal '{signal}' has an earlier row")
            if len(tags) == MOST_TAGS:
                raise ValueError(f"has more than the limit of {MOST_TAGS:,} tags")
            tags[signal] = _tag(cells, tag, delimiter)
    except (ValueError, csv.Error) as error:
        raise InputError(str(error), file=str(path), line=first + rows.line_num) from None
    if not tags:
        raise InputError("has no row that names a signal", file=str(path))
    return tags


def _find_header(lines: list[str], path: Path) -> tuple[int, str]:
    for number, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            names = [cell.strip().strip('"').strip().lower() for cell in line.split(delimiter)]
            if "signal" in names and sum(map(bool, names)) > 1:
                return number, delimiter
    raise InputError("has no header row with a column named 'signal'", file=str(path))


def _columns(header: list[str], tag: type[BaseModel]) -> list[str | None]:
    """None for a column of notes. An unknown one may be a misspelt `scale`, so it is refused."""
    valid = ["signal", *tag.model_fields]
    names = [cell.strip().lower() for cell in header]
    for name in names:
        if name in valid and names.count(name) > 1:
            raise ValueError(f"there are two columns named '{name}'")
        if name and name not in (*valid, *_NOTES) and not name.startswith("#"):
            hint = suggest(name, valid).rstrip("?")
            raise ValueError(f"unknown column '{name[:40]}'; {hint}, or mark it as notes with a #")
    return [name if name in valid else None for name in names]


def _cells(columns: list[str | None], row: list[str]) -> dict[str, str]:
    if any(cell.strip() for cell in row[len(columns) :]) and not row[0].startswith("#"):
        raise ValueError("has more cells than the header: quote any that holds the separator")
    pairs = zip(columns, map(str.strip, row), strict=False)
    return {name: cell for name, cell in pairs if name and cell}


def _tag(cells: dict[str, str], tag: type[BaseModel], delimiter: str) -> BaseModel:
    for name, cell in cells.items():
        if tag.model_fields[name].annotation is float:
            cells[name] = _decimal(name, cell, delimiter)
    try:
        return tag.model_validate(cells)
    except ValidationError as invalid:
        error = invalid.errors()[0]
        if error["type"] == "missing":
            cause = "this is required, and missing"
        elif error["type"] == "value_error":
            cause = str(error["ctx"]["error"])
        else:
            cause = f"{error['msg'].replace('Input should', 'must')}, not '{error['input']:.40}'"
        raise ValueError(": ".join([*map(str, error["loc"][:1]), cause])) from None


def _decimal(name: str, cell: str, delimiter: str) -> str:
    cell = cell.replace("−", "-")
    thousands = "," if delimiter == "," else "[.,]"
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}{thousands}\d{{3}}", cell):
        raise ValueError(
            f"{name}: '{cell}' is ambiguous: leave out a thousands separator, "
            "or add a zero after the decimals"
        )
    return cell.replace(",", ".") if cell.count(",") == 1 else cell
