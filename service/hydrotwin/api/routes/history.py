"""The past: series and recorded events."""

import time
from typing import Annotated

from fastapi import APIRouter, Query, Response

from hydrotwin.api.context import Instant, Key, Probes, Rows, Viewer, as_json, encode, span
from hydrotwin.api.models import History
from hydrotwin.live.messages import Refusal
from hydrotwin_schemas.errors import suggest
from hydrotwin_schemas.event import RecordedEvent

_DEFAULT_SPAN = 600.0
_DEFAULT_POINTS = 10_000

router = APIRouter(tags=["history"])

Signals = Annotated[
    list[str],
    Query(
        alias="signal",
        default_factory=list,
        description="A signal's id, for its readings. Repeat it for several.",
        examples=[["surge_level"]],
    ),
]
Points = Annotated[
    int | None, Query(ge=1, description="At most this many rows; frames are merged to fit.")
]


@router.get("/history", response_model=History)
async def history(
    visit: Viewer,
    probes: Probes,
    signals: Signals,
    start: Instant = None,
    end: Instant = None,
    points: Points = None,
) -> Response:
    """Estimates and readings over time, by default for the last ten minutes.

    It serves only what the store has committed, so it trails `/state` by up to a second.
    """
    server, limits = visit.server, visit.server.site.api.limits
    addresses = list(visit.checked(probes, len(signals)))
    if not probes and not signals:
        raise Refusal(422, "name at least one probe or signal, as in ?probe=surge_tank.level")
    for name in signals:
        if name not in (known := visit.hub.plant.signals):
            raise Refusal(422, f"there is no signal '{name[:80]}'; {suggest(name, known)}")
    # A source's clock may run ahead of ours.
    now = max(time.time(), visit.hub.snapshot.t if visit.hub.snapshot else 0.0)
    last = now if end is None else end
    first = last - min(_DEFAULT_SPAN, limits.history_span) if start is None else start
    span(first, last)
    if last - first > limits.history_span + 1e-3:
        raise Refusal(422, f"the range is longer than the limit of {limits.history_span:,.0f} s")
    if points is not None and points > limits.history_points:
        raise Refusal(422, f"ask for at most {limits.history_points:,} points")
    rows = points or min(_DEFAULT_POINTS, limits.history_points)

    def query() -> bytes:
        found = server.store.history(
            visit.id, addresses, signals, start=first, end=last, points=rows
        )
        columns = {
            key: {address: getattr(series, part) for address, series in found.probes.items()}
            for key, part in {"values": "mean", "std": "std", "low": "low", "high": "high"}.items()
        }
        readings = {name: series.mean for name, series in found.signals.items()}
        expected = {name: series.mean for name, series in found.expected.items()}
        heading = {"t": found.t, "step": found.resolution or None, "tracking": found.tracking}
        return encode(heading | columns | {"signals": readings, "expected": expected})

    return as_json(await server.read(query))


@router.get("/events")
async def events(
    visit: Viewer, start: Instant = None, end: Instant = None, limit: Rows = 100
) -> list[RecordedEvent]:
    """Starts, stops, trips and other transients, newest first."""
    server = visit.server
    return await server.read(server.store.events, visit.id, *span(start, end), limit)


@router.get("/events/{event}")
async def event(visit: Viewer, event: Key) -> RecordedEvent:
    """One of them. `/history` has its frames from `lead_in` to `end`, at full rate."""
    found = await visit.server.read(visit.server.store.event, visit.id, event)
    if found is None:
        raise Refusal(404, f"there is no event '{event[:80]}'")
    return found
