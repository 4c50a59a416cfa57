"""Prometheus metrics, read from the hubs when they are scraped."""

import asyncio
import threading
from collections.abc import Iterator

from prometheus_client import REGISTRY, generate_latest
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from hydrotwin.api import views
from hydrotwin.api.access import Caller
from hydrotwin.api.context import Server
from hydrotwin.live.hub import Hub

HELP = {
    "up": "1 while the plant's twin publishes estimates.",
    "tracking": "1 while its estimates can be trusted.",
    "frames_total": "Frames stepped.",
    "restarts_total": "Restarts of the plant's runner after a failure.",
    "lag_seconds": "From the last frame's time until its estimate was published.",
    "step_seconds": "Time for a step of the twin, over the last 600 frames.",
    "sample_age_seconds": "Since the signal's last good reading.",
    "link_up": "1 while the source is connected.",
    "link_clock_skew_seconds": "By which the source's clock is ahead of ours.",
    "dropped_total": "What a bounded queue has had to drop.",
    "store_up": "1 while the store takes writes.",
    "spool_bytes": "Waiting on disk for the database.",
    "look_ahead_age_seconds": "Age of the state that the latest look-ahead started from.",
    "alerts_active": "Alerts that are active and not shelved.",
    "alerts_unacknowledged": "Alerts that await acknowledgement.",
    "tasks": "Tasks on this process's event loop.",
    "threads": "Its threads.",
    "streams": "Open WebSockets.",
    "stream_frames_thinned_total": "Frames that slow WebSocket clients were not sent.",
    "streams_dropped_total": "WebSocket clients dropped for taking nothing.",
    "responses_total": "HTTP responses.",
}

Sample = tuple[str, dict[str, str], float | None]


def _of_plant(plant_id: str, hub: Hub) -> Iterator[Sample]:
    health, summary = hub.health(), views.summary(plant_id, hub)
    yield "up", {}, hub.snapshot is not None and not hub.stale
    yield "tracking", {}, summary.status == "tracking"
    if health.phase == "lost":  # the rest would be old
        return
    yield "frames_total", {}, health.frames
    yield "restarts_total", {}, health.restarts
    yield "lag_seconds", {}, health.lag
    yield "step_seconds", {"quantile": "0.5"}, health.step_time
    yield "step_seconds", {"quantile": "0.99"}, health.step_time_p99
    yield "store_up", {}, health.storage.ok
    yield "spool_bytes", {}, health.storage.spool_bytes
    yield "alerts_active", {}, summary.alerts
    yield "alerts_unacknowledged", {}, summary.unacknowledged
    yield "look_ahead_age_seconds", {}, health.t - hub.forecast.t if hub.forecast else None
    for name, signal in health.signals.items():
        yield "sample_age_seconds", {"signal": name}, signal.age
    for name, link in health.links.items():
        yield "link_up", {"source": name}, link.connected
        yield "link_clock_skew_seconds", {"source": name}, link.clock_skew
    for name, count in health.dropped.items():
        yield "dropped_total", {"queue": name}, count


class _Scrape(Collector):
    def __init__(self, server: Server, caller: Caller) -> None:
        self.server, self.caller = server, caller

    def _samples(self) -> Iterator[Sample]:
        traffic = self.server.traffic
        yield "tasks", {}, len(asyncio.all_tasks())
        yield "threads", {}, threading.active_count()
        yield "streams", {}, traffic.open["websocket"]
        yield "stream_frames_thinned_total", {}, traffic.thinned
        yield "streams_dropped_total", {}, traffic.dropped
        for status, count in traffic.responses.items():
            yield "responses_total", {"status": str(status)}, count
        for plant_id, hub in self.server.own_hubs().items():
            for name, labels, value in (
                _of_plant(plant_id, hub) if self.caller.sees(plant_id) else ()
            ):
                yield name, {"plant": plant_id} | labels, value

    def collect(self) -> Iterator[Metric]:
        families = {}
        for name, text in HELP.items():
            kind = "counter" if name.endswith("_total") else "gauge"
            families[name] = Metric(f"hydrotwin_{name.removesuffix('_total')}", text, kind)
        for name, labels, value in self._samples():
            if value is not None:
                families[name].add_sample(f"hydrotwin_{name}", labels, float(value))
        yield from families.values()
        yield from REGISTRY.collect()  # the process's memory, CPU time and file handles


def scrape(server: Server, caller: Caller) -> bytes:
    return generate_latest(_Scrape(server, caller))
