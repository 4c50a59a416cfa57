"""The connection to Redis, and the names of our keys."""

import asyncio
from typing import Any
from urllib.parse import urlsplit

from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisError

from hydrotwin_schemas.errors import InputError

PREFIX = "hydrotwin:"
TIMEOUT = 3.0
BLOCK_MS = 1000

# What the scripts have in common. A lease's value is its token, a space, and its worker's name.
_PRELUDE = f"""
local function key(name, part) return '{PREFIX}' .. name .. ':' .. part end
local function now()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end
local function holds(plant, token, worker)
  return redis.call('GET', key(plant, 'lease')) == token .. ' ' .. worker
end
"""


class RedisDown(Exception):
    """Redis cannot be used just now. The text holds no secret."""


def key(name: str, part: str) -> str:
    return f"{PREFIX}{name}:{part}"


class Client:
    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
            place = f"{parts.hostname}:{parts.port or 6379}" if parts.hostname else parts.path
            if "@" in parts.path + parts.query + parts.fragment:
                raise ValueError
            pool = BlockingConnectionPool.from_url(
                url,
                max_connections=16,
                timeout=TIMEOUT,
                socket_timeout=TIMEOUT,
                socket_connect_timeout=TIMEOUT,
                # A command that is sent again might be carried out twice.
                retry=Retry(NoBackoff(), 0),
                protocol=2,
            )
        except ValueError:
            # Its message might quote the password.
            raise InputError(
                "the Redis URL is not valid: write redis://:password@host:port/0, or rediss:// for "
                "TLS, with any @, / or % in the password percent-encoded"
            ) from None
        self.name = f"Redis at {place}"
        self._redis = Redis.from_pool(pool)

    async def call(self, *command: Any) -> Any:
        task = asyncio.current_task()
        assert task is not None
        cancellations = task.cancelling()
        try:
            return await self._redis.execute_command(*command)  # type: ignore[no-untyped-call]
        except (RedisError, OSError) as error:
            raise RedisDown(f"{self.name}: {error}") from None
        finally:
            # redis-py writes through `wait_for`, which before Python 3.12 swallows a cancellation
            # that comes just as the write ends. The process would then never stop.
            if task.cancelling() > cancellations:
                raise asyncio.CancelledError

    async def script(self, source: str, *arguments: Any) -> Any:
        """Redis runs a script as one indivisible step."""
        return await self.call("EVAL", _PRELUDE + source, 0, *arguments)

    async def read(self, positions: dict[str, bytes]) -> list[tuple[str, dict[bytes, bytes]]]:
        """Wait a moment for new entries in these streams, and move the positions past them."""
        streams = await self.call(
            "XREAD", "COUNT", 200, "BLOCK", BLOCK_MS, "STREAMS", *positions, *positions.values()
        )
        found = []
        for stream, entries in streams or ():
            positions[stream.decode()] = entries[-1][0]
            found += [(stream.decode(), fields) for _, fields in entries]
        return found

    async def close(self) -> None:
        await self._redis.aclose()
