"""Series over any range of time, in a bounded number of points and with their peaks."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrotwin_connectors.stores.columns import Selection, StoredLayout
from hydrotwin_connectors.stores.database import Session
from hydrotwin_connectors.stores.mixing import Mixer, Wanted, check_known
from hydrotwin_connectors.stores.rollups import Buckets, bucket_start, concatenate, merge
from hydrotwin_connectors.stores.rows import Span, read_frames, read_rollups
from hydrotwin_connectors.stores.runs import StoredRun, open_rows, runs_between
from hydrotwin_connectors.stores.tables import (
    EARLIEST,
    ESTIMATES,
    EVENT_ESTIMATES,
    LEVELS,
    SECOND,
    SIGNALS,
    Micros,
)

if TYPE_CHECKING:
    from hydrotwin_connectors.stores.store import Store

FRAMES = -1
"""The level below the finest roll-ups."""
# How many rows a level may have in the range, for it to be the one that is read.
_ROWS_PER_POINT, _LEAST_ROWS, _MOST_ROWS = 4, 7000, 30_000


class Series(NamedTuple):
    """In SI, with NaN where there was no value."""

    mean: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]
    """For head, pressure and stress this includes the peaks between frames, as does `low`."""
    std: NDArray[np.float64]


@dataclass(frozen=True)
class History:
    t: NDArray[np.float64]
    """When each point begins."""
    resolution: float | None
    """The seconds that a point covers, at most; None where each is one frame."""
    tracking: NDArray[np.float64]
    """The share of each point's frames in which the twin's status was `tracking`."""
    probes: dict[str, Series]
    signals: dict[str, Series]
    expected: dict[str, Series]
    """What the twin predicted for each of the signals."""


def read_history(
    session: Session,
    layout_of: Callable[[int], StoredLayout],
    plant: str,
    probes: Sequence[str],
    signals: Sequence[str],
    start: Micros,
    end: Micros,
    points: int,
) -> History:
    wanted: list[Wanted] = [("estimate", probe) for probe in probes]
    wanted += [("expected", signal) for signal in signals]
    wanted += [("signal", signal) for signal in signals]
    parts, width = _read(session, layout_of, plant, wanted, start, end, points=points)
    rows, width = _thin(parts, len(wanted), width, points)
    found = {
        key: Series(rows.mean[:, i], rows.low[:, i], rows.high[:, i], rows.std[:, i])
        for i, key in enumerate(wanted)
    }
    return History(
        t=rows.t / SECOND,
        resolution=width / SECOND or None,
        tracking=rows.tracking / rows.frames,
        probes={name: found["estimate", name] for name in probes},
        signals={name: found["signal", name] for name in signals},
        expected={name: found["expected", name] for name in signals},
    )


def read_level(
    store: "Store", plant: str, wanted: list[Wanted], level: int, start: int, end: int
) -> Iterator[Buckets]:
    """All that is kept of one level, in portions that each have a transaction of their own."""
    window = 600 * SECOND if level == FRAMES else 3600 * LEVELS[level].width
    while start <= end:
        with store.transaction() as session:
            if not (runs := runs_between(session, plant, Micros(start), Micros(end))):
                return
            start = max(start, runs[0].first_t)
            stop = min(start - start % window + window, end + 1)
            layouts = partial(store.layout, session)
            parts, _ = _read(session, layouts, plant, wanted, start, stop - 1, only=level)
        if parts:
            yield _in_order(parts)
        start = stop


def _read(
    session: Session,
    layout_of: Callable[[int], StoredLayout],
    plant: str,
    wanted: list[Wanted],
    start: int,
    end: int,
    points: int = 1,
    only: int | None = None,
) -> tuple[list[Buckets], int]:
    """Rows of the levels that suit `points`, or of `only` one, and the width of the coarsest."""
    runs = runs_between(session, plant, Micros(start), Micros(end))
    layouts = {run.layout: layout_of(run.layout) for run in runs}
    check_known(session, layout_of, plant, list(layouts.values()), wanted)
    level = _level(runs, start, end, points) if only is None else only
    horizons = {row[0]: row[1] for row in session.execute("SELECT name, t FROM horizons")}
    parts: list[Buckets] = []
    width = 0
    for layout_id, layout in layouts.items():
        mixer = Mixer(layout, wanted)
        own = [run for run in runs if run.layout == layout_id]
        reader = _Reader(session, own, mixer.selection, horizons)
        parts += map(mixer.mix, reader.read(level, start, end + 1, fall_back=only is None))
        width = max(width, reader.width)
    return parts, width


def _level(runs: list[StoredRun], start: int, end: int, points: int) -> int:
    """The finest level that does not have too many rows."""
    covered = [min(end, run.last_t) - max(start, run.first_t) for run in runs]
    rates = [run.frames / max(1, run.last_t - run.first_t) for run in runs]
    most = max(_LEAST_ROWS, points, min(_ROWS_PER_POINT * points, _MOST_ROWS))
    if sum(span * rate for span, rate in zip(covered, rates, strict=True)) <= most:
        return FRAMES
    fitting = (i for i, level in enumerate(LEVELS) if sum(covered) / level.width <= most)
    return next(fitting, len(LEVELS) - 1)


class _Reader:
    """Reads one level, a coarser one where that has expired, and finer ones for open buckets."""

    def __init__(
        self,
        session: Session,
        runs: list[StoredRun],
        selection: Selection,
        horizons: dict[str, int],
    ) -> None:
        self._session, self._runs, self._selection = session, runs, selection
        self._ids = [run.run for run in runs]
        self._horizons = horizons
        self.width = 0
        """Of the coarsest level that had rows."""

    def read(self, level: int, start: int, stop: int, fall_back: bool = True) -> list[Buckets]:
        horizon = self._horizon(level)
        parts = []
        if start < horizon and level + 1 < len(LEVELS):
            expired = Span(self._ids, start, min(stop, horizon))
            if fall_back:
                parts = self.read(level + 1, expired.start, expired.stop)
            if level == FRAMES:
                parts = self._with_event_frames(parts, expired)
        if stop > horizon:
            parts += self._kept(level, max(start, horizon), stop)
        return parts

    def _horizon(self, level: int) -> int:
        """Retention has removed the level's rows before this time, which is a whole hour."""
        tables = [ESTIMATES if level == FRAMES else LEVELS[level].table]
        if level == FRAMES and self._selection.signal_slots:
            tables.append(SIGNALS)
        return max(self._horizons.get(table.name, EARLIEST) for table in tables)

    def _kept(self, level: int, start: int, stop: int) -> list[Buckets]:
        session, selection = self._session, self._selection
        if level == FRAMES:
            return read_frames(session, Span(self._ids, start, stop), selection)
        start = bucket_start(start, LEVELS[level])
        parts = read_rollups(session, LEVELS[level], Span(self._ids, start, stop), selection)
        for run in self._runs:
            begun = bucket_start(run.last_t, LEVELS[level])
            if not run.sealed and start <= begun < stop:
                for finer in range(level + 1):
                    for rows in open_rows(session, run.run, run.last_t, finer, selection):
                        parts.append(rows._replace(t=np.full_like(rows.t, begun)))
        if parts:
            self.width = max(self.width, LEVELS[level].width)
        return parts

    def _with_event_frames(self, coarse: list[Buckets], span: Span) -> list[Buckets]:
        """An event's own frames take the place of the buckets that they fill."""
        found = read_frames(self._session, span, self._selection, of_events=True)
        if not found or not coarse:
            return found or coarse
        frames, rows = found[0], _in_order(coarse)
        # The first bucket may begin before the range, and the last end after it.
        reach = Span(span.runs, int(rows.t[0]), int(rows.t[-1]) + self.width)
        times = self._session.select(["t"], *reach.of(EVENT_ESTIMATES))
        owners = np.searchsorted(rows.t, [row[0] for row in times], "right") - 1
        rest = rows.rows(np.bincount(owners, minlength=len(rows.t)) < rows.frames)
        if len(rest.t) == 0:
            self.width = 0
        return [frames, rest]


def _in_order(parts: list[Buckets]) -> Buckets:
    """One row for each time. A bucket in which one run followed another is stored in parts."""
    rows = concatenate(parts)
    rows = rows.rows(np.argsort(rows.t, kind="stable"))
    return merge(rows, rows.t)


def _thin(parts: list[Buckets], series: int, width: int, points: int) -> tuple[Buckets, int]:
    """All rows in the order of time, merged into at most `points`, and the time that one covers."""
    if not parts:
        times, values = np.zeros(0, np.int64), np.zeros((0, series))
        return Buckets(times, times, times, values, values, values, values, values), 0
    rows = _in_order(parts)
    if len(rows.t) <= points:
        return rows, width
    span = int(rows.t[-1] - rows.t[0])
    if points == 1:
        return merge(rows, np.zeros_like(rows.t)), span + width
    # Steps count from a fixed time, so that a plot that moves on keeps its shape.
    step = math.ceil(span / (points - 1) / 1000) * 1000
    return merge(rows, rows.t // step), max(step, width)
