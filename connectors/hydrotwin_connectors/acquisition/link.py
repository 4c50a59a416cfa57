"""What all sources share: how a link fails, and how it is tried again."""

import asyncio
import logging
import os
import random
import socket
from collections.abc import Callable
from typing import NoReturn, Protocol

from hydrotwin_connectors.acquisition.inlet import Inlet
from hydrotwin_schemas.errors import InputError

Clock = Callable[[], float]

_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 10.0
_log = logging.getLogger(__name__)


class LinkDown(Exception):
    """The text is for the operator: what happened, and what to do about it."""


class Source(Protocol):
    async def follow(self) -> NoReturn:
        """Connect afresh, and feed the inlet until the link fails."""


class BackOff:
    """Pauses that double up to a cap, spread so that a site's links do not all knock at once."""

    def __init__(self) -> None:
        self.failures = 0

    def next(self) -> float:
        pause = min(_LONGEST_PAUSE, _FIRST_PAUSE * 2.0 ** min(self.failures, 16))
        self.failures += 1
        return pause * random.uniform(0.8, 1.0)


async def keep_following(name: str, source: Source, inlet: Inlet, clock: Clock) -> NoReturn:
    back_off = BackOff()
    while True:
        started = clock()
        try:
            await source.follow()
        except (LinkDown, InputError) as failure:
            reason = str(failure)
        except Exception as error:  # whatever a peer or a library does, the link is tried again
            reason = f"unexpected {type(error).__name__}: {error}"
            if reason != inlet.reason:
                _log.exception("source %s failed", name)
        # A link that drops as soon as it is up must not be hammered either.
        if inlet.state == "up" and clock() - started > _LONGEST_PAUSE:
            back_off = BackOff()
        if reason != inlet.reason:
            _log.warning("source %s is down: %s", name, reason)
        inlet.down(reason, clock())
        await asyncio.sleep(back_off.next())


async def stop(*tasks: asyncio.Task[object]) -> None:
    """Python 3.11's `wait_for`, which both protocol libraries use, can swallow a cancellation."""
    pending = set(tasks)
    while pending:
        for task in pending:
            task.cancel()
        _, pending = await asyncio.wait(pending, timeout=2.0)
    for task in tasks:
        if not task.cancelled():
            task.exception()


def network_trouble(error: OSError, timeout: float) -> str:
    if isinstance(error, TimeoutError):
        return f"no answer within {timeout:g} s"
    if isinstance(error, ConnectionRefusedError):
        return "the connection was refused; check the port, and that the server runs"
    if isinstance(error, socket.gaierror):
        return "the host name is unknown"
    if isinstance(error, ConnectionError):
        return "the connection was closed"
    return os.strerror(error.errno).lower() if error.errno else str(error)


def quieten(library: str) -> None:
    """Its log repeats, at every retry and with tracebacks, what our findings say once."""
    logger = logging.getLogger(library)
    if logger.level == logging.NOTSET:
        logger.setLevel(logging.CRITICAL + 1)
