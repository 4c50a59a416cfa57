"""Series over any range of time, in a bounded number of points and with their peaks."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrotwin_connectors.stores.columns import Selection, SeriesKind, StoredLayout
from hydrotwin_connectors.stores.database import Session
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
from hydrotwin_schemas.errors import InputError, suggest
from hydrotwin_schemas.layout import Recipe

Wanted = tuple[SeriesKind, str]
FRAMES = -1
"""The level below the finest roll-ups."""
# A level is read if it has no more rows than this for each point, or than the least in all.
_ROWS_PER_POINT, _LEAST_ROWS = 4, 7000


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
    runs = runs_between(session, plant, start, end)
    layouts = {run.layout: layout_of(run.layout) for run in runs}
    check_known(session, layout_of, plant, list(layouts.values()), wanted)
    level = _level(runs, start, end, points)
    horizons = {row[0]: row[1] for row in session.execute("SELECT name, t FROM horizons")}
    parts, width = [], 0
    for layout_id, layout in layouts.items():
        mixer = Mixer(layout, wanted)
        own = [run for run in runs if run.layout == layout_id]
        reader = _Reader(session, own, mixer.selection, horizons)
        parts += [mixer.mix(part) for part in reader.read(level, start, end + 1)]
        width = max(width, reader.width)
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


def _recipe(layout: StoredLayout, kind: SeriesKind, name: str) -> Recipe | None:
    """By the plant file of that time. None for what the plant then did not have."""
    if (kind, name) in layout.places:
        return Recipe((name,), (1.0,))
    if kind == "estimate" and layout.model:
        with suppress(InputError):
            recipe = layout.model.recipe(name)
            if all((kind, column) in layout.places for column in recipe.columns):
                return recipe
    return None


def check_known(
    session: Session,
    layout_of: Callable[[int], StoredLayout],
    plant: str,
    likely: list[StoredLayout],
    wanted: list[Wanted],
) -> None:
    """Refuse a name that the plant has never had."""
    unknown = [key for key in wanted if not any(_recipe(layout, *key) for layout in likely)]
    if not unknown:
        return
    sql = "SELECT layout FROM runs WHERE plant = ? GROUP BY layout ORDER BY max(token) DESC"
    ids = [row[0] for row in session.execute(sql, plant)]
    for kind, name in unknown:
        if ids and not any(_recipe(layout_of(i), kind, name) for i in ids):
            latest = layout_of(ids[0])
            if kind == "estimate" and latest.model:
                latest.model.recipe(name)
            what = "estimate" if kind == "estimate" else "signal"
            hint = suggest(name, latest.names(kind))
            raise InputError(f"{plant} has no stored {what} '{name[:200]}'; {hint}")


class Mixer:
    """Turns one layout's columns into the series that were asked for."""

    def __init__(self, layout: StoredLayout, wanted: Sequence[Wanted]) -> None:
        self._recipes = [(kind, _recipe(layout, kind, name)) for kind, name in wanted]
        needed = {(kind, name) for kind, r in self._recipes if r for name in r.columns}
        slots = sorted(layout.places[key] for key in needed)
        self.selection = Selection(tuple(layout.columns[slot] for slot in slots))
        self._index = {(c.kind, c.name): i for i, c in enumerate(self.selection.columns)}

    def mix(self, rows: Buckets) -> Buckets:
        shape = len(rows.t), len(self._recipes)
        low, mean, high, std = (np.full(shape, np.nan) for _ in range(4))
        counts = np.zeros(shape, np.int64)
        for i, (kind, recipe) in enumerate(self._recipes):
            if recipe is None:
                continue
            used, weights = [self._index[kind, name] for name in recipe.columns], recipe.weights
            for mixed, stored in ((low, rows.low), (mean, rows.mean), (high, rows.high)):
                mixed[:, i] = (stored[:, used] * weights).sum(axis=1) + recipe.offset
            std[:, i] = (rows.std[:, used] * weights).sum(axis=1)
            counts[:, i] = rows.counts[:, used].min(axis=1)
        return Buckets(rows.t, rows.frames, rows.tracking, low, mean, high, std, counts)


def _level(runs: list[StoredRun], start: int, end: int, points: int) -> int:
    """The finest level that does not have too many rows."""
    covered = [min(end, run.last_t) - max(start, run.first_t) for run in runs]
    rates = [run.frames / max(1, run.last_t - run.first_t) for run in runs]
    most = max(_LEAST_ROWS, _ROWS_PER_POINT * points)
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

    def read(self, level: int, start: int, stop: int) -> list[Buckets]:
        horizon = self._horizon(level)
        parts = []
        if start < horizon and level + 1 < len(LEVELS):
            expired = Span(self._ids, start, min(stop, horizon))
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
        frames, rows = found[0], concatenate(coarse)
        rows = rows.rows(np.argsort(rows.t))
        rows = merge(rows, rows.t)
        # The first bucket may begin before the range, and the last end after it.
        reach = Span(span.runs, int(rows.t[0]), int(rows.t[-1]) + self.width)
        times = self._session.select(["t"], *reach.of(EVENT_ESTIMATES))
        owners = np.searchsorted(rows.t, [row[0] for row in times], "right") - 1
        rest = rows.rows(np.bincount(owners, minlength=len(rows.t)) < rows.frames)
        if len(rest.t) == 0:
            self.width = 0
        return [frames, rest]


def _thin(parts: list[Buckets], series: int, width: int, points: int) -> tuple[Buckets, int]:
    """All rows in the order of time, merged into at most `points`, and the time that one covers."""
    if not parts:
        times, values = np.zeros(0, np.int64), np.zeros((0, series))
        return Buckets(times, times, times, values, values, values, values, values), 0
    rows = concatenate(parts)
    rows = rows.rows(np.argsort(rows.t, kind="stable"))
    rows = merge(rows, rows.t)
    if len(rows.t) <= points:
        return rows, width
    span = int(rows.t[-1] - rows.t[0])
    if points == 1:
        return merge(rows, np.zeros_like(rows.t)), span + width
    # Steps count from a fixed time, so that a plot that moves on keeps its shape.
    step = math.ceil(span / (points - 1) / 1000) * 1000
    return merge(rows, rows.t // step), max(step, width)
