"""The fatigue of pipe walls, in the twin and in a simulated transient."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.condition import Inspection
from hydrotwin_schemas.condition_report import CrackGrowth, PipeFatigue, SectionDamage
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.condition.batch import Batch
from hydrotwin_solvers.condition.costly_events import CostlyEvents
from hydrotwin_solvers.condition.crack import grow, progress
from hydrotwin_solvers.condition.kernel.series import Vector
from hydrotwin_solvers.condition.ledger import Ledger, Minute
from hydrotwin_solvers.condition.life import WARN_FROM, life_findings, remaining_years
from hydrotwin_solvers.condition.rainflow import Rainflow
from hydrotwin_solvers.condition.stress import StressHistory, sections

FatigueRow = tuple[str, float, float]
"""Element, position and damage."""


def tiring_pipes(plant: Plant) -> list[str]:
    return [name for name, pipe in plant.all(Pipe).items() if pipe.fatigue]


def _counter(pipe: Pipe, positions: Vector) -> Rainflow:
    assert pipe.fatigue is not None
    least = np.zeros(len(positions))
    if pipe.fatigue.ignore_below and pipe.max_pressure:
        design = pipe.along("max_pressure", positions) * pipe.stress_per_pressure(positions)
        least = pipe.fatigue.ignore_below * design
    return Rainflow(pipe.fatigue, least)


class TransientFatigue:
    """The damage that one simulated run does, from the stress at every step."""

    def __init__(self, plant: Plant) -> None:
        layout, pipes = Layout(plant), plant.all(Pipe)
        self._sections = {name: sections(layout, name) for name in tiring_pipes(plant)}
        self._counters = {name: _counter(pipes[name], x) for name, x in self._sections.items()}
        self.addresses = [
            f"{name}.stress@{min(x, pipes[name].length)!r}m"
            for name, positions in self._sections.items()
            for x in positions.tolist()
        ]

    def add(self, stresses: Vector) -> None:
        """[time, address], piece by piece."""
        first = 0
        for counter in self._counters.values():
            counter.add(stresses[:, first : first + len(counter.damage)])
            first += len(counter.damage)

    def largest_ranges(self) -> dict[str, float]:
        return {name: float(counter.largest.max()) for name, counter in self._counters.items()}

    def rows(self) -> list[FatigueRow]:
        return [
            (name, x, max(damage, 0.0))
            for name, counter in self._counters.items()
            for x, damage in zip(
                self._sections[name].tolist(), counter.damage.tolist(), strict=True
            )
        ]


class Wall:
    """One pipe's fatigue, as the twin follows it."""

    def __init__(self, layout: Layout, name: str, ledger: Ledger) -> None:
        pipe = layout.plant.all(Pipe)[name]
        assert pipe.fatigue is not None
        self._name, self._ledger, self._crack = name, ledger, pipe.fatigue.crack
        self.positions = sections(layout, name)
        self.events = CostlyEvents(self.positions)
        self._stress = StressHistory(layout, name, self.positions)
        self._counter = _counter(pipe, self.positions)
        initial = pipe.fatigue.initial_damage
        rows = np.array(initial if isinstance(initial, tuple) else [(0.0, initial)])
        self._initial = np.interp(self.positions, rows[:, 0], rows[:, 1])
        self._by_section = {
            # What an inspection adds to the counted damage; NaN where the starting value holds.
            "inspected": np.full(len(self.positions), np.nan),
            "largest": np.zeros(len(self.positions)),
            "before_minute": np.zeros(len(self.positions)),
        }
        # Depth as last stated, depth by closed cycles since, and the counted time when stated.
        self._cracked = [self._crack.depth, self._crack.depth, 0.0] if self._crack else []

    @property
    def damage(self) -> Vector:
        inspected = self._by_section["inspected"]
        before = np.where(np.isnan(inspected), self._initial, inspected)
        return np.maximum(before + self._counter.damage, 0.0)

    def add(self, batch: Batch, minute: Minute) -> None:
        worst = self._counter.damage.max()
        closed = self._counter.add(*self._stress.of(batch))
        minute.add(self._name, damage=self._counter.damage.max() - worst)
        if self._crack:
            cycles = closed[closed[:, 0] == self._nearest(self._crack.position), 1:]
            self._cracked[1] = grow(self._crack, self._cracked[1], cycles.tolist())

    def close(self, minute: Minute) -> None:
        counter, kept = self._counter, self._by_section
        self.events.add(minute, counter.damage - kept["before_minute"], counter.largest)
        kept["before_minute"] = counter.damage.copy()
        kept["largest"] = np.maximum(kept["largest"], counter.largest)
        counter.largest[:] = 0.0

    def inspect(self, inspection: Inspection) -> None:
        if inspection.damage is not None:
            # Only the worst section is booked by day; the others are taken to have kept pace.
            total = self._ledger.total(self._name, "damage")
            later = self._ledger.since(inspection.day, self._name, "damage") / total if total else 0
            where = (
                slice(None) if inspection.position is None else self._nearest(inspection.position)
            )
            counted = self._counter.damage[where] * (1 - later)
            self._by_section["inspected"][where] = inspection.damage - counted
        if self._crack and inspection.crack_depth:
            depth = min(inspection.crack_depth, self._crack.critical_depth)
            self._cracked = [depth, depth, self._ledger.total(self._name, "seconds")]

    def findings(self) -> Iterator[Finding]:
        damage = self.damage
        yield from life_findings(
            self._name, float(damage.max()), float(self.positions[damage.argmax()])
        )
        if self._crack and (depth := self._crack_depth()) >= WARN_FROM * self._crack.critical_depth:
            share, where = depth / self._crack.critical_depth, self._crack.position
            message = (
                f"The crack at {where:.0f} m is computed at {share:.0%} of its critical depth."
            )
            details = {"position_m": where, "depth_m": depth}
            yield Finding(
                "fatigue", self._name, "high" if share >= 1 else "medium", message, details, "crack"
            )

    def report(self) -> PipeFatigue:
        counter, damage, minute = self._counter, self.damage, self._ledger.minute
        seconds, counted = self._ledger.total(self._name, "seconds"), np.maximum(counter.damage, 0)
        lives = [remaining_years(1 - d, c, seconds) for d, c in zip(damage, counted, strict=True)]
        largest = np.maximum(self._by_section["largest"], counter.largest)
        rows = zip(self.positions, damage, counted, counter.cycles, largest, strict=True)
        recent = counter.damage - self._by_section["before_minute"]
        return PipeFatigue(
            damage=damage.max(),
            worst_position_m=self.positions[damage.argmax()],
            remaining_years=min((life for life in lives if life is not None), default=None),
            sections=[
                SectionDamage(position_m=x, damage=d, counted=c, cycles=n, largest_range_pa=swing)
                for x, d, c, n, swing in rows
            ],
            costliest=self.events.costliest(minute, recent, counter.largest) if minute else [],
            crack=self._crack_report(seconds),
        )

    def save(self) -> Saved:
        return {
            "positions": self.positions,
            "factors": self._stress.factors,
            "stress": self._stress.save(),
            "counter": self._counter.save(),
            "sections": {key: values.copy() for key, values in self._by_section.items()},
            "events": self.events.save(),
            "crack": self._crack and {"position": self._crack.position, "state": [*self._cracked]},
            "crack_depth_in_file": self._crack and self._crack.depth,
        }

    def restore(self, saved: Saved) -> None:
        same = np.array_equal(saved["positions"], self.positions)
        same = same and np.allclose(saved["factors"], self._stress.factors, rtol=1e-12)
        counter, by_section = saved["counter"], saved["sections"]
        if same:
            self._stress.restore(saved["stress"])
        else:
            # Another wall's residue would give false swings. Its half cycles are in the sum.
            nearest = np.abs(self.positions[:, None] - saved["positions"]).argmin(axis=1)
            counter = {key: values[nearest] for key, values in counter.items()}
            counter["depth"] = np.zeros(len(nearest), np.int64)
            by_section = {key: values[nearest] for key, values in by_section.items()}
        self._counter.restore(counter)
        self._by_section = by_section
        self.events.restore(saved["events"], same)
        if self._crack:
            known = saved["crack"] and (saved["crack"]["position"], saved["crack_depth_in_file"])
            if known == (self._crack.position, self._crack.depth):
                self._cracked = saved["crack"]["state"]
            else:
                self._cracked[2] = self._ledger.total(self._name, "seconds")

    def _nearest(self, position: float) -> int:
        return int(np.abs(self.positions - position).argmin())

    def _crack_depth(self) -> float:
        assert self._crack is not None
        turns = self._counter.residue(self._nearest(self._crack.position)).tolist()
        return grow(
            self._crack, self._cracked[1], [(*sorted(ends), 0.5) for ends in pairwise(turns)]
        )

    def _crack_report(self, seconds: float) -> CrackGrowth | None:
        if (crack := self._crack) is None:
            return None
        depth, (stated, _, then) = self._crack_depth(), self._cracked
        left, done = progress(crack, depth, crack.critical_depth), progress(crack, stated, depth)
        return CrackGrowth(
            position_m=crack.position,
            depth_m=depth,
            critical_depth_m=crack.critical_depth,
            remaining_years=remaining_years(left, done, seconds - then),
        )
