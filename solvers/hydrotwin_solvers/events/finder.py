"""Finds each start, stop, trip, mode change and load change, and sums it up once it has passed."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrotwin_schemas.event import RecordedEvent
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.snapshot import Saved, Snapshot
from hydrotwin_solvers.events.tally import Tallier, Tally
from hydrotwin_solvers.events.trips import NEARLY_FULL_RATE, VERDICT_AFTER, TripWatch
from hydrotwin_solvers.events.units import OFF, OPEN, Posture, Units

# All in seconds.
_TICK = 0.999
_WINDOW = 30.0
_LEAD_IN = 30.0
_NEW_EVENT_AFTER = 60.0
_NEW_TRIP_AFTER = 10.0
_SETTLING = (60.0, 600.0)
_LONGEST_EVENT = 1800.0
_MODE_CHANGE_WITHIN = 600.0
_KINDS = ("load_change", "stop", "start", "mode_change", "trip")
"""An event is named for the last of these that happens in it."""


class _Tick(NamedTuple):
    t: float
    posture: Posture
    tally: Tally
    """Of the frames since the tick before."""


@dataclass
class _Event:
    start: float
    moved_at: float
    counted_until: float
    tally: Tally
    kind: str = _KINDS[0]
    subjects: list[str] = field(default_factory=list)
    stopped_at: dict[str, float] = field(default_factory=dict)
    """By unit that has stopped running."""


class EventFinder:
    """An event lasts from the first movement until one surge period after the last."""

    def __init__(self, layout: Layout, surge_period: float) -> None:
        self._layout, self._settings = layout, layout.plant.alerts
        self._units, self._tallier = Units(layout), Tallier(layout)
        self._trips = {name: TripWatch(layout, name) for name in self._units.names}
        self._unheard: NDArray[np.bool_] | None = None
        self._settling = float(np.clip(surge_period, *_SETTLING))
        self._window: list[_Tick] = []
        """The last ticks, back to the last movement at most."""
        self._event: _Event | None = None
        self._last_runs: dict[str, list[float]] = {}
        """By shaft: when it last left a mode, and which."""
        self._density = layout.plant.water.density

    def step(self, snapshot: Snapshot) -> list[RecordedEvent]:
        """Returns the events that end with this frame."""
        t, last = snapshot.t, self._window[-1] if self._window else None
        self._tallier.waiting.append(snapshot)
        if last and t - last.t < _TICK and snapshot.status != "starting":
            return []
        tally = self._tallier.count()
        lost = snapshot.status == "starting" or not math.isfinite(
            tally.high.sum() + snapshot.values.sum()
        )
        if lost or (last and t - last.t > _SETTLING[1]):
            # What moves while the twin cannot see is no event, but the running one goes on.
            self._count_until(t)
            self._window = []
            return self._end_if_settled(t)
        self._density = float(snapshot.values[self._layout.index["water.density"]])
        for watch in self._trips.values():
            watch.see(t, snapshot.values)
        self._window.append(_Tick(t, self._posture(snapshot), tally))
        ended = self._find_movement() if last else []
        self._find_trip(t)
        while len(self._window) > 1 and self._window[0].t < t - _WINDOW:
            self._count_until(self._window[0].t)
            del self._window[0]
        return ended + self._end_if_settled(t)

    def finish(self) -> list[RecordedEvent]:
        """End the running event now, as at the end of a recording."""
        return self._end(math.inf)

    def save(self) -> Saved:
        event = self._event and vars(self._event) | {
            "tally": _copy(self._event.tally),
            "subjects": list(self._event.subjects),
            "stopped_at": dict(self._event.stopped_at),
        }
        return {
            "names": self._names(),
            "waiting": self._tallier.waiting_rows().copy(),
            "times": [tick.t for tick in self._window],
            "postures": np.array([tick.posture for tick in self._window]),
            "tallies": {
                key: np.array([getattr(tick.tally, key) for tick in self._window])
                for key in Tally._fields
            },
            "event": event,
            "last_runs": dict(self._last_runs),
            "density": self._density,
            "trips": [watch.save() for watch in self._trips.values()],
            "unheard": None if self._unheard is None else self._unheard.tolist(),
        }

    def restore(self, saved: Saved) -> None:
        """What was saved for other elements or signals is of no use, and is left."""
        if saved["names"] != self._names():
            return
        self._tallier.waiting, self._tallier.rows = [], np.array(saved["waiting"])
        self._density = saved["density"]
        for watch, state in zip(self._trips.values(), saved["trips"], strict=True):
            watch.restore(state)
        self._unheard = np.array(saved["unheard"], bool) if saved["unheard"] else None
        self._window = [
            _Tick(t, Posture(*np.array(saved["postures"][i])), _tally(saved["tallies"], i))
            for i, t in enumerate(saved["times"])
        ]
        self._last_runs, self._event = dict(saved["last_runs"]), None
        if event := saved["event"]:
            own = {"subjects": list(event["subjects"]), "stopped_at": dict(event["stopped_at"])}
            self._event = _Event(**(event | own | {"tally": _tally(event["tally"])}))

    def _names(self) -> list[str]:
        return [*self._layout.addresses, *self._layout.plant.signals]

    def _posture(self, snapshot: Snapshot) -> Posture:
        """A guess that drifts, or that gives way to a signal, is no movement."""
        unheard, before = self._units.unheard(snapshot), self._unheard
        last = self._window[-1].posture if self._window else None
        posture = self._units.posture(snapshot.values, unheard, last)
        self._unheard = unheard
        if before is not None and (unheard.any() or before.any()):
            guessed = self._units.unseen(unheard) | (unheard != before).any(axis=1)
            for tick in self._window:
                for past, now in zip(tick.posture, posture, strict=True):
                    past[guessed] = now[guessed]
        return posture

    def _find_trip(self, t: float) -> None:
        if (event := self._event) and any(
            t - at <= VERDICT_AFTER and self._trips[name].tripped(t)
            for name, at in event.stopped_at.items()
        ):
            event.kind = "trip"

    def _find_movement(self) -> list[RecordedEvent]:
        before, now = self._window[-2:]
        openings = np.array([tick.posture.openings for tick in self._window])
        travels = np.abs(openings - now.posture.openings)
        switched = before.posture.modes != now.posture.modes
        moved = switched | (travels.max(axis=0) >= self._settings.event_threshold)
        if not moved.any():
            return []
        # It began at the last tick at which the unit was still as far away as it has been.
        slack = 0.1 * self._settings.event_threshold
        still = travels[:, moved] >= travels[:, moved].max(axis=0) - slack
        began = min(int(np.flatnonzero(column[:-1])[-1]) for column in still.T)
        times = np.array([tick.t for tick in self._window])
        rates = -np.diff(openings[began:], axis=0) / np.diff(times[began:])[:, None]
        slammed = moved & (rates.max(axis=0) >= NEARLY_FULL_RATE * self._units.full_rates)
        if slammed.any():
            # Whatever drift came before is no part of it.
            hurried = rates >= NEARLY_FULL_RATE / 4 * self._units.full_rates
            began += int(np.argmax(hurried[:, slammed].any(axis=1)))
        stopped = [
            self._units.names[i] for i in np.flatnonzero(switched & (now.posture.modes == OFF))
        ]
        dropped = any(self._trips[name].tripped(now.t) for name in stopped)

        ended = self._begin(float(times[began]), sudden=bool(slammed.any() or dropped))
        assert self._event is not None
        self._event.stopped_at |= dict.fromkeys(stopped, now.t)
        for i in np.flatnonzero(moved):
            name = self._units.names[i]
            if name not in self._event.subjects:
                self._event.subjects.append(name)
            if switched[i]:
                kind = self._name_switch(int(i))
                self._event.kind = max(self._event.kind, kind, key=_KINDS.index)
        self._event.moved_at = now.t
        self._count_until(now.t)
        del self._window[:-1]
        return ended

    def _begin(self, start: float, sudden: bool) -> list[RecordedEvent]:
        """A movement continues the running event, or ends it and begins the next."""
        if self._event:
            openings, modes = self._window[-2].posture
            running_up = ((openings > OPEN) & (modes == OFF) & ~self._units.is_pump).any()
            patience = np.inf if running_up else _NEW_EVENT_AFTER
            if start - self._event.moved_at <= (_NEW_TRIP_AFTER if sudden else patience):
                return []
        ended = self._end(start)
        self._event = _Event(start, start, start, self._tallier.empty())
        return ended

    def _name_switch(self, unit: int) -> str:
        before, now = self._window[-2:]
        shaft, mode = self._units.shafts[unit], now.posture.modes[unit]
        if mode == OFF:
            self._last_runs[shaft] = [now.t, float(before.posture.modes[unit])]
            return "stop"
        left_at, left = self._last_runs.get(shaft, [-np.inf, OFF])
        others = [
            m for m, s in zip(before.posture.modes, self._units.shafts, strict=True) if s == shaft
        ]
        turned = -mode in others or (left == -mode and now.t - left_at < _MODE_CHANGE_WITHIN)
        return "mode_change" if turned else "start"

    def _count_until(self, t: float) -> None:
        if event := self._event:
            for tick in self._window:
                if tick.t > t:
                    break
                if tick.t > event.counted_until:
                    event.tally.add(tick.tally)
                    event.counted_until = tick.t

    def _end_if_settled(self, t: float) -> list[RecordedEvent]:
        event = self._event
        if event and (t - event.moved_at >= self._settling or t - event.start >= _LONGEST_EVENT):
            return self._end(t)
        return []

    def _end(self, end: float) -> list[RecordedEvent]:
        self._count_until(end)
        event, self._event = self._event, None
        if event is None:
            return []
        recorded = RecordedEvent(
            id=f"{event.kind}-{round(event.start * 1000)}",
            kind=event.kind,
            subjects=event.subjects,
            lead_in=event.start - _LEAD_IN,
            start=event.start,
            end=event.counted_until,
            extremes=self._tallier.extremes(event.tally, self._density),
            errors=self._tallier.errors(event.tally),
        )
        return [recorded]


def _copy(tally: Tally) -> Saved:
    return {key: values.copy() for key, values in tally._asdict().items()}


def _tally(saved: Saved, row: int | slice = slice(None)) -> Tally:
    return Tally(*(np.array(saved[key][row]) for key in Tally._fields))
