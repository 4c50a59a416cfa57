"""The stretches of time that did a pipe most damage."""

from collections import deque
from dataclasses import asdict, dataclass, replace

import numpy as np

from hydrotwin_schemas.condition_report import CostlyEvent
from hydrotwin_schemas.condition_units import Mode
from hydrotwin_schemas.event import RecordedEvent
from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.condition.kernel.series import Vector
from hydrotwin_solvers.condition.ledger import Minute, graver

_KEPT = 10
_LONGEST = 600.0
# A minute with less than this share of an event's worst ends it, and one that dwarfs it too.
_FADED = 0.02


@dataclass
class _Stretch:
    start: float
    end: float
    mode: Mode
    damage: Vector
    ranges: Vector
    worst_minute: float


class CostlyEvents:
    def __init__(self, positions: Vector) -> None:
        self._positions = positions
        self._ended: list[CostlyEvent] = []
        self._running: _Stretch | None = None
        self._recorded: deque[tuple[str, str, float, float]] = deque(maxlen=20)

    def add(self, minute: Minute, damage: Vector, ranges: Vector) -> None:
        self._ended, self._running = self._with(minute, damage, ranges)

    def link(self, event: RecordedEvent) -> None:
        self._recorded.append((event.id, event.kind, event.start, event.end))
        self._ended = [self._linked(one) if one.end > event.start else one for one in self._ended]

    def costliest(self, minute: Minute, damage: Vector, ranges: Vector) -> list[CostlyEvent]:
        """With a minute that is not over yet."""
        return self._ranked(*self._with(minute, damage, ranges))

    def save(self) -> Saved:
        return {
            "ended": [event.model_dump() for event in self._ended],
            "running": self._running and asdict(self._running),
            "recorded": list(self._recorded),
        }

    def restore(self, saved: Saved, same_sections: bool) -> None:
        self._ended = [CostlyEvent(**event) for event in saved["ended"]]
        self._running = _Stretch(**saved["running"]) if saved["running"] and same_sections else None
        self._recorded.extend(tuple(event) for event in saved["recorded"])

    def _with(
        self, minute: Minute, damage: Vector, ranges: Vector
    ) -> tuple[list[CostlyEvent], _Stretch | None]:
        worst, last = float(damage.max()), self._running
        if (
            last
            and _FADED * last.worst_minute < worst < last.worst_minute / _FADED
            and minute.end - last.start <= _LONGEST
        ):
            return self._ended, replace(
                last,
                end=minute.end,
                mode=graver(last.mode, minute.mode),
                damage=last.damage + damage,
                ranges=np.maximum(last.ranges, ranges),
                worst_minute=max(last.worst_minute, worst),
            )
        new = _Stretch(minute.start, minute.end, minute.mode, damage, ranges.copy(), worst)
        return self._ranked(self._ended, last), new if worst > 0 else None

    def _ranked(self, ended: list[CostlyEvent], stretch: _Stretch | None) -> list[CostlyEvent]:
        if stretch is None or (len(ended) == _KEPT and stretch.damage.max() <= ended[-1].damage):
            return ended
        section = int(stretch.damage.argmax())
        event = CostlyEvent(
            start=stretch.start,
            end=stretch.end,
            mode=stretch.mode,
            damage=stretch.damage[section],
            position_m=self._positions[section],
            stress_range_pa=stretch.ranges[section],
            event=None,
        )
        return sorted([*ended, self._linked(event)], key=lambda one: -one.damage)[:_KEPT]

    def _linked(self, costly: CostlyEvent) -> CostlyEvent:
        """To the gravest of the recorded events that it overlaps."""
        found = [
            (
                kind != "load_change",
                kind == "trip",
                min(end, costly.end) - max(start, costly.start),
                name,
            )
            for name, kind, start, end in self._recorded
            if start < costly.end and costly.start < end
        ]
        return costly.model_copy(update={"event": max(found)[-1]}) if found else costly
