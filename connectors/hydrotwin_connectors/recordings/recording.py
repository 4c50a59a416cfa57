"""A recording's rows as frames in rising time."""

import csv
import gzip
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from hydrotwin_connectors.recordings.options import ReadingOptions
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.plant import Plant


class Recording:
    """Reads and checks the whole file when made, and can then be iterated any number of times."""

    def __init__(
        self,
        path: str | Path,
        signals: Plant | Sequence[str],
        options: ReadingOptions | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        self.path = Path(path)
        self.signals = list(signals.signals if isinstance(signals, Plant) else signals)
        self.notes: list[str] = []
        with (gzip.open if self.path.suffix == ".gz" else open)(self.path, "rt") as file:
            header, *rows = csv.reader(file)
        try:
            self._rows = np.array(rows, dtype=float)
        except ValueError as error:
            raise InputError(str(error), file=str(path)) from None
        self.missing = [name for name in self.signals if name not in header]
        self._columns = [header.index(name) if name in header else -1 for name in self.signals]
        self._rows = np.column_stack([self._rows, np.full(len(rows), np.nan)])
        self.start, self.end = float(self._rows[0, 0]), float(self._rows[-1, 0])
        self.period = float(np.median(np.diff(self._rows[:, 0])))
        self.dated = False

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Frame]:
        for row in self._rows:
            yield Frame.of(float(row[0]), row[self._columns])
