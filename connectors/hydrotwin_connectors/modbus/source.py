"""Polls Modbus devices, so that one bad address or one dead device costs the others nothing."""

import asyncio
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NoReturn

from hydrotwin_connectors.acquisition.inlet import Inlet
from hydrotwin_connectors.acquisition.link import BackOff, Clock
from hydrotwin_connectors.modbus.registers import Block, decode, plan
from hydrotwin_connectors.modbus.wire import Busy, Refused, Unanswered, Wire
from hydrotwin_schemas.modbus_source import ModbusSource, Point

_LONGEST_IDLE = 2.0
"""Between slow polls, a device is asked this often whether it is still there."""
_REST_IF_REFUSED = 5.0
_REST_IF_IGNORED = 300.0
"""Some devices ignore a bad address instead of refusing it. Asking again costs a timeout."""
_MOST_SETTLING = 10
"""In timeouts."""


@dataclass
class _Device:
    id: int
    points: dict[str, Point]
    blocks: list[Block]
    silent_since: float | None = None
    """When the first request that is still unanswered was sent."""
    back_off: BackOff = field(default_factory=BackOff)
    rests_until: float = 0.0
    probes: int = 0
    has_answered: bool = False
    behind: bool = False
    """It has missed a poll or gone silent, and is not left waiting for the next, rare one."""


class ModbusPoller:
    def __init__(self, settings: ModbusSource, inlet: Inlet, clock: Clock) -> None:
        self._settings, self._inlet, self._clock = settings, inlet, clock
        self._wire = Wire(settings)
        self.points = {signal: settings.point(signal) for signal in settings.tags}
        self.registers: dict[str, Sequence[int]] = {}
        """Each signal's last raw words, from which commissioning tries other word orders."""
        self._devices = []
        for device in sorted({point.device for point in self.points.values()}):
            own = {signal: p for signal, p in self.points.items() if p.device == device}
            blocks = plan(own, settings.max_registers, settings.max_gap)
            self._devices.append(_Device(device, own, blocks))
        self._answered = clock()

    async def follow(self) -> NoReturn:
        interval = self._settings.interval or self._inlet.period
        ticks_per_poll = math.ceil(interval / _LONGEST_IDLE)
        tick = interval / ticks_per_poll
        try:
            await self._wire.open()
            # Polls fall on the frames' own times; the first is made at once.
            due = math.floor(self._clock() / tick)
            next_poll = due
            while True:
                if due >= next_poll or any(device.behind for device in self._devices):
                    await self._poll()
                    next_poll = (due // ticks_per_poll + 1) * ticks_per_poll
                else:
                    await self._keep_alive()
                following = max(due + 1, round(self._clock() / tick))
                if self._inlet.state == "up" and ticks_per_poll == 1:
                    self._inlet.counts.lost += min(following - due - 1, 100) * len(self.points)
                due = following
                self._inlet.idle(due * tick)
                await asyncio.sleep(due * tick - self._clock())
        finally:
            self._wire.close()

    async def _poll(self) -> None:
        awaited = self._inlet.state == "up"  # if not, its frame has gone without it
        for device in self._devices:
            if device.silent_since is not None:
                await self._probe(device)
            waiting = list(device.blocks)
            while waiting and device.silent_since is None and self._clock() >= device.rests_until:
                waiting[:1] = await self._read(device, waiting[0])
            device.behind = bool(waiting) or device.silent_since is not None or not awaited

    async def _keep_alive(self) -> None:
        for device in self._devices:
            await self._probe(device)

    async def _read(self, device: _Device, block: Block) -> list[Block]:
        """Returns the blocks to try in its place."""
        sent = self._clock()
        if block.unanswered >= 2:  # although the device answered other requests in between
            return self._blame(device, block, "the device ignores this address", _REST_IF_IGNORED)
        if sent < block.rests_until and self._inlet.state == "up":
            self._report_bad(block)
            return []
        try:
            words = await self._wire.read(device.id, block)
        except Unanswered as silence:
            block.unanswered += 1
            device.blocks.sort(key=lambda other: other is block)  # let the others go first
            self._note_silence(device, sent, str(silence))
        except Busy:
            self._note_answer(block, sent)
            self._inlet.counts.lost += len(block.points)
        except Refused as refusal:
            self._note_answer(block, sent)
            return self._blame(device, block, str(refusal), _REST_IF_REFUSED)
        else:
            self._note_answer(block, sent)
            device.has_answered = True
            self._deliver(block, words, (sent + self._answered) / 2)
        return []

    def _deliver(self, block: Block, words: Sequence[int], t: float) -> None:
        for signal, point in block.points.items():
            first = point.start - block.start
            self.registers[signal] = own = words[first : first + point.width]
            self._inlet.bad_tags.pop(signal, None)
            self._inlet.add(signal, decode(point, own), t)

    def _blame(self, device: _Device, block: Block, reason: str, rest: float) -> list[Block]:
        """Halve a request until the bad address stands alone."""
        if halves := block.halves():
            place = device.blocks.index(block)
            device.blocks[place : place + 1] = halves
            return halves
        block.unanswered, block.rests_until = 0, self._clock() + rest
        self._inlet.bad_tags.update(dict.fromkeys(block.points, reason))
        self._report_bad(block)
        return []

    def _report_bad(self, block: Block) -> None:
        for signal in block.points:
            self._inlet.add(signal, math.nan, self._clock())

    async def _probe(self, device: _Device) -> None:
        """Ask for anything at all, and throw the answer away: it may be an earlier request's.

        RTU replies do not say which request they answer. So a device that has been slow is
        then left alone for as long again, while whatever else it owes drains unheard.
        """
        sent = self._clock()
        if sent < device.rests_until:
            return
        sound = [item for item in device.points.items() if item[0] not in self._inlet.bad_tags]
        choices = sound or list(device.points.items())
        # From alternate ends, since bad addresses tend to be neighbours.
        turn = device.probes // 2 % len(choices)
        block = Block(dict([choices[~turn if device.probes % 2 else turn]]))
        try:
            await self._wire.read(device.id, block)
        except Unanswered as silence:
            device.probes += 1
            self._note_silence(device, sent, str(silence))
            return
        except (Busy, Refused):
            pass
        now = self._clock()
        if device.silent_since is None:
            self._answered = now
        elif self._settings.rtu:
            most = _MOST_SETTLING * self._settings.timeout
            device.rests_until = now + min(now - device.silent_since, most)
        device.silent_since, device.back_off = None, BackOff()

    def _note_answer(self, block: Block, sent: float) -> None:
        self._answered = now = self._clock()
        block.unanswered = 0
        self._inlet.round_trip = now - sent
        if self._inlet.state != "up":  # what was blamed on an address may have been the link
            for device in self._devices:
                for other in device.blocks:
                    other.unanswered, other.rests_until = 0, 0.0
            self._inlet.up(now)

    def _note_silence(self, device: _Device, sent: float, reason: str) -> None:
        """One lost reply is only counted; the second in a row is an outage."""
        now = self._clock()
        if not device.has_answered:
            reason += f"; check that 'device: {device.id}' is its unit id"
        if device.silent_since is None:
            device.silent_since, device.behind = sent, True
            self._inlet.counts.lost += 1
        else:
            device.rests_until = now + device.back_off.next()
            for block in device.blocks:
                block.unanswered = 0
            for signal in device.points:
                self._inlet.bad_tags.setdefault(signal, f"device {device.id}: {reason}")
        everyone = all(other.silent_since is not None for other in self._devices)
        if (everyone and device.silent_since < sent) or (
            now - self._answered > _LONGEST_IDLE + 2 * self._settings.timeout
        ):
            self._inlet.down(f"{self._wire.place}: {reason}", now)
