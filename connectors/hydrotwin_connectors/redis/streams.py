"""What workers publish for each plant. Only the holder of the plant's lease gets through."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from hydrotwin_connectors.redis.client import Client, key

Kind = Literal["snapshot", "report", "forecast", "alert", "checkpoint"]

_PUBLISH = """
local worker = ARGV[1]
for i = 2, #ARGV, 4 do
  local plant, token, kind, data = ARGV[i], ARGV[i + 1], ARGV[i + 2], ARGV[i + 3]
  if holds(plant, token, worker) then
    if kind == 'checkpoint' or kind == 'forecast' then redis.call('SET', key(plant, kind), data) end
    if kind == 'alert' then
      redis.call('XADD', key(plant, 'alerts'), 'MAXLEN', '~', 1000, '*', 'change', data)
    elseif kind ~= 'checkpoint' then
      redis.call('XADD', key(plant, 'updates'), 'MAXLEN', '~', 100, '*',
        'kind', kind, 'worker', worker, 'data', data)
    end
  end
end
"""


class Entry(NamedTuple):
    plant: str
    token: int
    kind: Kind
    data: bytes


class Received(NamedTuple):
    plant: str
    kind: str
    worker: str
    data: bytes


async def publish(client: Client, worker: str, entries: Sequence[Entry]) -> None:
    """All at once, so an alert change is never seen without the checkpoint that has it."""
    await client.script(_PUBLISH, worker, *(item for entry in entries for item in entry))


async def left_behind(client: Client, plant: str) -> tuple[bytes | None, list[bytes]]:
    """The last checkpoint and the latest alert changes."""
    entries = await client.call("XRANGE", key(plant, "alerts"), "-", "+")
    checkpoint = await client.call("GET", key(plant, "checkpoint"))
    return checkpoint, [fields[b"change"] for _, fields in entries]


class Follower:
    """Reads the plants' updates from the present on, since older ones would pass for fresh."""

    def __init__(self, client: Client, plants: Sequence[str]) -> None:
        self._client = client
        self._plants = {key(plant, "updates"): plant for plant in plants}
        self._positions: dict[str, bytes] = {}

    async def begin(self) -> list[Received]:
        """Gives the last look-aheads, which state their own age and may be long in coming again."""
        seconds, _ = await self._client.call("TIME")
        self._positions = dict.fromkeys(self._plants, b"%d-0" % ((seconds - 1) * 1000))
        plants = self._plants.values()
        found = await self._client.call("MGET", *(key(plant, "forecast") for plant in plants))
        pairs = zip(plants, found, strict=True)
        return [Received(plant, "forecast", "", data) for plant, data in pairs if data]

    async def read(self) -> list[Received]:
        return [
            Received(self._plants[stream], f[b"kind"].decode(), f[b"worker"].decode(), f[b"data"])
            for stream, f in await self._client.read(self._positions)
        ]
