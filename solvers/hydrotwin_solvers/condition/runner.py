"""Where a runner has worked, and the damage that its chart gives for that."""

import math
from collections.abc import Iterator

import numpy as np

from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.condition_report import ChartCell, ZoneHours
from hydrotwin_schemas.condition_units import DamageChart, Zone
from hydrotwin_schemas.elements.machines import Machine, PumpTurbine
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.condition.kernel.series import Vector
from hydrotwin_solvers.condition.operating_points import TURNING, Points

_LOAD_STEP, _HEAD_STEP = 0.05, 0.02
# Leaving a zone for less than this many seconds does not end a stay.
_GRACE = 20.0


def damage_rate(chart: DamageChart, points: Points) -> Vector:
    """For each second."""
    table = np.array(chart.damage_per_hour) / 3600
    table = np.pad(table, ((0, 1), (0, 1)), "edge")
    # A chart without negative speeds or loads serves both directions.
    row, down = _place(chart.speed or (0.0,), points.speed)
    column, across = _place(
        chart.opening or chart.load or (), points.load if chart.load else points.opening
    )
    upper, lower = (
        table[r, column] * (1 - across) + table[r, column + 1] * across for r in (row, row + 1)
    )
    moving = points.wet | points.on_grid | ((np.abs(points.speed) > TURNING) & bool(chart.speed))
    return np.asarray((upper * (1 - down) + lower * down) * moving)


def _place(axis: tuple[float, ...], values: Vector) -> tuple[np.ndarray, Vector]:
    place = np.interp(values if axis[0] < 0 else np.abs(values), axis, np.arange(len(axis)))
    return place.astype(int), place % 1


def _bands(unit: Machine) -> dict[str, Zone]:
    edges = [-0.2, 0.2, 0.4, 0.6, 0.8, 2.0]
    names = ["below 20%", "20 to 40%", "40 to 60%", "60 to 80%", "above 80%"]
    if isinstance(unit, PumpTurbine):
        edges, names = [-2.0, *edges], ["pumping", *names]
    return {name: Zone(load=(edges[i], edges[i + 1])) for i, name in enumerate(names)}


class Zones:
    def __init__(self, plant: Plant, name: str) -> None:
        self._name, self._unit = name, plant.all(Machine)[name]
        self._zones = plant.condition.unit(name).zones or _bands(self._unit)
        self._harmful = {key: z for key, z in self._zones.items() if z.longest_stay is not None}
        self._seconds = dict.fromkeys(self._zones, 0.0)
        self._cells: dict[tuple[int, int], float] = {}
        self._stays: dict[str, list[float]] = {}
        """When each began, and when the unit was last seen there."""

    @property
    def watches(self) -> bool:
        return bool(self._harmful)

    def add(self, points: Points, seconds: Vector) -> None:
        running = seconds * points.on_grid
        if not running.any():
            return
        for key, zone in self._zones.items():
            self._seconds[key] += float(running @ self._inside(zone, points))
        loads = np.floor(np.clip(points.load, -2, 2) / _LOAD_STEP)
        heads = np.floor(np.clip(points.head, 0, 3) / _HEAD_STEP)
        cells, which = np.unique(loads + 1j * heads, return_inverse=True)
        for cell, time in zip(cells.tolist(), np.bincount(which, running).tolist(), strict=True):
            if time:
                place = int(cell.real), int(cell.imag)
                self._cells[place] = self._cells.get(place, 0.0) + time

    def findings(self, t: float, point: Points) -> Iterator[Finding]:
        for key, zone in self._harmful.items():
            if point.on_grid and self._inside(zone, point):
                self._stays.setdefault(key, [t, t])[1] = t
            elif key in self._stays and t - self._stays[key][1] > _GRACE:
                del self._stays[key]
            began, last = self._stays.get(key, (math.inf, 0.0))
            if last - began > (zone.longest_stay or 0.0):
                message = (
                    f"{self._name} has been in the harmful zone '{key}' for "
                    f"{(last - began) / 60:.0f} min, now at {point.load:.0%} of its rated power."
                )
                details = {"zone": key, "stay_s": last - began, "address": f"{self._name}.power"}
                yield Finding("zone", self._name, "medium", message, details, key)

    def interrupt(self) -> None:
        self._stays.clear()

    def hours(self) -> list[ZoneHours]:
        return [
            ZoneHours(
                name=key,
                load=zone.load,
                head_m=zone.head,
                harmful=key in self._harmful,
                hours=self._seconds[key] / 3600,
            )
            for key, zone in self._zones.items()
        ]

    def chart(self) -> list[ChartCell]:
        step = _HEAD_STEP * self._unit.rated_head
        return [
            ChartCell(
                load=(round(i * _LOAD_STEP, 2), round((i + 1) * _LOAD_STEP, 2)),
                head_m=(j * step, (j + 1) * step),
                hours=seconds / 3600,
            )
            for (i, j), seconds in sorted(self._cells.items())
        ]

    def save(self) -> Saved:
        return {
            "seconds": dict(self._seconds),
            "cells": np.array([(*cell, seconds) for cell, seconds in self._cells.items()]),
            "stays": {key: list(stay) for key, stay in self._stays.items()},
        }

    def restore(self, saved: Saved) -> None:
        self._cells = {(int(i), int(j)): seconds for i, j, seconds in saved["cells"].tolist()}
        self._seconds = dict.fromkeys(self._zones, 0.0) | saved["seconds"]
        self._stays = {key: list(stay) for key, stay in saved["stays"].items()}

    def _inside(self, zone: Zone, points: Points) -> Vector:
        inside = (zone.load[0] <= points.load) & (points.load < zone.load[1])
        if zone.head:
            head = points.head * self._unit.rated_head
            inside &= (zone.head[0] <= head) & (head < zone.head[1])
        return np.asarray(inside)
