"""Follows the twin's snapshots, and keeps the plant's condition totals."""

import copy
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import asdict
from datetime import date
from functools import partial
from typing import Protocol

from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.condition import Inspection
from hydrotwin_schemas.condition_report import AppliedInspection, ConditionReport
from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Saved, Snapshot
from hydrotwin_solvers.condition.actuators import Actuator, actuators
from hydrotwin_solvers.condition.batch import Batch, Means
from hydrotwin_solvers.condition.clock import Clock
from hydrotwin_solvers.condition.fatigue import FatigueRow, Wall, tiring_pipes
from hydrotwin_solvers.condition.ledger import Ledger, Minute
from hydrotwin_solvers.condition.low_head import intakes
from hydrotwin_solvers.condition.sediment import Sediment
from hydrotwin_solvers.condition.storage import Basin, basins
from hydrotwin_solvers.condition.summary import flat_totals, notes
from hydrotwin_solvers.condition.tallies import tallies
from hydrotwin_solvers.condition.unit import Unit
from hydrotwin_solvers.studies.periods import plant_periods

FORMAT = 1
_MOST_WAITING = 200
_INSPECTIONS_KEPT = 200
# Seconds between two looks at what cannot wait for the end of a minute.
_LOOK_EVERY = 2.0


class _Part(Protocol):
    def save(self) -> Saved: ...
    def restore(self, saved: Saved) -> None: ...


class ConditionMonitor:
    """What it counts does not depend on when it is asked for a report, saved or restored."""

    def __init__(self, plant: Plant, layout: Layout) -> None:
        self._plant, self._layout, self._ledger = plant, layout, Ledger(plant)
        settings, ledger = plant.condition, self._ledger
        self._means = Means(plant, layout.addresses)
        self._sediment = settings.sediment and Sediment(plant, settings.sediment)
        surge = plant_periods(plant).surge
        self._walls = {name: Wall(layout, name, ledger) for name in tiring_pipes(plant)}
        self._units = {name: Unit(layout, name, ledger, surge) for name in plant.all(Machine)}
        self._actuators = {address: Actuator(layout, address) for address in actuators(plant)}
        self._intakes = intakes(layout)
        self._basins = {name: Basin(plant, name) for name in basins(plant)}
        self._clock = Clock()
        self._waiting: list[Snapshot] = []
        self._seconds: list[float] = []
        self._uncounted: deque[Callable[[], None]] = deque()
        """What each part has yet to add of the last batch."""
        self._latest: Snapshot | None = None
        self._applied: list[AppliedInspection] = []
        self._applied_from_file: list[str] = []
        self._inspected_before: date | None = None
        self._unused: dict[str, Saved] = {}
        """Of parts that have left the plant file, in case they come back."""
        self._lasting: list[Finding] = []
        self._passing: list[Finding] = []

    @property
    def density(self) -> float | None:
        """Of the water with its sediment, for the model. None leaves the model's as it is."""
        return self._sediment.density(self._clock.last) if self._sediment else None

    def step(self, snapshot: Snapshot) -> list[Finding]:
        """The findings that hold now. A frame that is not later than the last is ignored."""
        if snapshot.frame.t > self._clock.last:
            seconds = self._clock.admit(snapshot)
            self._latest = None if seconds is None else snapshot
            if seconds is not None:
                self._take(snapshot, seconds)
            for event in snapshot.events:
                for wall in self._walls.values():
                    wall.events.link(event)
        return self._lasting + self._passing

    def inspect(self, inspection: Inspection, by: str | None) -> None:
        inspection.check_against(self._plant)
        if (minute := self._ledger.minute) is None:
            raise InputError("the twin has not started to count yet")
        if inspection.day and inspection.day.toordinal() > minute.day:
            raise InputError("lies in the future", path=("day",))
        self._count()
        name = inspection.element
        (self._walls[name] if name in self._walls else self._units[name]).inspect(inspection)
        stated = inspection.model_dump(mode="json", exclude_defaults=True)
        self._applied.append(AppliedInspection(t=self._clock.last, by=by, inspection=stated))
        del self._applied[:-_INSPECTIONS_KEPT]
        self._lasting = list(self._judge())

    def fatigue_rows(self) -> list[FatigueRow]:
        self._count()
        return [
            (name, position, damage)
            for name, wall in self._walls.items()
            for position, damage in zip(wall.positions.tolist(), wall.damage.tolist(), strict=True)
        ]

    def report(self, power: float | None = None, *, periods: bool = True) -> ConditionReport:
        """`power`, in W, is the one whose holding time is wanted. `periods`: days and months."""
        self._count()
        clock, started = self._clock, self._clock.last > -math.inf
        span = (clock.first, clock.last) if started else (0.0, 0.0)
        elapsed, by_mode, latest = span[1] - span[0], self._ledger.rows("mode"), self._latest
        by_day, by_month = (self._ledger.rows(by) if periods else {} for by in ("day", "month"))
        unweighed = self._ledger.minute.seconds if self._ledger.minute else 0.0
        return ConditionReport(
            since=clock.first if started else None,
            t=clock.last if started else None,
            counted_hours=clock.counted / 3600,
            uncertain_hours=clock.uncertain / 3600,
            coverage=min(clock.counted / elapsed, 1.0) if elapsed else 0.0,
            currency=self._plant.condition.currency,
            pipes={name: wall.report() for name, wall in self._walls.items()},
            units={
                name: unit.report({key[2]: row for key, row in by_mode.items() if key[1] == name})
                for name, unit in self._units.items()
            },
            actuators={address: part.report() for address, part in self._actuators.items()},
            sediment=self._sediment.report(clock.last, elapsed - unweighed)
            if self._sediment
            else None,
            storage={
                name: basin.report(self._layout, latest.values, power)
                for name, basin in self._basins.items()
                if latest
            },
            by_mode=tallies(self._plant, self._units, by_mode, "mode", span),
            by_day=tallies(self._plant, self._units, by_day, "day", span),
            by_month=tallies(self._plant, self._units, by_month, "month", span),
            inspections=self._applied,
            notes=list(notes(self._plant, clock.period)),
        )

    def totals(self) -> dict[str, float]:
        """The main figures by name, such as `penstock.damage`."""
        return dict(flat_totals(self.report(periods=False)))

    def save(self) -> Saved:
        self._count()
        return {
            "format": FORMAT,
            "clock": asdict(self._clock),
            "parts": self._unused | {name: part.save() for name, part in self._parts().items()},
            "inspections": [applied.model_dump() for applied in self._applied],
            "inspections_from_file": list(self._applied_from_file),
            "passing": [asdict(finding) for finding in self._passing],
            "lasting": [asdict(finding) for finding in self._lasting],
        }

    def restore(self, saved: Saved) -> None:
        if saved["format"] > FORMAT:
            raise InputError("the condition totals were saved by a newer hydrotwin")
        saved, parts = copy.deepcopy(saved), self._parts()
        self._clock, self._waiting, self._seconds = Clock(**saved["clock"]), [], []
        self._uncounted.clear()
        for name, part in parts.items():
            if name in saved["parts"]:
                part.restore(saved["parts"][name])
        self._unused = {name: kept for name, kept in saved["parts"].items() if name not in parts}
        self._applied = [AppliedInspection(**applied) for applied in saved["inspections"]]
        self._applied_from_file = saved["inspections_from_file"]
        self._passing, self._lasting = (
            [Finding(**f) for f in saved[k]] for k in ("passing", "lasting")
        )

    def _parts(self) -> dict[str, _Part]:
        """The ledger comes first, since others read it as they are restored."""
        parts: dict[str, _Part] = {"ledger": self._ledger, "minute": self._means}
        parts |= {f"pipe {name}": wall for name, wall in self._walls.items()}
        parts |= {f"unit {name}": unit for name, unit in self._units.items()}
        parts |= {f"actuator {address}": part for address, part in self._actuators.items()}
        return parts | {"sediment": self._sediment} if self._sediment else parts

    def _take(self, snapshot: Snapshot, seconds: float) -> None:
        clock, t = self._clock, snapshot.frame.t
        if t >= clock.minute_ends:
            self._begin_minute(t)
        if seconds == 0:
            for unit in self._units.values():
                unit.zones.interrupt()
        self._waiting.append(snapshot)
        self._seconds.append(seconds)
        if len(self._waiting) >= _MOST_WAITING:
            self._begin_batch()
        elif self._uncounted:  # a part a frame, so that no frame takes long
            self._uncounted.popleft()()
        if t >= clock.next_look:
            clock.next_look = t + _LOOK_EVERY - 1e-3
            self._passing = [f for unit in self._units.values() for f in unit.look(snapshot)]
            self._passing += [
                f for intake in self._intakes for f in intake.findings(snapshot.values)
            ]

    def _count(self) -> None:
        self._begin_batch()
        self._finish_batch()

    def _finish_batch(self) -> None:
        while self._uncounted:
            self._uncounted.popleft()()

    def _begin_batch(self) -> None:
        self._finish_batch()
        if not self._waiting or (minute := self._ledger.minute) is None:
            return
        batch = Batch(self._waiting, self._seconds)
        self._waiting, self._seconds = [], []
        seconds = float(batch.seconds.sum())
        minute.end, minute.seconds = float(batch.t[-1]), minute.seconds + seconds
        self._clock.counted += seconds
        self._clock.uncertain += float(batch.seconds @ batch.uncertain)
        self._uncounted.append(partial(self._means.add, batch))
        for parts in self._walls, self._units, self._actuators:
            self._uncounted += (partial(part.add, batch, minute) for part in parts.values())

    def _begin_minute(self, t: float) -> None:
        self._count()
        if ended := self._ledger.minute:
            self._close(ended)
        today = self._plant.condition.day_of(t)
        self._ledger.begin(Minute(start=t, end=t, day=today.toordinal()))
        self._clock.minute_ends = 60 * (t // 60 + 1)
        if today != self._inspected_before:
            self._apply_inspections_before(today)
        self._lasting = list(self._judge())

    def _close(self, minute: Minute) -> None:
        density = self._means.estimate("water.density")
        if self._sediment:
            self._sediment.close(minute, self._means)
            density = self._sediment.mixture or density
        for unit in self._units.values():
            unit.duty.close(minute)
            if unit.efficiency:
                unit.efficiency.close(minute, self._means, density)
        for parts in self._walls, self._actuators:
            for part in parts.values():
                part.close(minute)
        self._means.clear()

    def _apply_inspections_before(self, today: date) -> None:
        self._inspected_before = today
        due = [one for one in self._plant.condition.inspections if one.day and one.day < today]
        for inspection in sorted(due, key=lambda one: one.day or today):
            key = inspection.model_dump_json(exclude={"note"}, exclude_defaults=True)
            if key not in self._applied_from_file:
                self._applied_from_file.append(key)
                self.inspect(inspection, None)

    def _judge(self) -> Iterator[Finding]:
        for parts in self._walls, self._units:
            for part in parts.values():
                yield from part.findings()
        yield from self._sediment.findings() if self._sediment else ()
