"""One plant's way into the store. The twin hands over and never waits."""

import logging
import math
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import orjson

from hydrotwin_connectors.stores.appender import Appender, Outcome
from hydrotwin_connectors.stores.batch import Batch, Frames, Run
from hydrotwin_connectors.stores.checkpoint import Checkpoint, Fence
from hydrotwin_connectors.stores.columns import StoredLayout
from hydrotwin_connectors.stores.outbox import Outbox
from hydrotwin_connectors.stores.packing import pack
from hydrotwin_connectors.stores.resume import Resume, find_resume
from hydrotwin_connectors.stores.spool import Spool
from hydrotwin_connectors.stores.tables import EARLIEST, LATEST, SECOND
from hydrotwin_schemas.alert import AlertChange, Finding, Severity
from hydrotwin_schemas.event import RecordedEvent
from hydrotwin_schemas.snapshot import Saved, Snapshot

if TYPE_CHECKING:
    from hydrotwin_connectors.stores.store import Store

log = logging.getLogger(__name__)

# A frame waits for its batch, and the batch for the database before it goes to disk instead.
# Together they stay below the one second of frames that a crash may cost.
INTERVAL, PATIENCE = 0.5, 0.3
_MOST_WAITING = 20_000
_BEHIND_ALERT = 10.0
_DISK_CHECK, _NO_ROOM = 2.0, 1e6


class WriterHealth(NamedTuple):
    ok: bool
    problem: str
    spool_bytes: int
    stored_frames: int
    dropped_frames: int
    """Given up for want of room."""
    refused_frames: int
    """Turned down by the store, because another worker had the plant by then."""


@dataclass
class _Pile:
    """What has been handed over for one run since its last batch."""

    run: Run
    snapshots: list[Snapshot] = field(default_factory=list)
    changes: list[AlertChange] = field(default_factory=list)
    events: list[RecordedEvent] = field(default_factory=list)
    totals: list[tuple[float, str]] = field(default_factory=list)
    checkpoint: Checkpoint | None = None
    last: bool = False

    def batch(self) -> Batch:
        frames = Frames.of(self.snapshots, self.run.layout) if self.snapshots else None
        records = self.changes, self.events, self.totals
        return Batch(self.run, frames, *records, self.checkpoint, self.last)


class Writer:
    def __init__(
        self,
        store: "Store",
        layout: StoredLayout,
        fence: Fence | None,
        spool: Spool,
        release: Callable[[], None],
    ) -> None:
        self._store, self._fence, self._release = store, fence, release
        self._run, self._appender = Run(layout, fence.token if fence else None), Appender()
        self._outbox = Outbox(layout.plant, spool, self._append)
        self._piles: list[_Pile] = []
        self._lock, self._posting = threading.Lock(), threading.Lock()
        self._urgent, self._closing = threading.Event(), False
        self._collector = threading.Thread(
            target=self._collect, name=f"collect {layout.plant}", daemon=True
        )
        self._last_t, self._serial, self._dropped = EARLIEST - 1, 0, 0
        self._sequence: int | None = None
        self._free_bytes = math.inf

    def resume(self) -> Resume:
        """Where the plant's twin left off. Call it first; it blocks.

        Raises `StoreUnavailable` if the database is down and there is no checkpoint elsewhere,
        since a twin that began afresh would replace the plant's totals.
        """
        resume = find_resume(self._store, self._run, self._outbox.spool, self._fence)
        self._serial = resume.checkpoint.serial if resume.checkpoint else 0
        self._sequence = resume.checkpoint.sequence if resume.checkpoint else None
        with self._lock:
            self._run = replace(self._run, resumed_sequence=self._sequence)
            if resume.unstored:
                self._pile().changes += resume.unstored
            self._start()
        return resume

    def put(self, snapshot: Snapshot, checkpoint: Saved | None = None) -> None:
        """A checkpoint, of the state after this snapshot, is stored in the same transaction."""
        state = None if checkpoint is None else pack(checkpoint)
        with self._lock:
            self._put_frame(snapshot)
            pile = self._pile()
            pile.changes += snapshot.alerts
            pile.events += snapshot.events
            if snapshot.alerts:
                self._sequence = snapshot.alerts[-1].sequence
                self._urgent.set()
            if state is not None:
                self._put_state(snapshot.t, state)

    def put_checkpoint(self, t: float, checkpoint: Saved) -> None:
        state = pack(checkpoint)
        with self._lock:
            self._put_state(t, state)

    def put_totals(self, t: float, totals: dict[str, Any]) -> None:
        text = orjson.dumps(totals, option=orjson.OPT_SERIALIZE_NUMPY).decode()
        with self._lock:
            self._pile().totals[:] = [(t, text)]

    @property
    def fenced(self) -> bool:
        """Another worker has taken the plant, and this one must stop."""
        return self._run.id == self._outbox.fenced_run

    def health(self) -> WriterHealth:
        box = self._outbox
        problem = "; ".join(filter(None, [box.database_problem, box.spool_problem]))
        if self.fenced:
            problem = "another worker has taken this plant"
        elif not problem and self._behind > _BEHIND_ALERT:
            problem = f"the database has been behind for {self._behind:.0f} s"
        dropped = box.dropped_frames + self._dropped
        counts = box.spool.size, box.stored_frames, dropped, box.refused_frames
        return WriterHealth(not problem, problem, *counts)

    def findings(self) -> list[Finding]:
        box, found = self._outbox, []

        def find(aspect: str, severity: Severity, message: str) -> None:
            found.append(Finding("storage", "store", severity, message, {}, aspect, off_delay=5.0))

        if box.disk_full or box.database_full or self._free_bytes < _NO_ROOM:
            whose = "database's" if box.database_full else "worker's"
            find("disk", "high", f"The {whose} disk is full. Free some space, or history is lost")
        elif self._behind > _BEHIND_ALERT:
            cause = box.database_problem or "it is slow, or catching up"
            find("database", "medium", f"History is waiting for the database: {cause}")
        if box.spool_problem and not box.disk_full:
            find("spool", "high", f"History cannot be kept: {box.spool_problem}")
        if self._free_bytes < self._store.settings.low_disk:
            find("space", "low", "The disk that holds the data folder is nearly full")
        if box.damaged_segments:
            find("damage", "low", f"Damaged spool files were set aside in {box.spool.folder}")
        return found

    def flush(self, timeout: float = 60.0) -> bool:
        """Wait until all that was handed over is in the database. False if it is not by then."""
        self._post()
        return self._outbox.wait_until_empty(timeout)

    def close(self, timeout: float = 5.0) -> None:
        """What the database has not taken within the timeout stays in the spool."""
        with self._lock:
            if self._closing:
                return
            if self._last_t >= EARLIEST:
                self._pile().last = True
            self._closing = True
        self._urgent.set()
        if self._collector.ident is not None:
            self._collector.join()
            self._post()
            self._outbox.wait_until_empty(timeout, give_up_when_down=True)
        self._outbox.close(timeout=1.0)
        self._release()

    @property
    def _behind(self) -> float:
        since = self._outbox.behind_since
        return 0.0 if since is None else time.monotonic() - since

    def _start(self) -> None:
        if self._collector.ident is None and not self._closing:
            self._outbox.start()
            self._collector.start()

    def _pile(self) -> _Pile:
        self._start()
        if not self._piles or self._piles[-1].run is not self._run:
            self._piles.append(_Pile(self._run))
        return self._piles[-1]

    def _put_frame(self, snapshot: Snapshot) -> None:
        waiting = sum(len(pile.snapshots) for pile in self._piles)
        if waiting >= _MOST_WAITING or not EARLIEST < snapshot.t * SECOND < LATEST:
            self._dropped += 1
            return
        t = round(snapshot.t * SECOND)
        # Within a run time only rises, so a clock that has stepped back begins another.
        if t <= self._last_t or self._run.id == self._outbox.sealed_run:
            if self.fenced:
                self._outbox.refused_frames += 1
                return
            self._pile().last = True
            self._run = Run(self._run.layout, self._run.token, self._sequence)
        self._last_t = t
        self._pile().snapshots.append(snapshot)

    def _put_state(self, t: float, state: bytes) -> None:
        self._serial += 1
        checkpoint = Checkpoint(t, self._run.token, self._serial, self._sequence, state)
        self._pile().checkpoint = checkpoint
        if self._fence:
            self._fence.checkpoint = checkpoint

    def _append(self, batch: Batch) -> Outcome:
        outcome = self._store.append(self._appender, batch)
        if outcome.fenced and self._fence and batch.run.token == self._fence.token:
            self._fence.broken = True
        return outcome

    def _collect(self) -> None:
        due = checked = time.monotonic() - _DISK_CHECK
        while not self._closing:
            self._urgent.wait(max(0.0, due - time.monotonic()))
            self._urgent.clear()
            now = time.monotonic()
            due = now + INTERVAL
            self._post()
            if now - checked >= _DISK_CHECK:
                checked = now
                with suppress(OSError):
                    self._free_bytes = shutil.disk_usage(self._store.folder).free

    def _post(self) -> None:
        with self._posting:
            with self._lock:
                piles, self._piles = self._piles, []
            for pile in piles:
                try:
                    self._outbox.post(pile.batch(), PATIENCE)
                except Exception:
                    self._dropped += len(pile.snapshots)
                    log.exception("%s: a batch could not be stored", pile.run.layout.plant)
