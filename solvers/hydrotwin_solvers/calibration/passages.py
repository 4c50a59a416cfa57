"""Cuts recordings into passages: stretches over which every driving signal is known."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.frame import Frame, Quality
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.assimilation.scales import sigma
from hydrotwin_solvers.calibration.series import Series, as_it_happened, without_spikes
from hydrotwin_solvers.hydraulics.kernel.records import Vector

MOST_WINDOWS = 6
"""Of all recordings together."""
MOST_PASSAGES = 12
_WINDOW_SECONDS = 1200.0
_WINDOW_FRAMES = 500
_WINDOW_READINGS = 60_000
"""A window lasts so many seconds and frames at least, unless it has these readings before."""
_FEWEST_READINGS = 10
_GAP_STEPS = 5
# What changes slowly enough to be drawn straight across a gap.
_SLOW = {"level", "inflow", "density", "frequency"}
_SLOW_GAP = 3600.0
_OFF_GRID = 0.02
_SHUT_SIGMAS = 3.0


@dataclass(frozen=True)
class Window:
    """Consecutive frames of a recording, as [frame] and [frame, signal]."""

    recording: int
    number: int
    t: Vector
    values: Vector
    quality: NDArray[np.uint8]


@dataclass(frozen=True)
class Passage:
    """Its times count from its start."""

    recording: int
    start: float
    duration: float
    inputs: dict[str, Series]
    """By address, in SI."""
    readings: dict[str, Series]
    """By measuring signal, as read."""


def liveliest(plant: Plant, recordings: Iterable[Iterable[Frame]]) -> list[Window]:
    """The windows that together move every signal most. Those that touch are joined.

    More of the same counts ever less, so one unit's only start is kept among another's many.
    Recordings of any length are read in bounded memory.
    """
    sigmas = np.array([signal.sigma / abs(signal.scale) for signal in plant.signals.values()])
    most = _WINDOW_READINGS // max(sum(bool(s.measures) for s in plant.signals.values()), 3)
    windows = (w for index, frames in enumerate(recordings) for w in _windows(index, frames, most))
    kept, movements = [], []
    for window in windows:
        kept.append(window)
        movements.append(_movement(window) / sigmas)
        if len(kept) > MOST_WINDOWS:
            without = np.log1p(np.sum(movements, axis=0) - movements).sum(axis=1)
            del kept[least := int(np.argmax(without))], movements[least]
    joined: list[Window] = []
    for window in kept:
        last = joined[-1] if joined else None
        if last and (last.recording, last.number + 1) == (window.recording, window.number):
            joined[-1] = Window(
                window.recording,
                window.number,
                np.concatenate([last.t, window.t]),
                np.concatenate([last.values, window.values]),
                np.concatenate([last.quality, window.quality]),
            )
        else:
            joined.append(window)
    return joined


def _windows(recording: int, frames: Iterable[Frame], most: int) -> Iterator[Window]:
    held: list[Frame] = []
    number = 0
    for frame in frames:
        if len(held) >= most or (
            len(held) >= _WINDOW_FRAMES and frame.t - held[0].t > _WINDOW_SECONDS
        ):
            yield Window(recording, number, *map(np.array, zip(*held, strict=True)))
            held, number = [], number + 1
        held.append(frame)
    if held:
        yield Window(recording, number, *map(np.array, zip(*held, strict=True)))


def _movement(window: Window) -> Vector:
    columns = (column[np.isfinite(column)] for column in window.values.T)
    spreads = [np.ptp(np.percentile(column, [1, 99])) if len(column) else 0 for column in columns]
    return np.array(spreads, dtype=float)


def passages_of(plant: Plant, window: Window, ignored: Collection[str]) -> Iterator[Passage]:
    drivers, measured, breaks = {}, {}, []
    for column, (name, signal) in enumerate(plant.signals.items()):
        series = _usable(plant, window, column, name)
        if name in ignored:
            continue
        if signal.measures:
            measured[name] = series
        elif len(series.t):
            drivers[name], gaps = _bridge(plant, window, column, name, series)
            breaks += gaps
        elif plant.address(signal.address).quantity not in _SLOW:
            return
    for start, end in _between(breaks, window.t[0], window.t[-1]):
        inside = {name: series.between(start, end) for name, series in measured.items()}
        readings = {
            name: Series(series.t - start, series.values)
            for name, series in inside.items()
            if len(series.t) >= _FEWEST_READINGS
        }
        if readings:
            inputs = dict(
                _input(plant, name, series, start, end) for name, series in drivers.items()
            )
            yield Passage(window.recording, start, end - start, inputs, readings)


def _usable(plant: Plant, window: Window, column: int, name: str) -> Series:
    signal, values = plant.signals[name], window.values[:, column]
    usable = np.isfinite(values)
    if signal.measures:
        usable &= (window.quality[:, column] == Quality.GOOD) & _on_grid(
            plant, window, name, values
        )
    # An opening that saturates is at its stop, which is still the best that is known of it.
    if signal.range and (signal.measures or not signal.address.endswith(".opening")):
        usable &= (values > signal.range[0]) & (values < signal.range[1])
    series = Series(window.t[usable], values[usable])
    return without_spikes(series, signal.sigma / abs(signal.scale))


def _on_grid(plant: Plant, window: Window, name: str, values: Vector) -> NDArray[np.bool_]:
    """Off the grid, speed hangs on inertia and on the runner, which are not fitted.

    And without a breaker signal the model has a unit on the grid whenever water passes it, so its
    power and torque are comparable only while the readings say the same.
    """
    address, (factor, shift) = plant.address(plant.signals[name].address), plant.conversion(name)
    unit, size = plant.all(Machine).get(address.element), np.abs(values * factor + shift)
    drivers = {signal.drives: driver for driver, signal in plant.signals.items()}
    breaker = drivers.get(f"{address.element}.breaker")
    if unit is not None and address.quantity == "speed":
        near = np.abs(size / unit.rated_speed - 1) < _OFF_GRID
        return np.asarray(near if breaker is None else near & _closed(plant, window, breaker))
    if unit is not None and breaker is None and address.quantity in ("power", "torque"):
        rated = unit.rated_power / (unit.rated_speed if address.quantity == "torque" else 1)
        return np.asarray(size > _OFF_GRID * rated)
    return np.ones(len(values), dtype=bool)


def _closed(plant: Plant, window: Window, breaker: str) -> NDArray[np.bool_]:
    """Between two readings that both say so, or after the last."""
    factor, shift = plant.conversion(breaker)
    states = window.values[:, list(plant.signals).index(breaker)] * factor + shift
    if not (known := np.isfinite(states)).any():
        return known
    return np.asarray(np.interp(window.t, window.t[known], states[known] > 0.5) == 1)


def _bridge(
    plant: Plant, window: Window, column: int, name: str, series: Series
) -> tuple[Series, list[tuple[float, float]]]:
    """A driving signal held across gaps in which it stood still, and the gaps that remain."""
    signal, (t, values) = plant.signals[name], series
    if plant.address(signal.address).quantity in _SLOW:
        long = np.flatnonzero(np.diff(t) > max(_SLOW_GAP, _GAP_STEPS * series.step))
        return series, [(t[i], t[i + 1]) for i in long]
    frame_step = float(np.median(np.diff(window.t))) if len(window.t) > 1 else 0.0
    step = series.step if len(t) > _FEWEST_READINGS else frame_step
    # A historian that logs on change is silent until the signal has moved by its dead band.
    changes = np.abs(np.diff(values))
    dead_band = max(5 * signal.sigma / abs(signal.scale), 2 * np.median(np.append(changes, 0)))
    is_state = bool(np.isin(values, (0, 1)).all())

    def unknown(start: float, end: float) -> bool:
        rows = slice(np.searchsorted(window.t, start), np.searchsorted(window.t, end, "right"))
        silent = np.diff(window.t[rows]).max(initial=0) > max(_GAP_STEPS * frame_step, step)
        return bool(silent or (window.quality[rows, column] == Quality.BAD).any())

    gaps, holds = [(window.t[0], t[0])] if t[0] - window.t[0] > _GAP_STEPS * step else [], []
    for i in np.flatnonzero(np.diff(t) > _GAP_STEPS * step):
        if unknown(t[i], t[i + 1]) or (changes[i] > dead_band and not is_state):
            gaps.append((t[i], t[i + 1]))
        else:
            holds.append(i)
    moving = len(changes) > 0 and changes[-1] > 0 and not (is_state or holds)
    if window.t[-1] - t[-1] > _GAP_STEPS * step and (moving or unknown(t[-1], window.t[-1])):
        gaps.append((t[-1], window.t[-1]))
    after = np.array(holds, dtype=int) + 1
    held = Series(np.insert(t, after, t[after] - step), np.insert(values, after, values[after - 1]))
    return held, gaps


def _between(
    breaks: list[tuple[float, float]], start: float, end: float
) -> Iterator[tuple[float, float]]:
    for first, last in [*sorted(breaks), (end, end)]:
        if first > start:
            yield float(start), float(first)
        start = max(start, last)


def _input(plant: Plant, name: str, series: Series, start: float, end: float) -> tuple[str, Series]:
    signal, (factor, shift) = plant.signals[name], plant.conversion(name)
    first = max(np.searchsorted(series.t, start, "right") - 1, 0)
    rows = slice(first, np.searchsorted(series.t, end) + 1)
    near = Series(series.t[rows] - start, series.values[rows])
    t, values = as_it_happened(near, signal, signal.sigma / abs(signal.scale))
    values = values * factor + shift
    if plant.address(signal.address).quantity.startswith(("opening", "needle")):
        # Noise can only open what is shut, and the curve would be bent to stop that leak.
        values[values < _SHUT_SIGMAS * sigma(plant, name)] = 0
    return signal.address, Series(t, values)
