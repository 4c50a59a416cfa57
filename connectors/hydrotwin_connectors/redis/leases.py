"""Which worker has which plant. Only Redis's clock counts.

A lease says who should follow a plant. Its token, which only rises, lets the store and the streams
turn away a worker that has not yet noticed that its lease is gone.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hydrotwin_connectors.redis.client import Client

BEAT = 1.0
"""Seconds between renewals."""
LEASE = 6.0
GRACE = 3.0
"""After Redis was away, workers get this long to claim their plants again before others may."""

_BEAT = """
local worker, lease, grace, settled = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3]), ARGV[4]
local time, since = now(), key('fleet', 'since')
redis.call('SET', since, time, 'NX')
redis.call('PEXPIRE', since, lease - grace)
local counts = {}
for i, group in ipairs({'workers', 'settled'}) do
  if i == 1 or settled == '1' then redis.call('ZADD', key('fleet', group), time, worker) end
  redis.call('ZREMRANGEBYSCORE', key('fleet', group), '-inf', time - lease)
  counts[i] = redis.call('ZCARD', key('fleet', group))
end
local open = time - redis.call('GET', since) >= grace
local lost, free = {}, {}
for i = 5, #ARGV, 2 do
  local plant, token = ARGV[i], ARGV[i + 1]
  local vacant = redis.call('EXISTS', key(plant, 'lease')) == 0
  local latest = tonumber(redis.call('GET', key(plant, 'token')) or 0)
  if token == '' then
    if vacant and open then table.insert(free, plant) end
  elseif holds(plant, token, worker) or (vacant and latest <= tonumber(token)) then
    redis.call('SET', key(plant, 'lease'), token .. ' ' .. worker, 'PX', lease)
    redis.call('SET', key(plant, 'token'), token)
  else
    table.insert(lost, plant)
  end
end
return {lost, free, counts[1], counts[2]}
"""

# The time keeps tokens rising even if Redis forgets everything.
_ACQUIRE = """
local plant, worker, lease, floor = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4])
local latest = tonumber(redis.call('GET', key(plant, 'token')) or 0)
local token = string.format('%.0f', math.max(latest + 1, floor + 1, now()))
if not redis.call('SET', key(plant, 'lease'), token .. ' ' .. worker, 'NX', 'PX', lease) then
  return false
end
redis.call('SET', key(plant, 'token'), token)
return token
"""

_RELEASE = """
if holds(ARGV[1], ARGV[2], ARGV[3]) then redis.call('DEL', key(ARGV[1], 'lease')) end
"""

_LEAVE = """
redis.call('ZREM', key('fleet', 'workers'), ARGV[1])
redis.call('ZREM', key('fleet', 'settled'), ARGV[1])
"""


class Standing(NamedTuple):
    lost: list[str]
    """Plants that this worker held, and another has been given since."""
    free: list[str]
    workers: int
    settled_workers: int


class Leases:
    def __init__(self, client: Client, worker: str) -> None:
        self._client, self._worker = client, worker

    async def renew(
        self, plants: Sequence[str], held: Mapping[str, int], settled: bool
    ) -> Standing:
        """A lease that has lapsed, and that nobody else was given, is taken up again as it was."""
        tokens = [item for plant in plants for item in (plant, held.get(plant, ""))]
        times = round(LEASE * 1000), round(GRACE * 1000)
        lost, free, *counts = await self._client.script(
            _BEAT, self._worker, *times, int(settled), *tokens
        )
        return Standing([name.decode() for name in lost], [name.decode() for name in free], *counts)

    async def acquire(self, plant: str, above: int = 0) -> int | None:
        """The new token, or None if another worker was quicker."""
        token = await self._client.script(_ACQUIRE, plant, self._worker, round(LEASE * 1000), above)
        return int(token) if token else None

    async def release(self, plant: str, token: int) -> None:
        await self._client.script(_RELEASE, plant, token, self._worker)

    async def leave(self) -> None:
        """No share of the plants is kept for this worker any longer."""
        await self._client.script(_LEAVE, self._worker)
