"""A loopback proxy and a serial cable that can be cut, stalled and delayed."""

import asyncio
import os
import tty
from contextlib import suppress


class _Path:
    """Bytes keep their order. While it is stalled they wait, and nobody is told."""

    def __init__(self):
        self.delay = 0.0
        """Seconds by which replies are held back."""
        self._flowing = asyncio.Event()
        self._flowing.set()
        self._tasks = set()

    def stall(self):
        self._flowing.clear()

    def mend(self):
        self.delay = 0.0
        self._flowing.set()

    def _spawn(self, work):
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def _lane(self, write, delayed):
        """Returns the function that sends. The lane ends after empty bytes."""
        loop, queue = asyncio.get_running_loop(), asyncio.Queue()

        async def carry():
            data = True
            while data:
                due, data = await queue.get()
                await asyncio.sleep(due - loop.time())
                await self._flowing.wait()
                write(data)

        self._spawn(carry())
        return lambda data: queue.put_nowait((loop.time() + delayed * self.delay, data))

    async def _end_tasks(self):
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)


class Proxy(_Path):
    def __init__(self, target):
        super().__init__()
        self._target, self._writers, self._is_cut = target, [], False
        self.attempts = []
        """The time of each connection."""

    async def __aenter__(self):
        self._server = await asyncio.start_server(
            lambda *ends: self._spawn(self._join(*ends)), "127.0.0.1", 0
        )
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.cut()
        await self._end_tasks()
        await asyncio.sleep(0.01)

    def cut(self):
        self._is_cut = True
        while self._writers:
            self._writers.pop().transport.abort()

    def mend(self):
        self._is_cut = False
        super().mend()

    async def _join(self, from_client, to_client):
        self.attempts.append(asyncio.get_running_loop().time())
        self._writers.append(to_client)
        try:
            if self._is_cut:
                raise ConnectionError
            from_server, to_server = await asyncio.open_connection("127.0.0.1", self._target)
        except OSError:
            to_client.transport.abort()
            return
        self._writers.append(to_server)
        self._spawn(self._pass_on(from_client, to_server, delayed=False))
        self._spawn(self._pass_on(from_server, to_client, delayed=True))

    async def _pass_on(self, reader, writer, delayed):
        def write(data):
            if not writer.is_closing():
                writer.write(data) if data else writer.close()

        send = self._lane(write, delayed)
        with suppress(OSError):
            while data := await reader.read(65536):
                send(data)
        send(b"")


class Cable(_Path):
    """Two pseudo-terminals, joined back to back: `near` is the twin's end, `far` the device's."""

    async def __aenter__(self):
        self._is_cut = False
        self._near, self._far = os.openpty(), os.openpty()
        for _, end in self._near, self._far:
            tty.setraw(end)
        self.near, self.far = os.ttyname(self._near[1]), os.ttyname(self._far[1])
        self._wire(self._near[0], self._far[0], delayed=False)
        self._wire(self._far[0], self._near[0], delayed=True)
        return self

    def _wire(self, source, sink, delayed):
        send = self._lane(lambda data: self._is_cut or os.write(sink, data), delayed)
        asyncio.get_running_loop().add_reader(source, lambda: send(os.read(source, 4096)))

    def cut(self):
        self._is_cut = True

    def mend(self):
        self._is_cut = False
        super().mend()

    async def __aexit__(self, *_):
        for master, _ in self._near, self._far:
            asyncio.get_running_loop().remove_reader(master)
        await self._end_tasks()
        for descriptor in *self._near, *self._far:
            os.close(descriptor)
