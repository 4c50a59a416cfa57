"""Keeping a long-lived process's memory flat, and its pauses short."""

import asyncio
import ctypes
import gc

_STARTED_AFTER, _SETTLED_AFTER = 10.0, 125.0
_TIDYING_PERIOD = 30.0
_LIBC = ctypes.CDLL(None)


def collect_rarely() -> None:
    """At Python's own threshold, a fifth of the start-up goes on looking for garbage."""
    gc.set_threshold(20_000)


def keep_tidy(loop: asyncio.AbstractEventLoop) -> None:
    # A full collection stops every thread; once the libraries are out of it, it is brief.
    loop.call_later(_STARTED_AFTER, gc.freeze)
    loop.call_later(_TIDYING_PERIOD, _tidy, loop, loop.time() + _SETTLED_AFTER)


def _tidy(loop: asyncio.AbstractEventLoop, settled: float) -> None:
    """Closed connections leave their buffers in cycles, which a steady process hardly looks for."""
    gc.collect()
    if loop.time() < settled:  # some libraries are loaded on first use
        gc.freeze()
    loop.run_in_executor(None, _give_back)
    loop.call_later(_TIDYING_PERIOD, _tidy, loop, settled)


def _give_back() -> None:
    """glibc keeps what each thread has freed, so a process would hold the sum of their peaks."""
    if trim := getattr(_LIBC, "malloc_trim", None):
        trim(0)
