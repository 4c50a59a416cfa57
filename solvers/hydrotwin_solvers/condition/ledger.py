"""Totals by day, month and operating mode.

Each minute is booked to one mode, and waits a minute for it: only then is it known whether its
unloading ended in a stop.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from datetime import date
from typing import get_args

import numpy as np

from hydrotwin_schemas.condition_units import Mode
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Saved

MODES: tuple[Mode, ...] = get_args(Mode)
_DAYS_KEPT = 100
_MONTHS_KEPT = 240

Figures = dict[str, float]
"""In SI: seconds, running, damage, starts, stops, trips, reversals, strokes, energy, sediment,
particle_load (h·g/l), and a unit's share of the pipes' cost, waterway_cost."""
Rows = dict[tuple[int, str, Mode], Figures]
"""By the ordinal of the period's first day, element and mode."""


def graver(first: Mode, second: Mode) -> Mode:
    return max(first, second, key=MODES.index)


@dataclass
class Minute:
    start: float
    end: float
    day: int
    seconds: float = 0.0
    figures: dict[str, Figures] = field(default_factory=dict)
    modes: dict[str, Mode] = field(default_factory=dict)
    """By unit."""
    unloading: dict[str, float] = field(default_factory=dict)
    """By how much of its rated flow each unit's flow fell."""

    def add(self, element: str, **figures: float) -> None:
        _add(self.figures.setdefault(element, {}), figures)

    def was(self, unit: str, mode: Mode) -> None:
        self.modes[unit] = graver(self.modes.get(unit, mode), mode)

    @property
    def mode(self) -> Mode:
        """The plant's."""
        modes = set(self.modes.values())
        if "pumping" in modes and modes & {"generating", "regulating"}:
            modes.add("short_circuit")
        return max(modes, key=MODES.index, default="standstill")


class Ledger:
    def __init__(self, plant: Plant) -> None:
        self._prices = {
            name: fatigue.replacement_cost
            for name, part in plant.elements.items()
            if (fatigue := getattr(part, "fatigue", None)) and fatigue.replacement_cost
        }
        self._tables: dict[str, Rows] = {"day": {}, "month": {}, "mode": {}}
        self._open: list[Minute] = []

    @property
    def minute(self) -> Minute | None:
        """The running one."""
        return self._open[-1] if self._open else None

    def begin(self, minute: Minute) -> None:
        self._blame_unloading()
        if len(self._open) == 2:
            waiting = self._open.pop(0)
            for by, rows in self._tables.items():
                self._book(rows, by, waiting)
            if waiting.day != self._open[0].day:
                self._forget(waiting.day)
        self._open.append(minute)

    def rows(self, by: str) -> Rows:
        """With the minutes that are still open."""
        self._blame_unloading()
        rows = {key: dict(figures) for key, figures in self._tables[by].items()}
        for minute in self._open:
            self._book(rows, by, minute)
        return rows

    def total(self, element: str, figure: str) -> float:
        booked = (f for (_, name, _), f in self._tables["mode"].items() if name == element)
        unbooked = (
            m.figures[element] | {"seconds": m.seconds} for m in self._open if element in m.figures
        )
        return sum(figures.get(figure, 0.0) for figures in (*booked, *unbooked))

    def since(self, day: date | None, element: str, figure: str) -> float:
        """What came after a day. Where its days are forgotten, a month is shared out evenly."""
        if day is None:
            return 0.0

        def column(by: str) -> Iterator[tuple[int, float]]:
            for (period, name, _), figures in self.rows(by).items():
                if name == element:
                    yield period, figures.get(figure, 0.0)

        after, month = day.toordinal(), day.replace(day=1).toordinal()
        if self.minute is None or self.minute.day - after < _DAYS_KEPT:
            return sum(value for period, value in column("day") if period > after)
        rest = max(1 - day.day / 30.5, 0.0)
        return sum(
            v * (rest if period == month else period > month) for period, v in column("month")
        )

    def save(self) -> Saved:
        tables = {by: _columns(rows) for by, rows in self._tables.items()}
        return {"tables": tables, "open": [asdict(minute) for minute in self._open]}

    def restore(self, saved: Saved) -> None:
        self._tables = {by: _rows(columns) for by, columns in saved["tables"].items()}
        self._open = [Minute(**minute) for minute in saved["open"]]

    def _blame_unloading(self) -> None:
        if len(self._open) == 2:
            before, after = self._open
            for unit, fall in before.unloading.items():
                figures = after.figures.get(unit, {})
                if fall > 0.05 and (figures.get("stops") or figures.get("trips")):
                    before.was(unit, "tripping" if figures.get("trips") else "stopping")

    def _book(self, rows: Rows, by: str, minute: Minute) -> None:
        month = minute.day + 1 - date.fromordinal(minute.day).day
        period, mode = {"day": minute.day, "month": month, "mode": 0}[by], minute.mode
        for name, figures in minute.figures.items():
            row = rows.setdefault((period, name, minute.modes.get(name, mode)), {})
            _add(row, figures)
            _add(row, {"seconds": minute.seconds})
        # The units that set the plant's mode share what it cost the pipes.
        cost = sum(
            p * minute.figures.get(n, {}).get("damage", 0.0) for n, p in self._prices.items()
        )
        if cost:
            running = [unit for unit, own in minute.modes.items() if own != "standstill"]
            units = [unit for unit in running if minute.modes[unit] == mode] or running
            for unit in units:
                _add(rows[period, unit, minute.modes[unit]], {"waterway_cost": cost / len(units)})

    def _forget(self, today: int) -> None:
        for by, days in ("day", _DAYS_KEPT - 1), ("month", 30.5 * _MONTHS_KEPT):
            rows = self._tables[by]
            self._tables[by] = {key: rows[key] for key in rows if today - key[0] < days}


class Baselines:
    """Values that inspections found, each with what had been counted by then."""

    def __init__(self) -> None:
        self.found: dict[str, list[float]] = {}

    def set(self, name: str, value: float, counted: float) -> None:
        self.found[name] = [value, counted]

    def value(self, name: str, initial: float, counted: float) -> float:
        value, then = self.found.get(name, (initial, 0.0))
        return value + counted - then


def _add(totals: Figures, figures: Figures) -> None:
    for key, value in figures.items():
        totals[key] = totals.get(key, 0.0) + float(value)


def _columns(rows: Rows) -> Saved:
    names = sorted({name for figures in rows.values() for name in figures})
    return {
        "period": np.array([key[0] for key in rows], np.int64),
        "element": [key[1] for key in rows],
        "mode": [key[2] for key in rows],
        "figures": {n: np.array([figures.get(n, 0.0) for figures in rows.values()]) for n in names},
    }


def _rows(columns: Saved) -> Rows:
    keys = zip(columns["period"].tolist(), columns["element"], columns["mode"], strict=True)
    figures = columns["figures"].items()
    return {key: {n: float(values[i]) for n, values in figures} for i, key in enumerate(keys)}
