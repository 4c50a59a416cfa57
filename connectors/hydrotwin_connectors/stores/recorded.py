"""The frames that a plant's twin was given, exactly as it got them."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from hydrotwin_connectors.stores.columns import StoredLayout
from hydrotwin_connectors.stores.database import Row, Session
from hydrotwin_connectors.stores.rows import Span, matrix
from hydrotwin_connectors.stores.tables import EVENT_SIGNALS, SECOND, SIGNALS
from hydrotwin_schemas.frame import Frame

PORTION = 5000


def read_recorded(
    session: Session, span: Span, layout: StoredLayout, signals: Sequence[str]
) -> list[Frame]:
    """The first `PORTION` frames of a span of one run."""
    rows: dict[int, Row] = {}
    for table in (SIGNALS, EVENT_SIGNALS):
        source, *times = span.of(table)
        sql = f"SELECT t, readings, quality FROM {source} LIMIT {PORTION}"
        rows |= {row[0]: row for row in session.execute(sql, *times)}
    if not rows:
        return []
    t, readings, quality = zip(*(rows[t] for t in sorted(rows)[:PORTION]), strict=True)
    return list(as_frames(layout, signals, t, matrix(readings, "<f8"), matrix(quality, "u1")))


def as_frames(
    layout: StoredLayout,
    signals: Sequence[str],
    t: Sequence[int],
    readings: NDArray[np.float64],
    quality: NDArray[np.uint8],
) -> Iterator[Frame]:
    """Signals are matched by name. One that the layout lacks is missing."""
    stored = {name: slot for slot, name in enumerate(layout.names("signal"))}
    slots = [stored.get(name, len(stored)) for name in signals]
    values = np.column_stack([readings, np.full(len(t), np.nan)]).take(slots, axis=1)
    flags = np.column_stack([quality, np.zeros(len(t), np.uint8)]).take(slots, axis=1)
    return map(Frame, [when / SECOND for when in t], values, flags)
