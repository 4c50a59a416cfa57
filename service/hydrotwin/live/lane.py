"""A thread that does one plant's work, in order, off the event loop."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from typing import Any, ClassVar, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


class Lane:
    """Unlike an executor's, its thread is not waited for at exit: it may be busy compiling."""

    _busy_since: ClassVar[dict["Lane", float]] = {}

    @classmethod
    def longest_job(cls) -> float:
        """For how many seconds the oldest job in any lane has been running."""
        now = time.monotonic()
        return now - min(cls._busy_since.copy().values(), default=now)

    def __init__(self, name: str) -> None:
        # Each caller waits for its answer, so this holds no more than there are callers.
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        threading.Thread(target=self._work, name=name, daemon=True).start()

    async def call(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        future: Future[T] = Future()
        self._jobs.put((partial(function, *args, **kwargs), future))
        return await asyncio.wrap_future(future)

    def close(self) -> None:
        self._jobs.put(None)

    def _work(self) -> None:
        while job := self._jobs.get():
            function, future = job
            if future.set_running_or_notify_cancel():
                self._busy_since[self] = time.monotonic()
                try:
                    settle = partial(future.set_result, function())
                except Exception as error:
                    settle = partial(future.set_exception, error)
                del self._busy_since[self]
                settle()
