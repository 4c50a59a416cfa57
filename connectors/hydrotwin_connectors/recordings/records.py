"""A table's rows as records: a time, and the readings of some signals at it."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import dropwhile
from operator import itemgetter

from hydrotwin_connectors.recordings.columns import Columns, has_digit, is_data
from hydrotwin_connectors.recordings.headings import Names, split_unit, text_of
from hydrotwin_connectors.recordings.numbers import is_number, shown_mark, usual_mark
from hydrotwin_connectors.recordings.options import DecimalMark, ReadingOptions
from hydrotwin_connectors.recordings.readings import BAD, MISSING, SAME, Qualities, Readings
from hydrotwin_connectors.recordings.spool import Record
from hydrotwin_connectors.recordings.tables import Cell, Row, Table
from hydrotwin_connectors.recordings.times import Clock, find_clocks, settle_clock
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.frame import Quality
from hydrotwin_schemas.plant import Plant

_MOST_TAGS_KEPT = 1000
_LATEST = 1e11
Cells = Sequence[Cell]


class Records:
    """Settles what the table leaves open, reading ahead where it must, and then reads it."""

    def __init__(
        self,
        table: Table,
        columns: Columns,
        names: Names,
        signals: Sequence[str],
        plant: Plant | None,
        options: ReadingOptions,
    ) -> None:
        self.table, self._columns, self._names = table, columns, names
        self._clocks = find_clocks(columns, options.time_column)
        self._readings = Readings(signals, plant, options.decimal or self._find_mark())
        self._notes = [
            note
            for clock, _ in self._clocks
            for note in settle_clock(clock, columns, self._rows, options, self._readings.mark)
        ]
        self._qualities = {
            column: Qualities(columns.headings[column], self._cells([column]), options.good_quality)
            for column in set(columns.qualities.values())
        }
        self._signals = [[signal] for signal in range(len(signals))]
        if columns.tag is None:
            self._signals = [
                [signal for signal, column in columns.signals.items() if column in timed]
                for _, timed in self._clocks
            ]
        self.groups = [
            [*own, *(len(signals) + signal for signal in own if self._quality(signal) is not None)]
            for own in self._signals
        ]
        """What each kind of record holds: signals' readings, and then, numbered on from the last
        signal, a 1 for each whose quality says that it is held."""
        self.names_found = [] if columns.tag is not None else list(columns.headings)
        self._skipped: Counter[str] = Counter()
        self._first_skipped: dict[str, int] = {}
        self._untimed: int | None = None
        self._started = False
        self._latest: dict[int, float] = {}
        self._last_cell: tuple[object, float] = (None, 0.0)
        self._spellings: dict[int, tuple[int, str]] = {}

    @property
    def dated(self) -> bool:
        return self._clocks[0][0][0].dated

    @property
    def local(self) -> bool:
        """Whether the times are those of a wall clock. Known once the rows have been read."""
        return self.dated and not any(column.universal for column in self._clocks[0][0])

    def notes(self) -> list[str]:
        skipped = [
            f"{count:,} row(s) left out, the first at line {self._first_skipped[why]}: {why}."
            for why, count in self._skipped.items()
        ]
        unknown = [note for column in self._qualities.values() for note in column.notes()]
        return [*dict.fromkeys(self._notes), *self._readings.notes(), *unknown[:3], *skipped]

    def __iter__(self) -> Iterator[Record]:
        columns = self._columns
        readers = [self._long_reader()] if columns.tag is not None else self._wide_readers()
        width, line = len(columns.headings), 0
        try:
            for line, cells in self._rows():
                if len(cells) != width and not (cells := self._fit(line, cells)):
                    continue
                for read in readers:
                    yield from read(line, cells)
        except InputError as error:
            error.line = error.line or line
            raise
        if self._untimed is not None:
            self._skip(self._untimed, "no time is given")

    def _rows(self) -> Iterator[Row]:
        with closing(self.table.rows()) as rows:
            yield from dropwhile(lambda row: row[0] <= self._columns.line, rows)

    def _cells(self, columns: Sequence[int], rows: Iterable[Row] | None = None) -> Iterator[Cell]:
        for _, cells in self._rows() if rows is None else rows:
            yield from (cells[column] for column in columns if column < len(cells))

    def _find_mark(self) -> DecimalMark:
        values, head = self._columns.values, self._columns.below
        times = [c.index for clock, _ in self._clocks for c in clock if c.kind == "number"]
        if mark := shown_mark(self._cells(values, head)) or shown_mark(self._cells(times, head)):
            return mark
        if self.table.delimiter is None and not any(
            isinstance(cell, str) and "," in cell for cell in self._cells(values, head)
        ):
            return "point"
        shown = shown_mark(self._cells(values))
        return shown or usual_mark(self._cells(values), self.table.delimiter)

    def _fit(self, line: int, cells: Cells) -> Cells:
        """A row that is not as wide as the header, made so; or nothing if it is to be left out."""
        width = len(self._columns.headings)
        if len(cells) < width:
            if line == self.table.cut_line and is_data(cells) and self._started:
                self._skip(line, "the file ends in the middle of it")
                return ()
            return [*cells, *[""] * (width - len(cells))]
        # A note beside the table does no harm, but a further number means that cells have shifted.
        if self.table.delimiter and any(map(is_number, cells[width:])) and is_data(cells):
            hint = "; numbers with a decimal comma need quotes" * (self.table.delimiter == ",")
            raise InputError(f"has {len(cells)} cells, but the header has {width}{hint}")
        return cells[:width]

    def _wide_readers(self) -> list[Callable[[int, Cells], list[Record]]]:
        return [self._wide_reader(group, clock) for group, (clock, _) in enumerate(self._clocks)]

    def _wide_reader(self, group: int, clock: Clock) -> Callable[[int, Cells], list[Record]]:
        columns, readings = self._columns, self._readings
        signals = self._signals[group]
        places = [columns.signals[signal] for signal in signals]
        units = [
            readings.stated(signal, self._heading_unit(place), columns.subheadings(place))
            for signal, place in zip(signals, places, strict=True)
        ]
        checked = [
            (position, quality, self._qualities[quality])
            for position, signal in enumerate(signals)
            if (quality := self._quality(signal)) is not None
        ]
        plain_numbers = readings.mark == "point" and all(unit == SAME for unit in units)

        def read(line: int, cells: Cells) -> list[Record]:
            own = [cells[place] for place in places]
            t = self._time(clock, group, line, cells, own)
            if t is None:
                return []
            try:
                values = list(map(float, own)) if plain_numbers else None
            except ValueError:
                values = None
            values = values or list(map(readings.read, own, signals, units))
            for position, quality, qualities in checked:
                _apply(qualities.judge(cells[quality]), values, position)
            return [(t, group, line, values)]

        return read

    def _quality(self, signal: int) -> int | None:
        columns = self._columns
        return columns.qualities.get(columns.signals.get(signal, columns.value))

    def _heading_unit(self, column: int) -> str:
        heading = self._columns.headings[column]
        return "" if heading in self._names.written else split_unit(heading)[1]

    def _long_reader(self) -> Callable[[int, Cells], list[Record]]:
        columns, readings, clock = self._columns, self._readings, self._clocks[0][0]
        pick = itemgetter(columns.tag, columns.value)
        quality = columns.qualities.get(columns.value)
        tags: dict[Cell, tuple[Sequence[int], str]] = {}

        def read(line: int, cells: Cells) -> list[Record]:
            tag, cell = pick(cells)
            if (known := tags.get(tag)) is None:
                known = self._find_tag(text_of(tag))
                if known[0] or len(tags) < _MOST_TAGS_KEPT:
                    tags[tag] = known
                    self.names_found.append(text_of(tag))
            signals, unit = known
            if columns.unit is not None:
                unit = text_of(cells[columns.unit]) or unit
            records: list[Record] = []
            for signal in signals:
                if (t := self._time(clock, signal, line, cells, [cell])) is not None:
                    stated = readings.stated(signal, unit) if unit else SAME
                    values = [readings.read(cell, signal, stated)]
                    if quality is not None:
                        _apply(self._qualities[quality].judge(cells[quality]), values, 0)
                    records.append((t, signal, line, values))
            return records

        return read

    def _find_tag(self, tag: str) -> tuple[Sequence[int], str]:
        """The signals of a tag, and the unit in its name."""
        signals, steps = self._names.find(tag)
        for signal in signals:
            known_steps, known = self._spellings.setdefault(signal, (steps, tag))
            if max(steps, known_steps) > 1 and known.casefold() != tag.casefold():
                raise InputError(
                    f"the tags '{known}' and '{tag}' are both named as "
                    f"'{self._names.written[signal]}'; rename one, or choose with --column"
                )
        return signals, split_unit(tag)[1] if steps else ""

    def _time(self, clock: Clock, group: int, line: int, cells: Cells, own: Cells) -> float | None:
        """A row's time, or None if it is a row of units, sums or remarks."""
        first = clock[0]
        try:
            cell = cells[first.index]
            if (first, cell) != self._last_cell[0]:
                self._last_cell = (first, cell), first.read(cell)
            t = self._last_cell[1]
            for column in clock[1:]:
                t += column.read(cells[column.index])
        except InputError:
            raise
        except ValueError:
            self._pass_over(line, [cells[column.index] for column in clock], own)
            return None
        if not abs(t) < _LATEST:
            raise InputError(f"the time {text_of(cell)} is out of range; give its --time-unit")
        if self._untimed is not None:
            raise InputError("has readings but no time", line=self._untimed)
        self._started = True
        if first.cycle:
            before = self._latest.get(group, self._latest.setdefault(-1, t))
            t = self._latest[group] = t + first.cycle * round((before - t) / first.cycle)
        return round(t, 6)

    def _pass_over(self, line: int, time: Cells, own: Cells) -> None:
        if not any(map(is_number, own)):
            return
        text = " ".join(map(text_of, time)).strip()
        if any(map(has_digit, time)) and not text.startswith("#"):
            raise InputError(f"'{text[:60]}' is not a time like those of the other rows")
        if text:
            self._skip(line, "a text stands in place of the time")
        elif self._started:  # a sum under the table, unless more rows follow
            self._untimed = self._untimed or line
        else:
            self._skip(line, "no time is given")

    def _skip(self, line: int, why: str) -> None:
        self._skipped[why] += 1
        self._first_skipped.setdefault(why, line)


def _apply(quality: Quality, values: list[float], position: int) -> None:
    if quality is Quality.BAD:
        values[position] = BAD
    values.append(1.0 if quality is Quality.HELD else MISSING)
