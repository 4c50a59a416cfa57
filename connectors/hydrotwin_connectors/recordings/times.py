"""Finds the columns that hold the time, and reads them as seconds."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from statistics import median_low
from typing import Literal

from hydrotwin_connectors.recordings import headings
from hydrotwin_connectors.recordings.columns import Columns, not_found
from hydrotwin_connectors.recordings.dates import (
    DAY,
    Stamp,
    find_date_order,
    midnights,
    split_stamp,
    with_colons,
)
from hydrotwin_connectors.recordings.headings import plain, split_unit, text_of, words
from hydrotwin_connectors.recordings.numbers import is_number, read_number, shown_mark
from hydrotwin_connectors.recordings.options import DateOrder, DecimalMark, ReadingOptions
from hydrotwin_connectors.recordings.tables import Cell, Row
from hydrotwin_schemas.errors import InputError

Kind = Literal["stamp", "date", "clock", "number"]

_UNITS = {
    word: seconds
    for spellings, seconds in {
        "s sec secs second seconds sek": 1.0,
        "ms msec millis millitm millisecond milliseconds": 1e-3,
        "us μs microseconds": 1e-6,
        "ns nanoseconds": 1e-9,
        "min minute minutes": 60.0,
        "h hr hour hours": 3600.0,
        "d day days": DAY,
    }.items()
    for word in spellings.split()
}
_SERIAL_1970 = 25569.0
_SERIALS = (29221.0, 73051.0)  # 1980 to 2100
_UNIX = (3e8, 4.2e9)  # the same


class TimeColumn:
    """A column of spelled dates, times of day, or both."""

    def __init__(self, index: int, heading: str, kind: Kind) -> None:
        self.index, self.heading, self.kind = index, heading, kind
        self.dated = kind in ("stamp", "date")
        self.universal: bool | None = True if {"utc", "gmt"} & set(words(heading)) else None
        """Whether the times are UTC or say how far they are from it. None until one is read."""
        self.cycle: float | None = None
        """After which its times start again, if they have no date."""
        self.order: DateOrder = "ymd"
        self._says_offset: bool | None = None

    def split(self, cell: Cell) -> Stamp:
        text = text_of(cell)
        return split_stamp(with_colons(text) if self.kind == "clock" else text)

    def read(self, cell: Cell) -> float:
        """Raises ValueError if the cell is not a time."""
        date, seconds, offset, cycle = self.split(cell)
        midnight = midnights(date).get(self.order) if date else None
        if seconds is None if midnight is None and not date else midnight is None:
            raise ValueError(cell)
        if not self.dated:
            self.cycle = cycle
        elif not date:
            raise ValueError(cell)
        if seconds is not None and (offset is not None) != self._says_offset:
            if self._says_offset is not None:
                raise InputError("some time stamps name their zone and some do not")
            self._says_offset = offset is not None
            self.universal = self.universal or self._says_offset
        return (midnight or 0.0) + (seconds or 0.0) - (offset or 0.0)


class NumberColumn(TimeColumn):
    """A column of seconds or other units, from the start or from an epoch."""

    def __init__(self, index: int, heading: str) -> None:
        super().__init__(index, heading, "number")
        self.mark: DecimalMark = "point"
        self.unit, self.serial = 1.0, False

    def read(self, cell: Cell) -> float:
        plain_number = (
            isinstance(cell, str) and cell.replace(".", "", self.mark == "point").isdecimal()
        )
        number = (float(cell), "") if plain_number else read_number(cell, self.mark)
        if number is None or (number[1] and number[1] not in _UNITS) or not abs(number[0]) < 1e20:
            raise ValueError(cell)
        seconds = number[0] * (_UNITS[number[1]] if number[1] else self.unit)
        # A serial date is written with too few digits to hold more than milliseconds.
        return round(seconds - _SERIAL_1970 * DAY, 3) if self.serial else seconds

    def settle(self, sample: Sequence[Cell], unit: str | None, mark: DecimalMark) -> None:
        """Find what the numbers count, from the option, the heading and their size."""
        self.mark = shown_mark(sample) or mark
        numbers = [number[0] for cell in sample if (number := read_number(cell, self.mark))]
        size = median_low(numbers or [0.0])
        stated = _UNITS.get(unit or "") or next(
            (_UNITS[word] for word in reversed(words(self.heading)) if word in _UNITS), None
        )
        if unit is None and _is_wincc(self.heading, size):
            self.unit, self.serial = DAY / 1e6, True
        elif unit == "excel" or (unit is None and self._is_serial(numbers, size, stated)):
            self.unit, self.serial = DAY, True
        else:
            epochs = (per for per in (1.0, 1e-3, 1e-6, 1e-9) if _UNIX[0] < size * per < _UNIX[1])
            self.unit = stated or next(epochs, 1.0)
        self.dated = self.serial or size * self.unit > _UNIX[0]
        self.universal = self.universal or not self.serial

    def _is_serial(self, numbers: Sequence[float], size: float, stated: float | None) -> bool:
        """46085.4 is 4 March 2026, or seconds on a logger's clock. The steps tell which."""
        if stated not in (None, DAY) or not _SERIALS[0] < size < _SERIALS[1]:
            return False
        if stated == DAY or any(map(headings.DATE.fullmatch, words(self.heading))):
            return True
        steps = [abs(b - a) for a, b in pairwise(numbers) if a != b]
        step = median_low(steps or [0.0])
        minutes = step * 1440
        if 0 < step < 9e-4 or any(abs(minutes - m) < 0.02 for m in (2, 5, 10, 15, 20, 30, 60)):
            return True
        if step:
            return False
        raise InputError(
            f"the time {size:g} is ambiguous: give --time-unit s if it counts seconds, "
            "or --time-unit excel if it is a spreadsheet's date"
        )


def _is_wincc(heading: str, size: float) -> bool:
    """WinCC's Time_ms is no count of milliseconds, but a serial date times a million."""
    return plain(heading) == "timems" and _SERIALS[0] < size / 1e6 < _SERIALS[1]


Clock = list[TimeColumn]
"""The columns whose sum is the time: a date, a time of day, milliseconds."""


def find_clocks(columns: Columns, wanted: str | None) -> list[tuple[Clock, list[int]]]:
    """Each clock with the value columns that it times. Most tables have one."""
    found = [column for index in columns.others if (column := _classify(columns, index, wanted))]
    if wanted is not None:
        chosen = [c for c in found if plain(columns.headings[c.index]) == plain(wanted)]
        if not chosen and plain(wanted) in map(plain, columns.headings):
            raise InputError(f"the column '{wanted}' holds no times", line=columns.line)
        if not chosen:
            raise not_found(wanted, "--time-column", columns.headings)
        partners = {"date": "clock", "clock": "date"}.get(chosen[0].kind)
        found = [chosen[0], *(column for column in found if column.kind == partners)]
    by_index = {column.index: column for column in found}
    before = {
        by_index[value - 1].kind if value - 1 in by_index else None for value in columns.values
    }
    if len(columns.values) > 1 and len(before) == 1 and None not in before:
        return [([by_index[value - 1]], [value]) for value in columns.values]
    if not found:
        cause = "no column holds the time; name it with --time-column"
        raise InputError(cause if columns.below else "has a header but no rows", line=columns.line)
    return [(_choose(columns, found), columns.values)]


def _classify(columns: Columns, index: int, wanted: str | None) -> TimeColumn | None:
    heading = columns.headings[index]
    texts = [heading, *columns.subheadings(index)]
    units = [text for text in texts[1:] if plain(text) in _UNITS]
    title = " ".join([heading or "".join(texts[1:2]), *units])
    sample = columns.sample(index)[:100]
    dotted = _says(title, headings.TIME) and not _says(title, headings.DATE)
    kinds = Counter(_kind(cell, dotted) for cell in sample)
    kind: Kind | None = max(kinds, key=kinds.__getitem__, default=None)
    if kind == "date" and kinds["stamp"]:
        kind = "stamp"
    if kind != "number":
        return TimeColumn(index, title, kind) if kind else None
    named = any(_says(text, headings.TIME) or _says(text, headings.DATE) for text in texts)
    named = named or any(plain(text) in _UNITS for text in texts[:1])
    named = named or headings.MILLISECONDS.fullmatch(plain(heading)) is not None
    counts_rows = all(text_of(cell).isdigit() and len(text_of(cell)) < 9 for cell in sample)
    unnamed_first = index == 0 and not heading and not counts_rows
    if named or unnamed_first or (wanted is not None and plain(wanted) == plain(heading)):
        return NumberColumn(index, title)
    return None


def _says(heading: str, word: re.Pattern[str]) -> bool:
    """Whether a heading is this word, or has it beside others. 'T_oil' is no time."""
    parts = words(split_unit(heading)[0])
    rest = [part for part in parts if part not in _UNITS] or parts
    long = (part for part in parts if len(part) > 3)
    return any(map(word.fullmatch, ("".join(parts), "".join(rest), *long)))


def _kind(cell: Cell, dotted: bool) -> Kind | None:
    text = text_of(cell)
    compact = re.fullmatch(r"(19|20)\d{6}(\d{4}|\d{6}([.,]\d+)?)?", text)
    with suppress(ValueError):
        if compact or not is_number(cell):
            date, seconds, _, _ = split_stamp(with_colons(text) if dotted else text)
            if any(midnights(date).values()):
                return "stamp" if seconds else "date"
            if seconds is not None and (not date or midnights(date)):
                return "clock"
    return "number" if is_number(cell) else None


def _choose(columns: Columns, found: list[TimeColumn]) -> Clock:
    """Of several ways to tell the time, the finest; among equals one with a date, then in UTC."""

    def of(kind: Kind) -> list[TimeColumn]:
        return [column for column in found if column.kind == kind]

    numbers = of("number")
    extra = [c for c in numbers if headings.MILLISECONDS.fullmatch(plain(c.heading))][:1]
    clocks = [[stamp, *extra] for stamp in of("stamp")]
    clocks += [[date, clock, *extra] for date in of("date") for clock in of("clock")[:1]]
    clocks += [[clock, *extra] for clock in of("clock")] + [[date] for date in of("date")]
    days = [c for c in numbers if _says(c.heading, headings.DATE)]
    day_parts = [c for c in numbers if all(map(_is_day_part, columns.sample(c.index)))]
    for day in days[:1]:
        clocks += [[day, part] for part in of("clock") + day_parts if part is not day]
    clocks += [[number] for number in numbers]

    def merit(clock: Clock) -> tuple[bool, ...]:
        first = clock[0]
        sample = columns.sample(first.index)
        digits = re.match(r"\d*", text_of(sample[0]))
        size = float(digits[0] or 0) if digits and first.kind == "number" else 0.0
        fine = distinct(clock) > 0.9 * finest
        absolute = size > _UNIX[0] and not re.search("[eE]", text_of(sample[0]))
        dated = absolute or first.kind in ("stamp", "date") or first in days
        return fine, dated, absolute and len(clock) == 1, bool(first.universal), len(clock) > 1

    def distinct(clock: Clock) -> int:
        last = max(column.index for column in clock)
        rows = (cells for _, cells in columns.below if len(cells) > last)
        return len({tuple(cells[column.index] for column in clock) for cells in rows})

    finest = max(map(distinct, clocks))
    return max(clocks, key=merit)


def _is_day_part(cell: Cell) -> bool:
    return bool(re.fullmatch(r"0([.,]\d+)?|[\d.,]+[eE]-\d+", text_of(cell)))


def settle_clock(
    clock: Clock,
    columns: Columns,
    rows: Callable[[], Iterable[Row]],
    options: ReadingOptions,
    mark: DecimalMark,
) -> Iterator[str]:
    """Decide what the clock's columns leave open, and yield notes on it."""
    for position, column in enumerate(clock):
        if isinstance(column, NumberColumn):
            unit = options.time_unit
            if position:
                unit = "ms" if headings.MILLISECONDS.fullmatch(plain(column.heading)) else "d"
            column.settle(columns.sample(column.index), unit, mark)
            if position:
                column.universal = None
        elif options.date_order or not column.dated:
            column.order = options.date_order or "dmy"
        else:
            column.order, note = find_date_order(_stamps(clock, rows()))
            yield from filter(None, [note])


def _stamps(clock: Clock, rows: Iterable[Row]) -> Iterator[tuple[int, Stamp]]:
    spelled = [column for column in clock if column.kind != "number"]
    for line, cells in rows:
        with suppress(ValueError, IndexError):
            parts = [column.split(cells[column.index]) for column in spelled]
            yield line, Stamp(parts[0].date, parts[-1].seconds)
