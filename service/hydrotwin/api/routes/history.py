"""The past: series and recorded events."""

import time
from typing import Annotated

from fastapi import APIRouter, Query, Response

from hydrotwin.api.context import Instant, Key, Probes, Rows, Viewer, Visit, as_json, encode, span
from hydrotwin.api.models import History
from hydrotwin.live.messages import Refusal
from hydrotwin_connectors.stores.history import History as StoredHistory
from hydrotwin_connectors.stores.history import Series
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
    limits = visit.server.site.api.limits
    visit.check_count(len(probes) + len(signals))
    if not probes and not signals:
        raise Refusal(422, "name at least one probe or signal, as in ?probe=surge_tank.level")
    if points is not None and points > limits.history_points:
        raise Refusal(422, f"ask for at most {limits.history_points:,} points")
    first, last = _range(visit, start, end)
    rows = points or min(_DEFAULT_POINTS, limits.history_points)

    def query() -> bytes:
        store = visit.server.store
        found = store.history(visit.id, probes, signals, start=first, end=last, points=rows)
        # The store also knows what has since left the plant file, so it is asked first.
        if not len(found.t):
            _check_names(visit, probes, signals)
        return _columns(found)

    return as_json(await visit.server.read(query))


def _range(visit: Visit, start: float | None, end: float | None) -> tuple[float, float]:
    longest, latest = visit.server.site.api.limits.history_span, visit.hub.snapshot
    if end is None:  # the worker's clock may be ahead of ours
        end = max(time.time(), latest.t if latest else 0.0)
    if start is None:
        return end - min(_DEFAULT_SPAN, longest), end
    if end - start > longest:
        raise Refusal(422, f"the range is longer than the limit of {longest:,.0f} s")
    return span(start, end)


def _check_names(visit: Visit, probes: list[str], signals: list[str]) -> None:
    visit.checked(probes)
    for name in signals:
        if name not in (known := visit.hub.plant.signals):
            raise Refusal(422, f"there is no signal '{name[:80]}'; {suggest(name, known)}")


def _columns(found: StoredHistory) -> bytes:
    def column(series: dict[str, Series], part: str) -> dict[str, object]:
        return {name: getattr(one, part) for name, one in series.items()}

    heading = {"t": found.t, "step": found.resolution, "tracking": found.tracking}
    estimates = {part: column(found.probes, part) for part in ("std", "low", "high")}
    readings = {
        "signals": column(found.signals, "mean"),
        "expected": column(found.expected, "mean"),
    }
    return encode(heading | {"values": column(found.probes, "mean")} | estimates | readings)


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
