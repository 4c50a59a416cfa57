"""Finds the header among a table's first rows, and what each column below it holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from hydrotwin_connectors.recordings import headings
from hydrotwin_connectors.recordings.headings import Names, plain, split_unit, text_of
from hydrotwin_connectors.recordings.numbers import is_number
from hydrotwin_connectors.recordings.tables import Cell, Row
from hydrotwin_schemas.errors import InputError, suggest

HEAD_ROWS = 1000
"""The header must be among these."""
_MOST_SUBHEADINGS = 10
_NUMBER_OR_TIME = re.compile(r"[-+\d.,eE ]*\d[.,]?|.*\d:\d\d.*|\d+([-/.])\d+\1\d+.*")


@dataclass
class Columns:
    """A wide table has a column for each signal; a long one has a `tag` and a `value` column."""

    line: int
    headings: list[str]
    below: Sequence[Row]
    """The first rows below the header."""
    signals: dict[int, int] = field(default_factory=dict)
    """In a wide table, the column of each signal, by its position."""
    qualities: dict[int, int] = field(default_factory=dict)
    """The quality column of each value column that has one."""
    tag: int | None = None
    value: int = 0
    unit: int | None = None

    @property
    def values(self) -> list[int]:
        return sorted(set(self.signals.values())) if self.tag is None else [self.value]

    @property
    def others(self) -> list[int]:
        taken = {*self.values, *self.qualities.values(), self.tag, self.unit}
        return [column for column in range(len(self.headings)) if column not in taken]

    def sample(self, column: int) -> list[Cell]:
        """The column's first cells that hold a digit."""
        cells = (cells[column] for _, cells in self.below if column < len(cells))
        return [cell for cell in cells if has_digit(cell)]

    def subheadings(self, column: int) -> list[str]:
        """What stands between the heading and the readings: units and descriptions."""
        texts = []
        for _, cells in self.below[:_MOST_SUBHEADINGS]:
            if is_data(cells):
                break
            texts += [text_of(cell) for cell in cells[column : column + 1]]
        return [text for text in texts if text]

    def named(self, words: re.Pattern[str]) -> int | None:
        bare = (plain(split_unit(heading)[0]) for heading in self.headings)
        return next((column for column, text in enumerate(bare) if words.fullmatch(text)), None)


def has_digit(cell: Cell) -> bool:
    return bool(re.search(r"\d", cell)) if isinstance(cell, str) else cell == cell


def _is_numeric(cell: Cell) -> bool:
    return bool(_NUMBER_OR_TIME.fullmatch(text_of(cell)))


def is_data(cells: Sequence[Cell]) -> bool:
    """Whether a row has two cells that are numbers or times, or starts with one."""
    numeric = [_is_numeric(cell) for cell in cells]
    return sum(numeric) > 1 or any(numeric[:1])


def find_columns(head: Sequence[Row], names: Names) -> Columns:
    head = [(line, cells) for line, cells in head if any(map(text_of, cells))]
    if not head:
        raise InputError("is empty")
    wide, long = _find_wide(head, names), _find_long(head, names)
    # Whichever comes first is part of a title.
    if found := [columns for columns in (wide, long) if columns]:
        return max(found, key=lambda columns: columns.line)
    texts = [row for row in head if not is_data(row[1])]
    if not texts:
        raise InputError("has no header row: the columns must be headed by the signals' ids")
    line, cells = max(texts, key=lambda row: len(row[1]))
    raise no_signal("column", names, [text_of(cell) for cell in cells], line)


def no_signal(what: str, names: Names, found: Sequence[str], line: int | None = None) -> InputError:
    def some(texts: Sequence[str]) -> str:
        return ", ".join(text[:40] for text in texts[:8]) + (", …" if len(texts) > 8 else "")

    return InputError(
        f"no {what} is named as a signal: expected {some(names.written)}, but found "
        f"{some(found)}; rename them, or give --column SIGNAL=NAME",
        line=line,
    )


def not_found(name: str, option: str, found: Sequence[str]) -> InputError:
    return InputError(f"has no '{name}', which {option} names; {suggest(name, found)}")


def _at(head: Sequence[Row], index: int) -> Columns:
    line, cells = head[index]
    return Columns(line, [text_of(cell) for cell in cells], head[index + 1 :])


def _find_wide(head: Sequence[Row], names: Names) -> Columns | None:
    best, most, data = None, 0, 0
    for index, (_, cells) in enumerate(head):
        matched = [names.find(text_of(cell))[0] for cell in cells]
        rest = [cell for cell, signals in zip(cells, matched, strict=True) if not signals]
        count = len(cells) - len(rest)
        numeric = is_data(rest) or (count == 1 and any(map(_is_numeric, rest)))
        # A title may list the signals too; the header is the last such row before the readings.
        if count and rest and not numeric and (count > most or (count == most and not data)):
            best, most, data = index, count, 0
        data += numeric
        if most and data > 50:
            break
    if best is None:
        return None
    columns = _at(head, best)
    columns.signals = _signal_columns(columns, names)
    for column in columns.others:
        match = re.fullmatch(r"(.*?)[\W_]*([^\W_]+(?:[ _]?code)?)\W*", columns.headings[column])
        if match and headings.QUALITY.fullmatch(plain(match[2])):
            owners = [columns.signals.get(signal) for signal in names.find(match[1])[0]]
            columns.qualities |= {owner: column for owner in owners if owner is not None}
    _assign_bare_qualities(columns)
    return columns


def _assign_bare_qualities(columns: Columns) -> None:
    """'Quality' after each value is that value's. One such column is the whole row's."""
    bare = [
        c for c in columns.others if re.fullmatch("quality|validity", plain(columns.headings[c]))
    ]
    for value in columns.values:
        if value + 1 in bare or len(bare) == 1:
            columns.qualities.setdefault(value, value + 1 if value + 1 in bare else bare[0])


def _signal_columns(columns: Columns, names: Names) -> dict[int, int]:
    candidates: dict[int, list[tuple[int, int]]] = {}
    for column, heading in enumerate(columns.headings):
        signals, steps = names.find(heading)
        for signal in signals:
            candidates.setdefault(signal, []).append((steps, column))
    for signal, found in candidates.items():
        found.sort()
        (steps, first), *others = found
        for other in (column for rival, column in others if rival == steps):
            raise InputError(
                f"columns {first + 1} and {other + 1} are both named as '{names.written[signal]}'; "
                "rename one, or choose with --column SIGNAL=NAME",
                line=columns.line,
            )
    return {signal: found[0][1] for signal, found in candidates.items()}


def _find_long(head: Sequence[Row], names: Names) -> Columns | None:
    for index, (_, cells) in enumerate(head):
        if len(cells) < 3 or is_data(cells):
            continue
        columns = _at(head, index)
        value, tag = columns.named(headings.VALUE), _tag_column(columns, names)
        if value is None and tag is not None and is_data(columns.below[0][1]):
            value = _only_numbers(columns, tag)
        if tag is None:
            tag = columns.named(headings.TAG)
        if tag is not None and value is not None and all(map(text_of, cells[tag : tag + 1])):
            columns.tag, columns.value, columns.unit = tag, value, columns.named(headings.UNIT)
            if (quality := columns.named(headings.QUALITY)) is not None:
                columns.qualities = {value: quality}
            # A list of settings or tags has rows, but no time in them.
            if not columns.below or any(map(columns.sample, columns.others)):
                return columns
    return None


def _tag_column(columns: Columns, names: Names) -> int | None:
    """The column in which signals are named beside their readings."""
    for _, cells in columns.below[:100]:
        named = [column for column, cell in enumerate(cells) if names.find(text_of(cell))[0]]
        if len(named) == 1 and named[0] < len(columns.headings) and any(map(is_number, cells)):
            return named[0]
    return None


def _only_numbers(columns: Columns, tag: int) -> int | None:
    """The one column of numbers that is not headed as anything else."""
    known = {tag, *map(columns.named, (headings.TIME, headings.DATE, headings.QUALITY))}
    free = [c for c in columns.others if c not in known and any(map(is_number, columns.sample(c)))]
    return free[0] if len(free) == 1 else None
