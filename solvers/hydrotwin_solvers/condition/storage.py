"""For how long a basin's water can hold a power: t = ∫ A(z) dz / (Q(P, z) − inflow).

The units share the power in proportion to their size, and the inflow stays as it is.
"""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from hydrotwin_schemas.condition_report import Hold, StorageReserve
from hydrotwin_schemas.elements.machines import Turbine
from hydrotwin_schemas.elements.surfaces import Forebay, Gallery
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.condition.kernel.series import Vector
from hydrotwin_solvers.condition.low_head import lowest_head
from hydrotwin_solvers.hydraulics.build_waterway import storage_table
from hydrotwin_solvers.hydraulics.grid import loose_grid
from hydrotwin_solvers.hydraulics.model import Model

_OPENINGS = np.linspace(0.0, 1.0, 11)
_LEVELS = 9
_SLICES = 200


def basins(plant: Plant) -> list[str]:
    """Those whose level is what the units' head comes from."""
    stores = plant.all(Forebay) | plant.all(Gallery)
    return [
        name for name, basin in stores.items() if basin.level is not None and plant.all(Turbine)
    ]


class _Chart(NamedTuple):
    """Steady states, as [level, opening]."""

    levels: Vector
    power: Vector
    outflow: Vector
    spare_head: Vector
    """Above its lowest safe head, of the unit that has least."""


class Basin:
    def __init__(self, plant: Plant, name: str) -> None:
        self._plant, self._name = plant, name
        self._basin = basin = (plant.all(Forebay) | plant.all(Gallery))[name]
        self._levels, _, self._volumes = storage_table(plant, basin)
        self._heads = {unit: lowest_head(plant, unit) or 0.0 for unit in plant.all(Turbine)}
        # A pipe is emptied only down to a stated level or head, never just because it could be.
        floor = self._levels[0] if all(self._heads.values()) else basin.bottom
        self._lowest = max(plant.condition.lowest_levels.get(name, floor), self._levels[0])

    def hold(self, level: float, inflow: float, power: float) -> Hold:
        levels = np.linspace(level, min(self._lowest, level), _SLICES + 1)
        outflow, room, spare = self._needs(levels, power)
        limit: Literal["level", "head", "capacity"] = "level"
        end = float(levels[-1])
        for reason, margin in ("capacity", room), ("head", spare):
            if (last := _last_level(levels, margin)) is not None and last >= end:
                end, limit = last, reason  # type: ignore[assignment]
        levels = np.linspace(level, end, _SLICES + 1)
        falling = self._needs((levels[1:] + levels[:-1]) / 2, power)[0] - inflow
        if falling[0] <= 0 and (end < level or (limit == "level" and outflow[0] <= inflow)):
            return Hold(power_w=power, seconds=None, limit=None)
        volumes = -np.diff(self._volume(levels))
        return Hold(power_w=power, seconds=np.sum(volumes / np.maximum(falling, 1e-9)), limit=limit)

    def report(self, layout: Layout, values: Vector, power: float | None) -> StorageReserve:
        level, inflow = (
            float(values[layout.index[f"{self._name}.{q}"]]) for q in ("level", "inflow")
        )
        units = self._plant.all(Turbine)
        if power is None:
            power = sum(max(float(values[layout.index[f"{unit}.power"]]), 0.0) for unit in units)
        rated = sum(unit.rated_power * unit.generator_efficiency for unit in units.values())
        floor = (
            _last_level(self._chart.levels[::-1], self._chart.spare_head[::-1, 0]) or self._lowest
        )
        usable = np.diff(self._volume(np.array([max(floor, self._lowest), level])))[0]
        return StorageReserve(
            level_m=level,
            inflow_m3s=inflow,
            usable_m3=max(usable, 0.0),
            holds=[
                self.hold(level, inflow, p) for p in (power, *(rated * n / 4 for n in (1, 2, 3, 4)))
            ],
        )

    def _volume(self, levels: Vector) -> Vector:
        return np.interp(levels, self._levels, self._volumes)

    def _needs(self, levels: Vector, power: float) -> list[Vector]:
        """At each level: the outflow, the power left to full opening, and the spare head."""
        chart = self._chart
        rows = [
            (_along(power, powers, outflow), powers[-1] - power, np.interp(power, powers, spare))
            for powers, outflow, spare in zip(*chart[1:], strict=True)
        ]
        return [np.interp(levels, chart.levels, column) for column in np.transpose(rows)]

    @cached_property
    def _chart(self) -> _Chart:
        model = Model(self._plant, loose_grid(self._plant))
        slots, state = model.slots, model.blank_state()
        valves = [
            unit.inlet_valve for unit in self._plant.all(Turbine).values() if unit.inlet_valve
        ]
        state[[model.input_slot(f"{valve}.opening") for valve in valves]] = 1.0
        # Just above a Pelton unit's cliff is as low as matters, and past it nothing is smooth.
        tail = max(
            getattr(unit, "elevation", -np.inf) + self._heads[n]
            for n, unit in self._plant.all(Turbine).items()
        )
        levels = np.linspace(
            min(max(self._lowest, tail - 1e-3), self._basin.top - 0.1), self._basin.top, _LEVELS
        )
        probes = model.probes(
            [
                f"{self._name}.flow",
                *(f"{n}.{q}" for q in ("power", "net_head") for n in self._heads),
            ]
        )
        rows = []
        for level in levels:
            for opening in _OPENINGS:
                state[slots[f"{self._name}.level"]] = level
                state[[model.input_slot(f"{unit}.opening") for unit in self._heads]] = opening
                model.settle(state, check=False)
                outflow, *rest = probes.read(state)
                powers, heads = np.reshape(rest, (2, -1))
                rows.append((powers.sum(), outflow, np.min(heads - list(self._heads.values()))))
        power, outflow, spare = np.reshape(rows, (_LEVELS, len(_OPENINGS), 3)).transpose(2, 0, 1)
        return _Chart(levels, np.maximum.accumulate(power, axis=1), outflow, spare)


def _along(power: float, powers: Vector, outflow: Vector) -> float:
    """Continued past full opening, so that the levels on either side of that limit interpolate."""
    beyond = max(power / powers[-1], 1.0) if powers[-1] > 0 else 1.0
    return float(np.interp(power, powers, outflow) * beyond)


def _last_level(falling_levels: Vector, margin: Vector) -> float | None:
    """Where a margin first runs out."""
    short = np.flatnonzero(margin < 0)
    if not len(short):
        return None
    pair = [short[0], max(short[0] - 1, 0)]
    return float(np.interp(0.0, margin[pair], falling_levels[pair]))
