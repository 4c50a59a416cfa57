"""A recording's rows as frames in rising time."""

import sqlite3
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

import numpy as np

from hydrotwin_connectors.recordings.clock_changes import spell, to_universal
from hydrotwin_connectors.recordings.columns import (
    HEAD_ROWS,
    Columns,
    find_columns,
    no_signal,
    not_found,
)
from hydrotwin_connectors.recordings.headings import Names
from hydrotwin_connectors.recordings.options import ReadingOptions
from hydrotwin_connectors.recordings.readings import BAD, MISSING
from hydrotwin_connectors.recordings.records import Records
from hydrotwin_connectors.recordings.spool import Record, Spool
from hydrotwin_connectors.recordings.tables import Table, open_tables
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.frame import Frame, Quality
from hydrotwin_schemas.plant import Plant

Progress = Callable[[float], None]

_BATCH = 256
_MOST_HEAD_CELLS = 500_000
_MOST_JITTER = 0.05
_MOST_STEPS_COUNTED = 10_000


class Recording:
    """Reads and checks the whole file when made, and can then be iterated any number of times.

    So a fault in the last line is reported before any work is spent on the first. The readings
    wait in a temporary file. With a plant, and not just signal ids, stated units are converted.
    """

    start: float
    end: float
    period: float
    """The median step from frame to frame; 1 s if there is only one."""
    dated: bool
    """Whether times are Unix seconds."""
    missing: list[str]
    """The signals without a single good reading."""
    notes: list[str]
    """What the user should know about how the file was read, in sentences."""

    def __init__(
        self,
        path: str | Path,
        signals: Plant | Sequence[str],
        options: ReadingOptions | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.path = Path(path)
        plant = signals if isinstance(signals, Plant) else None
        self.signals = list(signals.signals if isinstance(signals, Plant) else signals)
        if plant is not None and not self.signals:
            raise plant.error(("signals",), "the plant has no signals to read from a recording")
        try:
            self._load(plant, options or ReadingOptions(), progress or (lambda fraction: None))
        except InputError as error:
            raise InputError(error.cause, file=str(path), line=error.line) from None
        except OSError as error:
            raise InputError(error.strerror or str(error), file=str(path)) from None
        except sqlite3.OperationalError as error:
            cause = f"cannot be sorted in the temporary folder ({error}); TMPDIR chooses another"
            raise InputError(cause, file=str(path)) from None

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Frame]:
        rows = self._rows()
        while batch := list(islice(rows, _BATCH)):
            times, readings = zip(*batch, strict=True)
            values, held = np.hsplit(np.array(readings), [len(self.signals)])
            quality = np.isfinite(values).astype(np.uint8)
            if held.size:
                quality[np.isfinite(values + held)] = Quality.HELD
            bad = np.isinf(values)
            quality[bad], values[bad] = Quality.BAD, np.nan
            yield from map(Frame, times, np.ascontiguousarray(values), quality)

    def _load(self, plant: Plant | None, options: ReadingOptions, progress: Progress) -> None:
        names = Names(self.signals, options.columns)
        table, columns = _choose_table(open_tables(self.path, options, names.written), names)
        records = Records(table, columns, names, self.signals, plant, options)
        self._spool = Spool(records.groups, _reporting(records, progress))
        if self._spool.one("SELECT t FROM records") is None:
            if columns.tag is not None and records.names_found:
                raise no_signal("tag", names, records.names_found)
            raise InputError("has a header but no rows", line=columns.line)
        self.dated, self.notes = records.dated, records.notes()
        if records.local:
            self.notes += to_universal(self._spool, options.zone())
        self._jitter = self._find_jitter()
        self._survey()
        self._check_signals(names, records.names_found, options)
        progress(1.0)

    def _find_jitter(self) -> float:
        """Tags that are logged together get stamps a little apart, and still make one frame."""
        if len(self._spool.groups) == 1:
            return 0.0
        steps = "SELECT (max(t) - min(t)) / (count(*) - 1) AS step FROM records GROUP BY part"
        fastest = self._spool.one(f"SELECT min(step) FROM ({steps}) WHERE step > 0")
        return float(min(0.1 * (fastest or 1.0), _MOST_JITTER))

    def _rows(self, clashes: list[int] | None = None) -> Iterator[tuple[float, list[float]]]:
        """Records joined into rows. `clashes` gets how many contradict another, and a line."""
        groups, count = self._spool.groups, len(self.signals)
        empty = [MISSING] * (count if max(map(max, groups)) < count else 2 * count)
        seen = [-np.inf] * len(groups)
        start, row = -np.inf, empty
        for t, group, line, readings in self._spool:
            if t > start + self._jitter or start <= seen[group] < t:
                if row is not empty:
                    yield start, row
                start, row = t, empty.copy()
            clash = False
            for signal, reading in zip(groups[group], readings, strict=False):
                known = row[signal]
                if known != known or abs(reading) < BAD:
                    clash = clash or (abs(known) < BAD and known != reading)
                    row[signal] = reading
            seen[group] = t
            if clash and clashes is not None:
                clashes[:] = (clashes[0] + 1, clashes[1]) if clashes else (1, line)
        yield start, row

    def _survey(self) -> None:
        clashes: list[int] = []
        steps: Counter[float] = Counter()
        unread, gap = set(range(len(self.signals))), (0.0, 0.0)
        self._count = 0
        for t, row in self._rows(clashes):
            if self._count:
                step = t - self.end
                gap = max(gap, (step, self.end))
                if len(steps) < _MOST_STEPS_COUNTED:
                    steps[round(step, 6)] += 1
            else:
                self.start = t
            self.end = t
            self._count += 1
            if unread:
                unread = {signal for signal in unread if not abs(row[signal]) < BAD}
        self.period = _median(steps) if steps else 1.0
        self.missing = [self.signals[signal] for signal in sorted(unread)]
        if clashes:
            self._judge_clashes(*clashes)
        if gap[0] > max(60.0, 20 * self.period):
            after = spell(gap[1]) if self.dated else f"{gap[1]:g} s"
            self.notes.append(f"The longest gap lasts {gap[0]:,.0f} s, after {after}.")

    def _judge_clashes(self, count: int, line: int) -> None:
        if count > max(2, 0.1 * self._spool.one("SELECT count(*) FROM records")):
            raise InputError(
                f"this row and {count - 1:,} more repeat a time with other readings. If the time "
                "stamps have lost their seconds or decimals, export them in full or name a finer "
                "--time-column; if the clock was set back, give --timezone",
                line=line,
            )
        self.notes.append(
            f"{count:,} row(s) repeat a time with other readings, the first at line {line}; "
            "the later row counts."
        )

    def _check_signals(self, names: Names, found: list[str], options: ReadingOptions) -> None:
        if len(self.missing) == len(self.signals):
            raise InputError(" ".join(["holds no good reading of any signal.", *self.notes]))
        named = {self.signals[signal] for name in found for signal in names.find(name)[0]}
        unused = [name for name in found if not names.find(name)[0]]
        for signal in self.missing:
            if signal in options.columns and signal not in named:
                raise not_found(options.columns[signal], "--column", found)
            if signal not in named and (near := get_close_matches(signal, unused, 1, 0.75)):
                self.notes.append(
                    f"If '{near[0]}' is {signal}, give --column '{signal}={near[0]}'."
                )
        if self.missing:
            self.notes.append(f"There is no good reading of {', '.join(self.missing)}.")


def _choose_table(tables: list[Table], names: Names) -> tuple[Table, Columns]:
    found, errors = [], []
    for table in tables:
        head, cells = [], 0
        with closing(table.rows()) as rows:
            for row in islice(rows, HEAD_ROWS):
                head.append(row)
                if (cells := cells + len(row[1])) > _MOST_HEAD_CELLS:
                    break
        try:
            found.append((table, find_columns(head, names)))
        except InputError as error:
            errors.append((cells, error))
    if not found:
        raise max(errors, key=lambda error: error[0])[1]
    # A sheet that only lists or sums up the signals has no rows of readings.
    filled = [pair for pair in found if any(map(pair[1].sample, pair[1].others))] or found[:1]
    if len(filled) > 1:
        sheets = ", ".join(f"'{table.sheet}'" for table, _ in filled)
        raise InputError(f"the sheets {sheets} all hold readings; choose one with --sheet")
    return filled[0]


def _reporting(records: Records, progress: Progress) -> Iterator[Record]:
    for count, record in enumerate(records):
        if not count % 4096:
            progress(0.9 * records.table.fraction)
        yield record


def _median(counts: Counter[float]) -> float:
    steps = sorted(counts)
    below = np.cumsum([counts[step] for step in steps])
    return steps[int(np.searchsorted(below, below[-1] / 2))]
