"""Where a site keeps its history, and for how long."""

import re
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.fields import ByShape, Measure, Section
from hydrotwin_schemas.secret import Secret
from hydrotwin_schemas.units import Dimension

_DAY = 86_400.0
_BYTES = {"B": 1, "kB": 10**3, "MB": 10**6, "GB": 10**9, "TB": 10**12}
_BYTES |= {"KiB": 2**10, "MiB": 2**20, "GiB": 2**30, "TiB": 2**40}


def _parse_size(given: object) -> int:
    match = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) *([A-Za-z]+)", str(given).strip(), re.ASCII)
    if match is None or match[2] not in _BYTES:
        raise ValueError(f"write a size with its unit, such as '500 MB', not '{str(given)[:40]}'")
    return round(float(match[1]) * _BYTES[match[2]])


Size = Annotated[int, BeforeValidator(_parse_size), WithJsonSchema({"type": "string"})]
Keep = Annotated[
    Annotated[float, Measure(Dimension.TIME, least=3600)] | Literal["forever"],
    ByShape(lambda given: int(given == "forever")),
]


class Retention(Section):
    """How long each resolution is kept: a time of at least 1 h, or `forever`.

    Events, alerts, condition totals and plant files are kept for ever.
    """

    signals: Keep = 30 * _DAY
    """The readings of every frame. A replay computes the estimates from them again."""
    estimates: Keep = 2 * _DAY
    """The estimates of every frame."""
    event_frames: Keep = "forever"
    """The readings and estimates of every frame of an event, from its lead-in to its end."""
    every_second: Keep = 7 * _DAY
    """Minimum, mean and maximum of every signal and estimate over 1 s."""
    every_10_seconds: Keep = 30 * _DAY
    """The same over 10 s."""
    every_minute: Keep = 400 * _DAY
    """The same over 1 min."""
    every_10_minutes: Keep = "forever"
    """The same over 10 min."""
    every_hour: Keep = "forever"
    """The same over 1 h."""

    def seconds(self, key: str) -> float:
        keep = getattr(self, key)
        return float("inf") if keep == "forever" else float(keep)

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        rollups = [key for key in type(self).model_fields if key.startswith("every_")]
        for finer, coarser in pairwise(["estimates", *rollups]):
            if self.seconds(coarser) < self.seconds(finer):
                cause = f"'{coarser}' must be kept at least as long as '{finer}'"
                given = coarser if coarser in self.model_fields_set else finer
                raise InputError(cause, path=(given,))
        return self


class StoreSettings(Section):
    """The database. Without `timescale` it is the SQLite file `hydrotwin.sqlite` in `data`."""

    timescale: Secret | None = None
    """The URL of a TimescaleDB database, such as postgresql://user:password@host/name."""
    connections: Annotated[int, Field(ge=2, le=100)] = 8
    """The most connections that one process opens."""
    retention: Retention = Field(default_factory=Retention)
    """What is kept for how long, for all plants in this store."""
    spool_size: Annotated[Size, Field(ge=100_000)] = 2 * 10**9
    """How much of each plant's data may wait on disk while the database is down."""
    low_disk: Size = 500 * 10**6
    """An alert is raised when less than this is free in the `data` folder."""
