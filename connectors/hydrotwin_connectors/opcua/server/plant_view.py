"""One plant on the server: given things from the twin's thread, and shown on the server's."""

import asyncio
import logging
import math
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from hydrotwin_connectors.opcua.server.alarms import Acknowledge, Alarms
from hydrotwin_connectors.opcua.server.estimates import Estimates, Latest
from hydrotwin_connectors.opcua.server.figures import FigureGroup, Figures
from hydrotwin_connectors.opcua.server.history import ReadHistory, Stored
from hydrotwin_connectors.opcua.server.sessions import Core
from hydrotwin_connectors.opcua.server.space import Space, own
from hydrotwin_schemas.alert import Alert
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.snapshot import Snapshot

_LEAST_PATIENCE = 5.0
_log = logging.getLogger(__name__)


@dataclass
class _News:
    latest: Latest | None = None
    alerts: Sequence[Alert] | None = None
    figures: dict[str, Figures] = field(default_factory=dict)


@dataclass
class PlantView:
    """`show…` never waits for the server: what it has not yet shown is replaced."""

    id: str
    layout: Layout
    period: float
    history: ReadHistory
    acknowledge: Acknowledge
    """Is awaited on the loop that starts the server."""
    kinds: Sequence[str] = ()
    """Of the alerts that there may be."""
    sources: Sequence[str] = ()

    def __post_init__(self) -> None:
        self._lock = threading.Lock()
        self._news = _News()

    def show(self, snapshot: Snapshot) -> None:
        high, low = snapshot.head_high, snapshot.head_low
        with self._lock:
            if unseen := self._news.latest:
                high, low = np.fmax(high, unseen.head_high), np.fmin(low, unseen.head_low)
            self._news.latest = Latest(snapshot, high, low)

    def show_alerts(self, alerts: Sequence[Alert]) -> None:
        """All that are open."""
        with self._lock:
            self._news.alerts = alerts

    def show_figures(self, group: str, figures: Figures) -> None:
        with self._lock:
            self._news.figures[group] = figures

    def take(self, with_snapshot: bool) -> _News:
        with self._lock:
            news, self._news = self._news, _News()
            if not with_snapshot:
                self._news.latest, news.latest = news.latest, None
        return news


class PlantTree:
    """A plant's nodes. Lives on the server's loop."""

    def __init__(
        self, core: Core, view: PlantView, probes: Sequence[str], acknowledge: Acknowledge
    ) -> None:
        self._view, self._space, plant = view, Space(core), view.layout.plant
        self._space.folder(view.id, notifies=True, description=plant.name)
        self._estimates = Estimates(self._space, view.id, view.layout, probes)
        subjects = [*plant.elements, *plant.signals, *view.sources]
        self._alarms = Alarms(
            self._space, core.listeners, view.id, view.kinds, subjects, acknowledge
        )
        self._groups: dict[str, FigureGroup] = {}
        self._shown_at = -math.inf
        self._stopped = False
        core.alarms.append(self._alarms)
        for path, (address, is_std) in self._estimates.addresses.items():
            core.stored[own(path)] = Stored(view.history, view.period, address, is_std)

    async def start(self) -> None:
        await self._estimates.start(time.time())
        await self._update(0.0)

    async def keep_up(self, interval: float) -> NoReturn:
        while True:
            await asyncio.sleep(0.1)
            try:
                await self._update(interval)
            except Exception:  # the next update may well succeed, and the heartbeat tells if not
                _log.exception("the OPC UA nodes of %s could not be updated", self._view.id)

    async def _update(self, interval: float) -> None:
        ticks, now = time.monotonic(), time.time()
        news = self._view.take(with_snapshot=ticks - self._shown_at >= interval - 0.05)
        patience = interval + max(_LEAST_PATIENCE, 3 * self._view.period)
        if news.latest:
            await self._estimates.show(news.latest)
            self._shown_at, self._stopped = ticks, False
        elif patience < ticks - self._shown_at < math.inf and not self._stopped:
            self._stopped = True
            await self._estimates.withdraw(now)
            await self._alarms.withdraw(now)
        if news.alerts is not None and not self._stopped:
            await self._alarms.show(news.alerts, now)
        for name, figures in news.figures.items():
            group = FigureGroup(self._space, f"{self._view.id}/{name}")
            await self._groups.setdefault(name, group).show(figures, ticks)
        for group in self._groups.values():
            await group.expire(ticks, now)
