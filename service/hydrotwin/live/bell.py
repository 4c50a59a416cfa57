"""Waking a plant's readers without letting them crowd out its twin."""

import asyncio


class Bell:
    """Stays silent after each ring for as long as the readers took over it.

    They share the event loop with the runner. However many they are, they so get no more than
    half of it: they are woken less often, and the runner keeps up with the plant.
    """

    def __init__(self) -> None:
        self.next_ring = asyncio.Event()
        self._wanted = self._resting = False
        self._heartbeat: asyncio.TimerHandle | None = None

    def ring_within(self, seconds: float) -> None:
        """Even if there is no news by then. One timer serves all readers."""
        if self._heartbeat is None:
            self._heartbeat = asyncio.get_running_loop().call_later(seconds, self.ring)

    def ring(self) -> None:
        if self._heartbeat:
            self._heartbeat.cancel()
        self._wanted, self._heartbeat = True, None
        if not self._resting:
            self._wanted, self._resting = False, True
            self.next_ring.set()
            self.next_ring = asyncio.Event()
            loop = asyncio.get_running_loop()
            # Queued behind the readers that have just been woken.
            loop.call_soon(self._rest, loop, loop.time())

    def _rest(self, loop: asyncio.AbstractEventLoop, rung_at: float) -> None:
        loop.call_later(loop.time() - rung_at, self._rise)

    def _rise(self) -> None:
        self._resting = False
        if self._wanted:
            self.ring()
