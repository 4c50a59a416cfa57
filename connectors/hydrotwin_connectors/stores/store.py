"""The store: one interface, on SQLite or TimescaleDB.

Reads block, may come from any thread, and raise `StoreUnavailable` or `InputError`. Times are Unix
seconds, and a range includes both its ends.
"""

import logging
import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any

from hydrotwin_connectors.stores import records
from hydrotwin_connectors.stores.appender import Appender, Outcome
from hydrotwin_connectors.stores.batch import Batch, join
from hydrotwin_connectors.stores.checkpoint import Checkpoint, Fence
from hydrotwin_connectors.stores.columns import StoredLayout
from hydrotwin_connectors.stores.database import Database, Session
from hydrotwin_connectors.stores.errors import StoreUnavailable
from hydrotwin_connectors.stores.history import History, read_history
from hydrotwin_connectors.stores.recorded import read_recorded
from hydrotwin_connectors.stores.retention import keep_expiring
from hydrotwin_connectors.stores.rows import Span
from hydrotwin_connectors.stores.runs import plant_token, runs_between
from hydrotwin_connectors.stores.schema import bring_up_to_date
from hydrotwin_connectors.stores.spool import Spool, lock_folder, read_segment
from hydrotwin_connectors.stores.sqlite import SqliteDatabase
from hydrotwin_connectors.stores.tables import micros
from hydrotwin_connectors.stores.views import make_plant_views
from hydrotwin_connectors.stores.writer import Writer
from hydrotwin_schemas.alert import Alert, AlertChange
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.event import RecordedEvent
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.store_settings import StoreSettings

log = logging.getLogger(__name__)

SQLITE_FILE = "hydrotwin.sqlite"
_LAYOUTS_CACHED = 500


def open_store(settings: StoreSettings, folder: Path) -> "Store":
    """`folder` holds the SQLite file and the spools. The database is first reached on use."""
    if settings.timescale is None:
        return Store(SqliteDatabase(folder / SQLITE_FILE, settings.connections), settings, folder)
    # psycopg is slow to import, and a site on SQLite has no use for it.
    from hydrotwin_connectors.stores.timescale import TimescaleDatabase

    database = TimescaleDatabase(settings.timescale.reveal(), settings.connections)
    return Store(database, settings, folder)


class Store:
    def __init__(self, database: Database, settings: StoreSettings, folder: Path) -> None:
        self.database, self.settings, self.folder = database, settings, folder
        self._up_to_date = False
        self._layouts: dict[int, StoredLayout] = {}
        self._lock, self._stop = threading.Lock(), threading.Event()
        self._retention = threading.Thread(
            target=keep_expiring, args=(self, self._stop), name="retention", daemon=True
        )

    def writer(self, plant: str, layout: Layout, fence: Fence | None = None) -> Writer:
        """Without a fence, the writer takes the plant from whoever had it. Close it."""
        spool, release = self._open_spool(plant)
        with self._lock:
            if self._retention.ident is None:
                self._retention.start()
        return Writer(self, StoredLayout.of(plant, layout), fence, spool, release)

    def drain(self, plant: str) -> bool:
        """Store one segment that a writer left in the spool. False if there was none."""
        if not any((self.folder / "spool" / plant).glob("*.spool")):
            return False
        spool, release = self._open_spool(plant)
        try:
            if path := spool.oldest():
                batches, damaged = read_segment(path)
                if batches:
                    self.append(Appender(), join(batches))
                spool.remove(path, damaged)
        finally:
            release()
        return True

    def _open_spool(self, plant: str) -> tuple[Spool, Callable[[], None]]:
        """The plant's spool for one user at a time, and what gives it back."""
        folder = self.folder / "spool" / plant
        lock = lock_folder(folder)
        release = (lambda: None) if lock is None else partial(os.close, lock)
        return Spool(folder, self.settings.spool_size), release

    def history(
        self,
        plant: str,
        probes: Sequence[str] = (),
        signals: Sequence[str] = (),
        *,
        start: float = -math.inf,
        end: float = math.inf,
        points: int = 2000,
    ) -> History:
        """Addresses and signals in SI. Only what is committed is ever returned."""
        if not start <= end:
            raise InputError("the start must not be after the end")
        with self.transaction() as session:
            layouts, span = partial(self.layout, session), (micros(start), micros(end))
            return read_history(session, layouts, plant, probes, signals, *span, max(points, 1))

    def frames(
        self,
        plant: str,
        start: float = -math.inf,
        end: float = math.inf,
        signals: Sequence[str] | None = None,
    ) -> Iterator[Frame]:
        """The frames as they were read, in rising time. By default with the last run's signals."""
        first, last = micros(start), micros(end)
        with self.transaction() as session:
            runs = runs_between(session, plant, first, last)
            layouts = [self.layout(session, run.layout) for run in runs]
        if signals is None:
            signals = layouts[-1].names("signal") if layouts else []
        position = int(first)
        for run, layout in zip(runs, layouts, strict=True):
            while position <= min(last, run.last_t):
                with self.transaction() as session:
                    span = Span([run.run], position, last + 1)
                    frames = read_recorded(session, span, layout, signals)
                if not frames:
                    break
                position = micros(frames[-1].t) + 1
                yield from frames

    def alerts(
        self, plant: str, start: float = -math.inf, end: float = math.inf, limit: int = 1000
    ) -> list[Alert]:
        """Those that stood at some time in the range, newest first."""
        with self.transaction() as session:
            return records.read_alerts(session, plant, start, end, limit)

    def alert_changes(
        self, plant: str, after: int = -1, limit: int = 1000, alert_id: str | None = None
    ) -> list[AlertChange]:
        """The audit trail after a sequence number, oldest first."""
        with self.transaction() as session:
            return records.read_changes(session, plant, after, limit, alert_id)

    def events(
        self, plant: str, start: float = -math.inf, end: float = math.inf, limit: int = 1000
    ) -> list[RecordedEvent]:
        """Newest first."""
        with self.transaction() as session:
            return records.read_events(session, plant, start, end, limit)

    def event(self, plant: str, event_id: str) -> RecordedEvent | None:
        with self.transaction() as session:
            return records.read_event(session, plant, event_id)

    def totals(
        self, plant: str, start: float = -math.inf, end: float = math.inf, limit: int = 1000
    ) -> list[tuple[float, dict[str, Any]]]:
        """The last condition totals of each hour, oldest first; of too many, the newest."""
        with self.transaction() as session:
            return records.read_totals(session, plant, start, end, limit)

    def plants(self) -> list[str]:
        with self.transaction() as session:
            return [row[0] for row in session.execute("SELECT plant FROM plants ORDER BY plant")]

    def checkpoint(self, plant: str) -> Checkpoint | None:
        with self.transaction() as session:
            return records.read_checkpoint(session, plant)

    def token(self, plant: str) -> int:
        """The highest fencing token that the store has seen."""
        with self.transaction() as session:
            return plant_token(session, plant)

    def ping(self) -> None:
        """Raises `StoreUnavailable`, or `InputError` for a store of a later release."""
        with self.transaction() as session:
            session.execute("SELECT format FROM store_format")

    def close(self) -> None:
        self._stop.set()
        if self._retention.is_alive():
            self._retention.join(timeout=5.0)
        self.database.close()

    def transaction(self, write: bool = False) -> AbstractContextManager[Session]:
        if not self._up_to_date:
            bring_up_to_date(self.database)
            self._up_to_date = True
        return self.database.transaction(write)

    def append(self, appender: Appender, batch: Batch) -> Outcome:
        try:
            with self.transaction(write=True) as session:
                outcome = appender.append(session, batch)
        except Exception:
            # What comes back may be another database, such as an empty one.
            self._up_to_date = False
            appender.forget()
            raise
        if outcome.began:
            self.make_views(batch.run.layout.plant)
        return outcome

    def make_views(self, plant: str) -> None:
        """Storing does not depend on this: an analyst's long query can hold a view."""
        try:
            with self.transaction(write=True) as session:
                make_plant_views(session, plant)
        except StoreUnavailable as error:
            log.warning("the SQL views of %s stay as they are until it restarts: %s", plant, error)

    def layout(self, session: Session, layout: int) -> StoredLayout:
        if (found := self._layouts.get(layout)) is None:
            if len(self._layouts) >= _LAYOUTS_CACHED:
                self._layouts.clear()
            found = self._layouts[layout] = StoredLayout.read(session, layout)
        return found
