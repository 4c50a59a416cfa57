"""The process as a whole: stopping cleanly on a signal."""

import asyncio
import logging
import os
import signal
import sys
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from hydrotwin.live.lane import Lane
from hydrotwin.live.memory import collect_rarely, keep_tidy

log = logging.getLogger(__name__)

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_LONGEST_SHUTDOWN = 25.0
"""Less than the 30 s after which Kubernetes kills."""


def prepare_process() -> None:
    """Call it before the heavy imports. Until there is something to shut down, a signal exits."""
    collect_rarely()
    for number in _wanted():
        signal.signal(number, lambda *_: os._exit(0))


def _wanted() -> list[signal.Signals]:
    hangup_ignored = signal.getsignal(signal.SIGHUP) is signal.SIG_IGN  # as by nohup
    return [number for number in _SIGNALS if not (number is signal.SIGHUP and hangup_ignored)]


def run_until_signalled(main: Callable[[], Coroutine[Any, Any, None]]) -> None:
    """A signal cancels `main`, whose own clean-up then runs."""

    async def run() -> None:
        loop, task = asyncio.get_running_loop(), asyncio.create_task(main())

        def stop() -> None:
            if not task.cancelling():
                log.info("stopping")
                task.cancel()
                loop.call_later(_LONGEST_SHUTDOWN, _give_up)

        keep_tidy(loop)
        for number in _wanted():
            loop.add_signal_handler(number, stop)
        with suppress(asyncio.CancelledError):
            await task
        for number in _wanted():
            loop.remove_signal_handler(number)
            signal.signal(number, signal.SIG_IGN)

    asyncio.run(run())
    log.info("stopped")
    if Lane.longest_job():
        # A thread is still compiling, and would crash an interpreter that was winding down.
        sys.stdout.flush()
        os._exit(0)


def _give_up() -> None:
    log.error("shutting down has taken %.0f s; exiting without more", _LONGEST_SHUTDOWN)
    os._exit(1)
