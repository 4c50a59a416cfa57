"""A child process that answers calls, and never outlives its parent.

Calls and answers are pickled over the child's standard input and output, which nothing else can
reach. When the parent ends, however it does, that input closes and the child exits.
"""

import asyncio
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from queue import SimpleQueue
from typing import Any, BinaryIO, TypeVar

from hydrotwin.live.memory import collect_rarely
from hydrotwin_schemas.errors import InputError

T = TypeVar("T")

_SIZE = 8
_IDLE_TIME = 300.0


class ChildFailed(RuntimeError):
    """The child has died, or the call has raised something other than `InputError`."""


class Child:
    """Starts at its first call, and again after a call that was cancelled or that killed it."""

    def __init__(self, niceness: int = 0) -> None:
        self._niceness = niceness
        self._process: asyncio.subprocess.Process | None = None
        self._turn = asyncio.Lock()
        self.last_used = 0.0

    @property
    def started(self) -> bool:
        return self._process is not None and self._process.returncode is None

    async def call(self, function: Callable[..., T], *args: Any) -> T:
        """Run a module's function there. Cancelling the call kills the child."""
        request = pickle.dumps((function, args))
        async with self._turn:
            try:
                outcome, value = pickle.loads(await self._exchange(request))
            except (EOFError, ConnectionError):
                await self.stop()
                raise ChildFailed("the process that was working on it has ended") from None
            except asyncio.CancelledError:
                await self.stop()
                raise
        if outcome != "done":
            raise InputError(value) if outcome == "refused" else ChildFailed(value)
        result: T = value
        return result

    async def _exchange(self, request: bytes) -> bytes:
        if self._process is None or not self.started:
            # In a group of its own, a terminal's Ctrl-C reaches only the parent. A session of its
            # own would also get a full share of the cores from Linux, whatever its niceness.
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-c", f"import {__name__} as c; c.serve({self._niceness})"),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                process_group=0,
            )
        calls, answers = self._process.stdin, self._process.stdout
        assert calls is not None and answers is not None
        calls.write(len(request).to_bytes(_SIZE) + request)
        await calls.drain()
        return await answers.readexactly(int.from_bytes(await answers.readexactly(_SIZE)))

    async def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate(b"")


class Pool:
    """Child processes, each lent to one caller at a time. One starts when it is first needed."""

    def __init__(self, size: int, niceness: int) -> None:
        self._children = [Child(niceness) for _ in range(size)]
        self._free, self._turns = list(self._children), asyncio.Semaphore(size)

    @property
    def busy(self) -> bool:
        return self._turns.locked()

    @asynccontextmanager
    async def borrow(self) -> AsyncIterator[Child]:
        async with self._turns:
            child = self._free.pop()
            try:
                yield child
            finally:
                child.last_used = time.monotonic()
                self._free.append(child)

    async def stop_idle(self) -> None:
        """Each holds some 160 MB, which a what-if asked for once a day does not earn."""
        while True:
            await asyncio.sleep(_IDLE_TIME / 10)
            for child in self._children:
                if child in self._free and time.monotonic() - child.last_used > _IDLE_TIME:
                    await child.stop()

    async def stop(self) -> None:
        for child in self._children:
            await child.stop()


def _read_calls(pipe: BinaryIO, calls: SimpleQueue[bytes]) -> None:
    while size := pipe.read(_SIZE):
        calls.put(pipe.read(int.from_bytes(size)))
    os._exit(0)


def serve(niceness: int) -> None:
    """The child's side."""
    # A service manager signals the whole group; the parent decides when we stop.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    os.nice(niceness)
    collect_rarely()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that a stray print cannot be taken for an answer
    calls: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_read_calls, args=(sys.stdin.buffer, calls), daemon=True).start()
    while True:
        try:
            function, args = pickle.loads(calls.get())
            answer = pickle.dumps(("done", function(*args)))
        except InputError as error:
            answer = pickle.dumps(("refused", str(error)))
        except Exception:
            answer = pickle.dumps(("failed", traceback.format_exc()))
        try:
            answers.write(len(answer).to_bytes(_SIZE) + answer)
            answers.flush()
        except BrokenPipeError:
            os._exit(0)
