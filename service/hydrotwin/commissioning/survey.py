"""Listens to a plant's sources for a while, and says what each signal delivered."""

import math
from contextlib import aclosing
from dataclasses import dataclass, field

import numpy as np

from hydrotwin_connectors.modbus.source import ModbusPoller
from hydrotwin_connectors.sources import Acquisition
from hydrotwin_schemas.frame import Frame, Quality
from hydrotwin_schemas.link_health import SourceHealth
from hydrotwin_schemas.modbus_source import Point
from hydrotwin_schemas.plant import Plant

_LONGEST_CONNECTING = 30.0


@dataclass
class Heard:
    source: str | None = None
    reading: float = math.nan
    """The median, as read."""
    rate: float = 0.0
    quality: str = "no tag"
    problem: str = ""
    skew: float | None = None
    point: Point | None = None
    registers: list[int] = field(default_factory=list)


@dataclass
class Survey:
    signals: dict[str, Heard]
    sources: dict[str, SourceHealth]
    notes: list[str]


async def listen(plant: Plant, acquisition: Acquisition, seconds: float) -> Survey:
    """The time counts from when every source has either answered or failed."""
    inlets, clock, frames = acquisition.inlets, acquisition.clock.now, []
    began, start, before = clock(), math.inf, {}
    async with aclosing(acquisition.frames()) as stream:
        async for frame in stream:
            frames.append(frame)
            waiting = any(inlet.state == "connecting" for inlet in inlets.values())
            if start == math.inf and (not waiting or clock() - began > _LONGEST_CONNECTING):
                start, before = clock(), _samples(acquisition)
            if frame.t >= start + seconds:
                break
        elapsed, after, health = clock() - start, _samples(acquisition), acquisition.health()
    signals = {}
    for column, name in enumerate(plant.signals):
        signals[name] = heard = _heard(acquisition, name, column, frames)
        heard.rate = (after.get(name, 0) - before.get(name, 0)) / elapsed
    notes = [f"{name}: {inlet.note}" for name, inlet in inlets.items() if inlet.note]
    return Survey(signals, health.sources, notes)


def _samples(acquisition: Acquisition) -> dict[str, int]:
    inlets = acquisition.inlets.values()
    return {name: tag.samples for inlet in inlets for name, tag in inlet.tags.items()}


def _heard(acquisition: Acquisition, name: str, column: int, frames: list[Frame]) -> Heard:
    source = next((key for key, inlet in acquisition.inlets.items() if name in inlet.tags), None)
    if source is None:
        return Heard()
    inlet, reader = acquisition.inlets[source], acquisition.sources[source]
    heard = Heard(source, problem=inlet.bad_tags.get(name, ""), skew=inlet.skew(name))
    if isinstance(reader, ModbusPoller):
        heard.point, heard.registers = reader.points[name], list(reader.registers.get(name, ()))
    values = np.array([frame.values[column] for frame in frames])
    counts = np.bincount([frame.quality[column] for frame in frames], minlength=len(Quality))
    usable = counts[Quality.GOOD] + counts[Quality.HELD]
    if not usable:
        heard.quality = "bad" if counts[Quality.BAD] else "missing"
        return heard
    heard.reading = float(np.nanquantile(values, 0.5, method="lower"))
    if counts[Quality.BAD]:
        heard.quality = f"{counts[Quality.BAD] / (usable + counts[Quality.BAD]):.0%} bad"
    else:
        heard.quality = "good" if counts[Quality.GOOD] else "unchanged"
    return heard
