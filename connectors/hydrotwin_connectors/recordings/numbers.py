"""Numbers with either decimal mark, grouped digits, and a unit behind them."""

import re
import unicodedata
from collections.abc import Iterable

from hydrotwin_connectors.recordings.options import DecimalMark
from hydrotwin_connectors.recordings.tables import Cell
from hydrotwin_schemas.errors import InputError

_SIGNS = str.maketrans("−–’", "--'")
_NUMBER = re.compile(
    r"([-+]?)((?:\d{1,3}(?:[ ']\d{3})+(?!\d)|[.,]?\d)[\d.,]*)([eE][-+]?\d+)?(-?) ?"
    r"((?:[^\W\d]|[%°]|1/)(?!.*\d\d)[^:]{0,11})?",
    re.ASCII,
)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"(\d*|[1-9]\d{0,2}([, ']\d{3})+)(\.\d*)?"),
    "comma": re.compile(r"(\d*|[1-9]\d{0,2}([. ']\d{3})+)(,\d*)?"),
}
_PLAIN = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}


def _match(text: str) -> re.Match[str] | None:
    """Sign, digits, exponent, trailing minus and unit."""
    # Spreadsheets guard a cell as ="1.5" or '1.5.
    text = unicodedata.normalize("NFKC", text[:200]).translate(_SIGNS).strip().strip("=\"'")
    return _NUMBER.fullmatch(text) if len(text) < 60 else None


def _marks(digits: str) -> list[DecimalMark]:
    return [mark for mark, written in _WRITTEN.items() if written.fullmatch(digits)]


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return cell == cell
    return bool((match := _match(cell)) and _marks(match[2]))


def read_number(cell: Cell, mark: DecimalMark) -> tuple[float, str] | None:
    """The number in a cell and the unit behind it, or None if there is no number."""
    if not isinstance(cell, str):
        return cell, ""
    match = _match(cell)
    if match is None or not (marks := _marks(match[2])):
        return None
    if mark not in marks:
        raise InputError(
            f"'{cell.strip()}' has a decimal {marks[0]}, but the file is read with a decimal "
            f"{mark}; mend the number, or give --decimal {marks[0]} if that is right for all"
        )
    value = float(match[2].translate(_PLAIN[mark]) + (match[3] or ""))
    return -value if "-" in (match[1], match[4]) else value, match[5] or ""


def shown_mark(cells: Iterable[Cell]) -> DecimalMark | None:
    """The decimal mark of the first number that can be read in one way only."""
    for cell in cells:
        match = _match(cell) if isinstance(cell, str) and not cell.isdigit() else None
        if match and len(marks := _marks(match[2])) == 1:
            return marks[0]
    return None


def usual_mark(cells: Iterable[Cell], delimiter: str | None) -> DecimalMark:
    """Where no number shows the mark: semicolons go with commas, and all else with points."""
    mark: DecimalMark = "comma" if delimiter == ";" else "point"
    other = "." if mark == "comma" else ","
    for cell in cells:
        match = _match(cell) if isinstance(cell, str) and other in cell else None
        if match and _EITHER.fullmatch(match[2]):
            raise InputError(
                f"'{match[2]}' is ambiguous: '{other}' may mark decimals or thousands; "
                "give --decimal point or --decimal comma"
            )
    return mark
