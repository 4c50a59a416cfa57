"""Removing what has expired."""

import logging
import threading
import time
from typing import TYPE_CHECKING

from hydrotwin_connectors.stores.errors import StoreUnavailable
from hydrotwin_connectors.stores.runs import seal_runs
from hydrotwin_connectors.stores.tables import (
    EARLIEST,
    ESTIMATES,
    EVENT_ESTIMATES,
    EVENT_SIGNALS,
    HORIZONS,
    LEVELS,
    SECOND,
    SIGNALS,
    Micros,
    micros,
)

if TYPE_CHECKING:
    from hydrotwin_connectors.stores.store import Store

log = logging.getLogger(__name__)

_FIRST_AFTER, _INTERVAL = 60.0, 600.0
_CHECKPOINTS_KEPT = 10
_KEYS = [(SIGNALS, "signals"), (ESTIMATES, "estimates")]
_KEYS += [(EVENT_SIGNALS, "event_frames"), (EVENT_ESTIMATES, "event_frames")]
_KEYS += [(level.table, level.retention) for level in LEVELS]


def keep_expiring(store: "Store", stop: threading.Event) -> None:
    pause = _FIRST_AFTER
    while not stop.wait(pause):
        pause = _INTERVAL
        try:
            expire(store, time.time(), stop)
        except StoreUnavailable as error:
            log.warning("retention is put off: %s", error)
        except Exception:
            log.exception("retention failed")


def expire(store: "Store", now: float, stop: threading.Event | None = None) -> None:
    """Age counts from the newest frame if that is earlier: a store at rest keeps its data."""
    stop = stop or threading.Event()
    with store.transaction() as session:
        [(newest,)] = session.execute("SELECT max(last_t) FROM runs")
    if newest is None:
        return
    present = Micros(min(newest, micros(now)))
    _seal_abandoned_runs(store, Micros(present - 1800 * SECOND))
    for table, key in _KEYS:
        oldest = present - store.settings.retention.seconds(key) * SECOND
        if oldest <= EARLIEST:
            continue
        # On a whole hour, where the buckets of all levels begin.
        horizon = Micros(int(oldest) - int(oldest) % LEVELS[-1].width)
        with store.transaction(write=True) as session:
            row = {"name": table.name, "t": horizon}
            # One that lies ahead was set by a wrong clock, and would hide all new rows.
            session.execute("DELETE FROM horizons WHERE t > ?", present)
            session.upsert(HORIZONS, row, where="horizons.t < excluded.t")
        more = True
        while more and not stop.wait(0.01):  # the pause lets writers in
            with store.transaction(write=True) as session:
                more = session.drop_before(table, horizon)
    with store.transaction(write=True) as session:
        session.execute(
            "DELETE FROM checkpoints WHERE run IN (SELECT run FROM (SELECT run, row_number() OVER "
            "(PARTITION BY plant ORDER BY token DESC, serial DESC) AS age FROM checkpoints) "
            "AS aged WHERE age > ?)",
            _CHECKPOINTS_KEPT,
        )


def _seal_abandoned_runs(store: "Store", silent_since: Micros) -> None:
    """A writer that crashed left open buckets, whose finer rows are about to expire."""
    sql = "SELECT plant FROM runs WHERE NOT sealed AND last_t < ?"
    with store.transaction() as session:
        plants = session.execute(sql, silent_since)
    for (plant,) in plants:
        with store.transaction(write=True) as session:
            session.lock(plant)
            if session.execute(f"{sql} AND plant = ?", silent_since, plant):
                seal_runs(session, plant)
