"""Which series is where in the stored arrays. It is stored too, so old rows keep their meaning."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hydrotwin_connectors.stores.database import Session, plain
from hydrotwin_connectors.stores.tables import LAYOUTS, SERIES
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant

SeriesKind = Literal["estimate", "expected", "signal"]


class Column(NamedTuple):
    kind: SeriesKind
    """An address's estimate, what the twin expected a signal to read, or what it read."""
    name: str
    slot: int
    """Its place in a frame's `readings` for a signal, or else in `estimates`."""
    rollup_slot: int
    """Its place in a roll-up's arrays. Estimates come first, then the expected, then signals."""
    station: int | None
    """For a head along a pipe, its place in `rise` and `fall`."""
    unit: str
    """The SI unit."""
    factor: float = 1.0
    """SI = factor × reading + shift."""
    shift: float = 0.0


@dataclass(frozen=True)
class StoredLayout:
    plant: str
    plant_file: str
    columns: tuple[Column, ...]
    """In the order of the roll-ups."""

    @classmethod
    def of(cls, plant_id: str, layout: Layout) -> Self:
        plant, heads = layout.plant, range(layout.heads.start, layout.heads.stop)
        columns = [
            Column("estimate", name, i, i, i - heads.start if i in heads else None, unit)
            for i, name in enumerate(layout.addresses)
            for unit in [plant.address(name).dimension.value]
        ]
        units = {
            name: plant.address(s.address).dimension.value for name, s in plant.signals.items()
        }
        for name, unit in units.items():
            columns.append(Column("expected", name, len(columns), len(columns), None, unit))
        for i, (name, unit) in enumerate(units.items()):
            factor, shift = map(float, plant.conversion(name))
            columns.append(Column("signal", name, i, len(columns), None, unit, factor, shift))
        text = plant.source.text or plant.model_dump_json(by_alias=True, exclude_unset=True)
        return cls(plant_id, text, tuple(columns))

    @classmethod
    def read(cls, session: Session, layout: int) -> Self:
        [(plant, text)] = session.execute(
            "SELECT plant, plant_file FROM layouts WHERE layout = ?", layout
        )
        rows = session.execute(
            f"SELECT {', '.join(Column._fields)} FROM series WHERE layout = ? ORDER BY rollup_slot",
            layout,
        )
        return cls(plant, text, tuple(Column(*row) for row in rows))

    def write(self, session: Session, layout: int) -> None:
        session.insert(
            LAYOUTS, {"layout": layout, "plant": self.plant, "plant_file": self.plant_file}
        )
        session.copy(SERIES, [(layout, *c._replace(name=plain(c.name))) for c in self.columns])

    @cached_property
    def id(self) -> int:
        """The same for the same content, and small enough for any JSON reader."""
        digest = hashlib.sha256(json.dumps([self.plant, self.plant_file, self.columns]).encode())
        return int(digest.hexdigest()[:13], 16)

    @cached_property
    def places(self) -> dict[tuple[SeriesKind, str], int]:
        return {(column.kind, column.name): column.rollup_slot for column in self.columns}

    @cached_property
    def everything(self) -> "Selection":
        return Selection(self.columns)

    @cached_property
    def model(self) -> Layout | None:
        """The plant as it was then, unless this release's checks refuse its file."""
        try:
            return Layout(Plant.parse(self.plant_file))
        except InputError:
            return None

    def names(self, kind: SeriesKind) -> list[str]:
        return [column.name for column in self.columns if column.kind == kind]


class Selection:
    """Some of a layout's columns, in its order, and where their parts are stored."""

    def __init__(self, columns: tuple[Column, ...]) -> None:
        self.columns = columns
        signals = [column for column in columns if column.kind == "signal"]
        self.rollup_slots = [column.rollup_slot for column in columns]
        self.estimate_slots = [column.slot for column in columns if column.kind != "signal"]
        self.std_slots = [column.slot for column in columns if column.kind == "estimate"]
        self.signal_slots = [column.slot for column in signals]
        self.stations = [column.station for column in columns if column.station is not None]
        self.heads = np.flatnonzero([column.station is not None for column in columns])
        self.factors: NDArray[np.float64] = np.array([column.factor for column in signals])
        self.shifts: NDArray[np.float64] = np.array([column.shift for column in signals])
