"""A unit's operating mode, and its starts, stops and trips."""

import math
from dataclasses import asdict, dataclass, field
from enum import IntEnum

import numpy as np

from hydrotwin_schemas.condition_report import Start
from hydrotwin_schemas.condition_units import Mode
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.condition.batch import Batch
from hydrotwin_solvers.condition.kernel.series import Vector
from hydrotwin_solvers.condition.ledger import Minute
from hydrotwin_solvers.condition.operating_points import TURNING, Points
from hydrotwin_solvers.events.trips import VERDICT_AFTER, TripWatch

# Seconds for which a change must last to be believed; the bounds on the one surge period for
# which a start or a stop goes on after the breaker has moved; when a run-up becomes idling.
_CONFIRMATION = VERDICT_AFTER
_AFTERMATH = (120.0, 600.0)
_LONGEST_RUN_UP = 900.0
# A unit regulates from so many reversals in five minutes, until there are fewer than so many.
_REGULATES, _STILL_REGULATES = 5, 2
_STARTS_KEPT = 50
_UNKNOWN = -1


class Activity(IntEnum):
    """Stored, so the numbers never change."""

    RESTING = 0
    TURNING = 1
    IDLING = 2
    CONDENSING = 3
    GENERATING = 4
    PUMPING = 5


_MODES: tuple[Mode, ...] = (
    "standstill",
    "standstill",
    "idling",
    "condensing",
    "generating",
    "pumping",
)


@dataclass
class _Change:
    """What the frames have shown since they left the believed activity."""

    began: float
    in_gap: bool
    activity: int
    since: float = 0.0
    abrupt: bool = False
    damage: float = 0.0
    churning: float = 0.0


@dataclass
class _Start:
    began: float
    damage: float
    churning: float
    synchronised: float | None = None


@dataclass
class _State:
    activity: int | None = None
    mode: Mode | None = None
    stopping: Mode = "stopping"
    stopped_at: float = -math.inf
    flow: float | None = None
    reversals: list[float] = field(default_factory=list)
    regulating: bool = False


class Duty:
    def __init__(self, layout: Layout, name: str, surge_period: float) -> None:
        self._name, self._trips = name, TripWatch(layout, name)
        self._signals = [
            list(layout.plant.signals).index(s) for s in layout.plant.opening_signals(name)
        ]
        self._aftermath = min(max(surge_period, _AFTERMATH[0]), _AFTERMATH[1])
        self._has_chart = layout.plant.condition.unit(name).damage_chart is not None
        self._knows_breaker = bool(layout.plant.signals_on(name, "breaker"))
        self._state = _State()
        self._change: _Change | None = None
        self._start: _Start | None = None
        self.starts: list[Start] = []

    @property
    def mode(self) -> Mode | None:
        return self._state.mode

    def add(self, batch: Batch, points: Points, damage: Vector, minute: Minute) -> None:
        state, flow, speed = self._state, np.abs(points.flow), np.abs(points.speed)
        wet = points.wet
        off_grid = np.where(wet, Activity.IDLING, speed > TURNING)
        working = np.where(points.pumping, Activity.PUMPING, Activity.GENERATING)
        activity = np.where(points.on_grid, np.where(wet, working, Activity.CONDENSING), off_grid)
        abrupt = self._trips.follow(batch.t, batch.values)
        activity[batch.is_guess(self._signals)] = _UNKNOWN
        if self._change or self._start or (activity != state.activity).any():
            churning = batch.seconds * (points.pumping & (speed > 0.9) & (flow < 0.05))
            columns = batch.t, batch.seconds, activity, abrupt & ~points.on_grid, damage, churning
            for frame in zip(*(column.tolist() for column in columns), strict=True):
                self._follow(minute, *frame)
        else:
            for t in batch.t[0], batch.t[-1]:
                self._name_mode(minute, float(t))
        fall = float((flow[0] if state.flow is None else state.flow) - flow[-1])
        minute.unloading[self._name] = minute.unloading.get(self._name, 0.0) + fall
        state.flow = float(flow[-1])

    def close(self, minute: Minute) -> None:
        state = self._state
        state.reversals = [
            *state.reversals[-4:],
            minute.figures.get(self._name, {}).get("reversals", 0),
        ]
        state.regulating = sum(state.reversals) >= (
            _STILL_REGULATES if state.regulating else _REGULATES
        )

    def save(self) -> Saved:
        return {
            "state": asdict(self._state),
            "trips": self._trips.save(),
            "change": self._change and asdict(self._change),
            "start": self._start and asdict(self._start),
            "starts": [start.model_dump() for start in self.starts],
        }

    def restore(self, saved: Saved) -> None:
        self._state = _State(**saved["state"])
        self._trips.restore(saved["trips"])
        self._change = saved["change"] and _Change(**saved["change"])
        self._start = saved["start"] and _Start(**saved["start"])
        self.starts = [Start(**start) for start in saved["starts"]]

    def _follow(
        self,
        minute: Minute,
        t: float,
        seconds: float,
        activity: int,
        abrupt: bool,
        damage: float,
        churning: float,
    ) -> None:
        if activity == _UNKNOWN:
            self._name_mode(minute, t)
            return
        if self._state.activity is None:
            self._state.activity = activity
        if start := self._start:
            start.damage, start.churning = start.damage + damage, start.churning + churning
            if seconds == 0:
                self._start = None
            elif start.synchronised is not None and t - start.synchronised >= self._aftermath:
                self._record(start, start.synchronised)
        if activity == (believed := self._state.activity or 0):
            self._change = None
        else:
            change = self._change = self._change or _Change(t, seconds == 0, believed)
            # On its way off the grid a unit may pass through several activities, or flicker.
            sides = [x >= Activity.CONDENSING for x in (activity, change.activity, believed)]
            if activity != change.activity and not sides[0] == sides[1] != sides[2]:
                change.since = t - seconds
            change.activity = activity
            change.abrupt |= abrupt
            change.damage, change.churning = change.damage + damage, change.churning + churning
            if t - change.since >= _CONFIRMATION:
                self._believe(change, minute)
        self._name_mode(minute, t)

    def _believe(self, change: _Change, minute: Minute) -> None:
        state, before, now = self._state, self._state.activity or 0, change.activity
        was_on, is_on = before >= Activity.CONDENSING, now >= Activity.CONDENSING
        turned = {before, now} == {Activity.GENERATING, Activity.PUMPING}
        if was_on and (turned or not is_on):
            tripped = change.abrupt and not change.in_gap
            minute.add(self._name, trips=tripped, stops=not tripped)
            state.stopping, self._start = "tripping" if tripped else "stopping", None
            state.stopped_at = -math.inf if change.in_gap else change.since
        elif not was_on and now > before and not change.in_gap:
            self._start = self._start or _Start(change.began, change.damage, change.churning)
        elif not is_on:
            self._start = None
        if is_on and (turned or not was_on):
            minute.add(self._name, starts=1)
            if self._start:
                self._start.synchronised = max(change.since, self._start.began)
        state.activity, self._change = now, None

    def _record(self, start: _Start, synchronised: float) -> None:
        pumping = self._state.activity == Activity.PUMPING or start.churning > 0
        record = Start(
            t=start.began,
            run_up_s=synchronised - start.began if self._knows_breaker else None,
            pumping=pumping,
            damage=start.damage if self._has_chart else None,
            against_closed_valve_s=start.churning if pumping else None,
        )
        self.starts, self._start = [*self.starts, record][-_STARTS_KEPT:], None

    def _name_mode(self, minute: Minute, t: float) -> None:
        state, start = self._state, self._start
        state.mode = _MODES[state.activity or 0]
        if start and (start.synchronised is not None or t - start.began < _LONGEST_RUN_UP):
            state.mode = "starting"
        elif t - state.stopped_at < self._aftermath:
            state.mode = state.stopping
        elif state.mode == "generating" and state.regulating:
            state.mode = "regulating"
        minute.was(self._name, state.mode)
