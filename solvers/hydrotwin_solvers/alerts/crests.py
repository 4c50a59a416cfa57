"""The highest and lowest value of every quantity since the last frame."""

import numpy as np

from hydrotwin_schemas.elements.machines import Machine, Pump
from hydrotwin_schemas.elements.surfaces import Storage
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.snapshot import Saved, Snapshot
from hydrotwin_solvers.hydraulics.build_waterway import storage_table
from hydrotwin_solvers.hydraulics.kernel.records import Vector

# Between closer frames a level or a speed hides nothing, and between farther ones anything.
_GAPS = (0.3, 90.0)


class Crests:
    """The solver keeps the extremes of heads. Levels and speeds are smooth, and their rates are
    known, so where a rate changes sign a parabola gives the crest between two frames.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, plant = layout, layout.plant
        self._areas = {n: storage_table(plant, t)[:2] for n, t in plant.all(Storage).items()}
        self._inertias = {
            name: unit.inertia * (-1 if isinstance(unit, Pump) else 1)
            for name, unit in plant.all(Machine).items()
            if unit.inertia
        }
        self._before: tuple[float, Vector] | None = None

    def between_frames(self, snapshot: Snapshot) -> tuple[Vector, Vector]:
        high, low = snapshot.values.copy(), snapshot.values.copy()
        high[self._layout.heads], low[self._layout.heads] = snapshot.head_high, snapshot.head_low
        before = self._before
        self._before = None if snapshot.status == "starting" else (snapshot.t, snapshot.values)
        if before is None or not _GAPS[0] < (gap := snapshot.t - before[0]) < _GAPS[1]:
            return high, low
        rates = self._rates(snapshot.values)
        for column, first in self._rates(before[1]).items():
            if first * (last := rates.get(column, 0.0)) < 0:
                turn = gap * first / (first - last)
                from_before = before[1][column] + first * turn / 2
                from_now = snapshot.values[column] - last * (gap - turn) / 2
                # The two agree on a parabola. Anywhere else the milder one raises no false alarm.
                crest = (min if first > 0 else max)(from_before, from_now)
                high[column], low[column] = max(high[column], crest), min(low[column], crest)
        return high, low

    def save(self) -> Saved:
        if self._before is None:
            return {}
        t, values = self._before
        return {"t": t, "addresses": list(self._layout.addresses), "values": values.copy()}

    def restore(self, saved: Saved) -> None:
        fits = tuple(saved.get("addresses", ())) == self._layout.addresses
        self._before = (saved["t"], np.array(saved["values"])) if fits else None

    def _rates(self, values: Vector) -> dict[int, float]:
        index, rates = self._layout.index, {}

        def read(name: str, quantity: str) -> float:
            column = index.get(f"{name}.{quantity}")
            return 0.0 if column is None else float(values[column])

        for name, (levels, areas) in self._areas.items():
            # The flow of a forebay or gallery counts outwards.
            outwards = self._layout.plant.elements[name].type in ("forebay", "gallery")
            gain = read(name, "flow") * (-1 if outwards else 1)
            gain += read(name, "inflow") - read(name, "spill")
            area = np.interp(read(name, "level"), levels, areas) * read(name, "area_ratio")
            rates[index[f"{name}.level"]] = float(gain / area) if area > 0 else 0.0
        for name, inertia in self._inertias.items():
            if read(name, "breaker") < 0.5:
                rates[index[f"{name}.speed"]] = read(name, "torque") / inertia
        return rates
