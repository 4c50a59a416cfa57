"""All of a plant's sources, as one stream of frames."""

import asyncio
from collections.abc import AsyncGenerator, Mapping

from hydrotwin_connectors.acquisition.aligner import Aligner
from hydrotwin_connectors.acquisition.clocks import TwinClock
from hydrotwin_connectors.acquisition.inlet import Inlet
from hydrotwin_connectors.acquisition.link import Source, keep_following, stop
from hydrotwin_connectors.acquisition.watch import NOTABLE_SKEW, Watch
from hydrotwin_connectors.modbus.source import ModbusPoller
from hydrotwin_connectors.opcua.source import OpcUaSubscriber
from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.link_health import AcquisitionHealth
from hydrotwin_schemas.links import SourceSettings, check_sources
from hydrotwin_schemas.opcua_source import OpcUaSource
from hydrotwin_schemas.plant import Plant

_GLANCE = 0.1
"""Seconds between looks at a frame that is waiting for a silent source."""


class Acquisition:
    """Raises `InputError` at once for what no retry can mend, such as a missing password.

    A frame waits at most `wait` seconds for a source, beyond its samples' time in transit.
    Every frame is later than `after`, even if the computer's clock is not.
    """

    def __init__(
        self,
        plant: Plant,
        sources: Mapping[str, SourceSettings],
        period: float,
        *,
        wait: float = 1.0,
        after: float = 0.0,
    ) -> None:
        check_sources(plant, sources)
        self._signals, self._period, self._wait = list(plant.signals), period, wait
        self.clock = TwinClock(not_before=after + 1e-3)
        self._news = asyncio.Event()
        self.inlets: dict[str, Inlet] = {}
        self.sources = {name: self._source(name, source) for name, source in sources.items()}
        driving = {name for name, signal in plant.signals.items() if signal.drives}
        self._watches = {
            name: Watch(name, source.type, self.inlets[name], driving)
            for name, source in sources.items()
        }
        self._aligner = self._start_aligner()

    def _source(self, name: str, settings: SourceSettings) -> Source:
        correct_skew = isinstance(settings, OpcUaSource) and settings.correct_skew
        inlet = Inlet(settings.tags, self._period, self.clock.now(), correct_skew)
        self.inlets[name], inlet.spoke = inlet, self._news.set
        if isinstance(settings, OpcUaSource):
            return OpcUaSubscriber(settings, inlet, self.clock.now)
        return ModbusPoller(settings, inlet, self.clock.now)

    def _start_aligner(self) -> Aligner:
        inlets = list(self.inlets.values())
        return Aligner(self._signals, inlets, self._period, self._wait, self.clock.now())

    async def frames(self) -> AsyncGenerator[Frame, None]:
        """A frame every period, whatever the links do. Close it to disconnect."""
        self._aligner = self._start_aligner()
        tasks = [
            asyncio.create_task(keep_following(name, source, self.inlets[name], self.clock.now))
            for name, source in self.sources.items()
        ]
        try:
            while True:
                frame = await self._next_frame()
                for watch in self._watches.values():
                    watch.tick(self.clock.now())
                yield frame
        finally:
            await stop(*tasks)

    async def _next_frame(self) -> Frame:
        await asyncio.sleep(0)  # even when frames are overdue, the sources get their turn first
        while True:
            now = self.clock.now()
            if (frame := self._aligner.release(now)) is not None:
                return frame
            if (early := self._aligner.due - now) > 0:
                await asyncio.sleep(early)
                continue
            self._news.clear()
            glance = asyncio.get_running_loop().call_later(_GLANCE, self._news.set)
            try:
                await self._news.wait()
            finally:
                glance.cancel()

    def findings(self) -> list[Finding]:
        now = self.clock.now()
        found = [finding for watch in self._watches.values() for finding in watch.findings(now)]
        if self.clock.ahead > NOTABLE_SKEW:
            message = (
                "This computer's clock was set back. The twin's times cannot go back, "
                "so they are ahead of it until they have slowly fallen in line"
            )
            details = {"ahead_s": float(f"{self.clock.ahead:.2g}")}
            found.append(Finding("link", "clock", "low", message, details, "host"))
        return found

    def health(self) -> AcquisitionHealth:
        return AcquisitionHealth(
            sources={name: watch.health() for name, watch in self._watches.items()},
            frames=self._aligner.frames,
            skipped_frames=self._aligner.skipped,
            clock_steps=self.clock.steps,
        )
