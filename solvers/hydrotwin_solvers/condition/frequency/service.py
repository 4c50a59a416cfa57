"""What following a record of grid frequency adds to steady running."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.layout import Layout
from hydrotwin_solvers.condition.costs import Prices
from hydrotwin_solvers.condition.fatigue import FatigueRow, TransientFatigue
from hydrotwin_solvers.condition.frequency.rig import Rig
from hydrotwin_solvers.condition.kernel.series import Vector, follow_travel
from hydrotwin_solvers.condition.operating_points import PointReader
from hydrotwin_solvers.condition.runner import damage_rate

# A simulated opening has no noise, and no servomotor resolves less than this.
_DEAD_BAND = 1e-4
_MOST_ROWS = 100_000


@dataclass
class UnitWear:
    dead_band: float
    extreme: float
    direction: float = 0.0
    reversals: int = 0
    strokes: float = 0.0
    runner_damage: float | None = None
    """Beyond that of steady running."""
    pressure_swing: float = 0.0
    """The largest departure of the head at the unit's inlet, as a share of its rated head."""
    cost_per_hour: float | None = None


@dataclass(frozen=True)
class Service:
    duration: float
    times: Vector
    series: dict[str, Vector]
    """By address."""
    units: dict[str, UnitWear]
    fatigue: list[FatigueRow]
    largest_ranges: dict[str, float]
    """Of stress, by pipe."""


def inlet_head(rig: Rig, unit: str) -> str:
    """The address of the head at the foot of the pipe that feeds a unit."""
    valve = rig.units[unit].inlet_valve
    nodes = [rig.units[unit].nodes[0], *(rig.plant.elements[valve].nodes if valve else ())]
    feeds = [
        name for node in nodes for name, pipe in rig.plant.all(Pipe).items() if pipe.end == node
    ]
    return f"{feeds[0]}.head@end" if feeds else f"{unit}.net_head"


def follow_record(
    rig: Rig, times: Vector, frequencies: Vector, progress: Callable[[float], None]
) -> Service:
    """`times` start at zero, when the governed units are steady at the nominal frequency."""
    plant, units, duration = rig.plant, list(rig.governors), float(times[-1])
    fatigue, layout = TransientFatigue(plant), Layout(plant)
    gauges = {name: PointReader(layout, name) for name in units}
    shown = ["grid.frequency"]
    shown += [
        a for name in units for a in (f"{name}.power", f"{name}.opening", inlet_head(rig, name))
    ]
    addresses = list(dict.fromkeys([*shown, *(a for g in gauges.values() for a in g.addresses)]))
    probes, column = rig.model.probes([*addresses, *fatigue.addresses]), addresses.index
    steady = probes.read(rig.state)[None]
    wear = {
        name: UnitWear(
            plant.condition.unit(name).dead_band or _DEAD_BAND, rig.read(f"{name}.opening")[0]
        )
        for name in units
    }
    programme = rig.governed(
        units, "grid.frequency", times, [plant.grid_frequency, *frequencies[1:]]
    )
    step = rig.model.time_step
    every = math.ceil(max(0.2, duration / _MOST_ROWS) / step)
    rows = []
    for now, [values] in rig.model.run(rig.state[None].copy(), programme, duration, probes):
        if not np.isfinite(values).all():
            raise InputError(
                f"the simulation broke down at {now[0]:.0f} s: is the governor stable?"
            )
        fatigue.add(values[:, len(addresses) :])
        for name, unit in wear.items():
            _add_travel(unit, values[:, column(f"{name}.opening")])
            swing = np.abs(values - steady)[:, column(inlet_head(rig, name))].max()
            unit.pressure_swing = max(
                unit.pressure_swing, float(swing) / rig.units[name].rated_head
            )
            if chart := plant.condition.unit(name).damage_chart:
                own = [column(address) for address in gauges[name].addresses]
                rate, usual = (
                    damage_rate(chart, gauges[name].points(x[:, own])) for x in (values, steady)
                )
                unit.runner_damage = (unit.runner_damage or 0.0) + float(
                    (rate - usual).sum()
                ) * step
        kept = np.round(now / step) % every == 0
        rows.append(np.column_stack([now[kept], values[kept][:, [column(a) for a in shown]]]))
        progress(min(now[-1] / duration, 1.0))
    table, damage = np.concatenate(rows), fatigue.rows()
    _price(rig, wear, damage, duration)
    series = dict(zip(shown, table[:, 1:].T, strict=True))
    return Service(duration, table[:, 0], series, wear, damage, fatigue.largest_ranges())


def _add_travel(unit: UnitWear, openings: Vector) -> None:
    reversals, strokes, unit.extreme, unit.direction = follow_travel(
        np.ascontiguousarray(openings), unit.dead_band, unit.extreme, unit.direction
    )
    unit.reversals, unit.strokes = unit.reversals + reversals, unit.strokes + strokes


def _price(rig: Rig, wear: dict[str, UnitWear], damage: list[FatigueRow], duration: float) -> None:
    pipes = sum(
        pipe.fatigue.replacement_cost * max(row[2] for row in damage if row[0] == name)
        for name, pipe in rig.plant.all(Pipe).items()
        if pipe.fatigue and pipe.fatigue.replacement_cost
    )
    for name, unit in wear.items():
        if (prices := Prices(rig.plant, name)).stated:
            steady = {"seconds": duration}
            added = {
                "reversals": unit.reversals,
                "strokes": unit.strokes,
                "damage": unit.runner_damage or 0.0,
                "waterway_cost": pipes / len(wear),
            }
            cost = prices.cost("regulating", steady | added) - prices.cost("generating", steady)
            unit.cost_per_hour = cost * 3600 / duration
