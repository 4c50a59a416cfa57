"""Commands to whichever worker has a plant, and its replies. Each process reads one stream."""

from typing import NamedTuple

from hydrotwin_connectors.redis.client import Client, key

_FRESH_MS = 5000

_POST = """
local function post(to, ...)
  redis.call('XADD', key(to, 'inbox'), 'MAXLEN', '~', 200, '*', ...)
  redis.call('EXPIRE', key(to, 'inbox'), 60)
end
"""

_SEND = f"""{_POST}
local lease = redis.call('GET', key(ARGV[1], 'lease'))
if not lease then return false end
post(string.match(lease, ' (.*)'), 'plant', ARGV[1], 'sender', ARGV[2], 'number', ARGV[3],
  'sent', string.format('%.0f', now()), 'body', ARGV[4])
return 1
"""

_REPLY = f"""{_POST}
post(ARGV[1], 'number', ARGV[2], 'status', ARGV[3], 'body', ARGV[4])
"""

_STILL_DUE = f"return holds(ARGV[1], ARGV[2], ARGV[3]) and now() - ARGV[4] < {_FRESH_MS}"


class Request(NamedTuple):
    plant: str
    sender: str
    number: int
    sent: int
    """By Redis's clock, in milliseconds."""
    body: bytes


class Reply(NamedTuple):
    number: int
    status: int
    body: bytes


class Mailbox:
    def __init__(self, client: Client, name: str) -> None:
        self._client, self._name = client, name
        self._position = {key(name, "inbox"): b"0"}

    async def send(self, plant: str, number: int, body: bytes) -> bool:
        """False if no worker has the plant."""
        return bool(await self._client.script(_SEND, plant, self._name, number, body))

    async def reply(self, request: Request, status: int, body: bytes) -> None:
        await self._client.script(_REPLY, request.sender, request.number, status, body)

    async def still_due(self, request: Request, token: int) -> bool:
        """A worker that was paused must not act on what its sender has long given up."""
        arguments = request.plant, token, self._name, request.sent
        return bool(await self._client.script(_STILL_DUE, *arguments))

    async def receive(self) -> list[Request | Reply]:
        return [_letter(fields) for _, fields in await self._client.read(self._position)]


def _letter(fields: dict[bytes, bytes]) -> Request | Reply:
    number, body = int(fields[b"number"]), fields[b"body"]
    if b"status" in fields:
        return Reply(number, int(fields[b"status"]), body)
    plant, sender = fields[b"plant"].decode(), fields[b"sender"].decode()
    return Request(plant, sender, number, int(fields[b"sent"]), body)
