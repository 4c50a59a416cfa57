"""Running an acquisition in a test, and waiting for what it should show."""

import asyncio
import inspect
from contextlib import aclosing, asynccontextmanager

from pydantic import TypeAdapter

from hydrotwin_connectors.acquisition.link import stop
from hydrotwin_connectors.sources import Acquisition
from hydrotwin_schemas.frame import Quality
from hydrotwin_schemas.links import SourceSettings
from hydrotwin_schemas.plant import Plant
from tests.support.paths import ALPINE

PERIOD = 0.1


async def until(condition, seconds=60):
    """Returns the condition's first true result."""
    for _ in range(round(seconds / 0.02)):
        result = condition()
        if result := await result if inspect.isawaitable(result) else result:
            return result
        await asyncio.sleep(0.02)
    raise AssertionError(f"not within {seconds} s")


def opcua(port, tags, **settings):
    nodes = {name: f"s={tag}" if isinstance(tag, str) else tag for name, tag in tags.items()}
    url = f"opc.tcp://127.0.0.1:{port}"
    return {"type": "opcua", "url": url, "namespace": "urn:test:plc", "tags": nodes} | settings


def modbus(place, tags, **settings):
    """`place` is a TCP port or a serial one. A number stands for that holding register."""
    word = {"table": "holding", "type": "uint16"}
    tags = {n: word | {"address": tag} if isinstance(tag, int) else tag for n, tag in tags.items()}
    if isinstance(place, int):
        where = {"host": "127.0.0.1", "port": place}
    else:
        where = {"serial": {"port": place, "baud": 115200, "parity": "none"}}
    return {"type": "modbus", "addressing": "plain", "tags": tags} | where | settings


def plant_with(signals):
    """Alpine with other signals. One named `needle` drives a unit."""
    level = {"measures": "surge_tank.level", "unit": "m", "sigma": 1}
    needle = {"drives": "unit1.opening", "unit": "%", "sigma": 1}
    signals = {name: needle if name == "needle" else level for name in signals}
    return Plant.from_data(
        Plant.load(ALPINE).model_dump(by_alias=True, exclude_unset=True) | {"signals": signals}
    )


class Followed:
    def __init__(self, sources, plant=None):
        sources = TypeAdapter(dict[str, SourceSettings]).validate_python(sources)
        plant = plant or plant_with(tag for source in sources.values() for tag in source.tags)
        self.plant, self.signals = plant, list(plant.signals)
        self.acquisition = Acquisition(plant, sources, PERIOD)
        self.frames = []

    async def collect(self):
        async with aclosing(self.acquisition.frames()) as frames:
            async for frame in frames:
                self.frames.append(frame)

    def series(self, signal, since=0.0):
        """Time, value and quality in each frame."""
        i = self.signals.index(signal)
        return [(f.t, f.values[i], f.quality[i]) for f in self.frames if f.t >= since]

    async def reads(self, signal, *qualities):
        """The next value of a signal, from a frame later than this call."""
        now, wanted = self.acquisition.clock.now(), qualities or (Quality.GOOD, Quality.HELD)
        found = await until(lambda: [v for _, v, q in self.series(signal, now) if q in wanted])
        return found[0]

    async def more_frames(self, count):
        total = len(self.frames) + count
        await until(lambda: len(self.frames) >= total)

    def health(self, source="plc"):
        return self.acquisition.health().sources[source]

    async def finding(self, aspect="", saying=""):
        def matching():
            return [
                f for f in self.acquisition.findings() if f.aspect == aspect and saying in f.message
            ]

        try:
            return (await until(matching))[0]
        except AssertionError:
            raise AssertionError(f"no '{saying}' in {self.acquisition.findings()}") from None


@asynccontextmanager
async def following(plant=None, **sources):
    followed = Followed(sources, plant)
    task = asyncio.create_task(followed.collect())
    try:
        yield followed
    finally:
        if task.done():
            task.result()
        await stop(task)
