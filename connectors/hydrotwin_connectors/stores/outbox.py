"""The way of a batch to the database: straight there, or through the spool, and always in order."""

import errno
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile

from hydrotwin_connectors.stores.appender import Outcome
from hydrotwin_connectors.stores.batch import Batch, join
from hydrotwin_connectors.stores.errors import DiskFull, StoreUnavailable
from hydrotwin_connectors.stores.spool import Spool, SpoolFull, read_segment
from hydrotwin_schemas.errors import InputError

log = logging.getLogger(__name__)

RETRY = 1.0
"""Seconds between attempts on a database that is down."""
_MOST_HELD_BYTES = 32_000_000


class Outbox:
    """Everything in the spool is older than anything held in memory."""

    def __init__(self, plant: str, spool: Spool, append: Callable[[Batch], Outcome]) -> None:
        self._plant, self.spool, self._append = plant, spool, append
        self._held: list[Batch] = []
        self._under_way: list[Batch] = []
        self._at_stake = 0
        """Frames given up while on their way to the database: lost only if that fails."""
        self._changed = threading.Condition()
        self._closed = False
        self.stored_frames = self.refused_frames = self.dropped_frames = 0
        self.damaged_segments = 0
        self.fenced_run: int | None = None
        self.sealed_run: int | None = None
        self.database_problem = self.spool_problem = ""
        self.database_full = self.disk_full = False
        self.behind_since: float | None = None
        """The monotonic time since which something has been waiting for the database."""
        self._sender = threading.Thread(target=self._send, name=f"store {plant}", daemon=True)

    def start(self) -> None:
        self._sender.start()

    def post(self, batch: Batch, patience: float) -> None:
        """When this returns, the batch is in the database or on disk, if either has room."""
        with self._changed:
            self._held.append(batch)
            self._changed.notify_all()
            if not (self.spool.size or self.database_problem):
                self._changed.wait_for(lambda: not self._held or self.database_problem, patience)
            if self._held:
                self.behind_since = self.behind_since or time.monotonic()
                self._move_to_disk()
        if batch.checkpoint and batch.run.id != self.fenced_run:
            try:
                self.spool.keep_checkpoint(batch.checkpoint)
            except OSError as error:
                log.warning("%s: no local copy of the checkpoint: %s", self._plant, error.strerror)

    def wait_until_empty(self, timeout: float, give_up_when_down: bool = False) -> bool:
        with self._changed:
            self._changed.wait_for(
                lambda: self._empty or (give_up_when_down and self.database_problem), timeout
            )
            return self._empty

    def close(self, timeout: float) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        if self._sender.is_alive():
            self._sender.join(timeout)

    @property
    def _empty(self) -> bool:
        return not self._held and self.spool.empty

    def _move_to_disk(self) -> None:
        while self._held:
            batch = self._held[0]
            try:
                # A checkpoint must not be parted from its alerts. The others have their own file.
                self.spool.append(batch if batch.changes else replace(batch, checkpoint=None))
                self.spool_problem, self.disk_full = "", False
            except OSError as error:
                self.spool_problem = error.strerror or str(error)
                self.disk_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
                if not (isinstance(error, SpoolFull) and self._keep_essentials(batch)):
                    self._make_room()
                    return
            del self._held[0]

    def _keep_essentials(self, batch: Batch) -> bool:
        """A spool at its limit gives up new frames, and still takes alerts and events."""
        if batch.changes or batch.events:
            try:
                self.spool.append(batch.essentials())
            except OSError:
                return False
        self._give_up(batch)
        return True

    def _give_up(self, batch: Batch) -> None:
        if batch in self._under_way:
            self._at_stake += batch.frame_count
        else:
            self.dropped_frames += batch.frame_count

    def _make_room(self) -> None:
        """Memory bridges a short want of disk. After that frames are given up, and alerts last."""
        excess = sum(batch.size for batch in self._held) - _MOST_HELD_BYTES
        for i, batch in enumerate(self._held):
            if excess > 0:
                self._held[i] = batch.essentials()
                self._give_up(batch)
                excess -= batch.size - self._held[i].size
        self._held = [batch for batch in self._held if batch.size or batch.last]
        while excess > 0:
            batch = self._held.pop(0)
            if lost := len(batch.changes):
                log.error("%s: there is no room to keep %d alert changes", self._plant, lost)
            excess -= batch.size

    def _send(self) -> None:
        while not self._closed:
            try:
                self._send_oldest()
            except Exception as error:
                self._note_failure(error)

    def _send_oldest(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._closed or not self._empty)
            if self._closed:
                return
            path = self.spool.oldest()
            batches = list(takewhile(lambda b: b.run is self._held[0].run, self._held))
            self._under_way = batches if path is None else []
        damaged = False
        if path is not None:
            batches, damaged = read_segment(path)
        outcome = self._append(join(batches)) if batches else Outcome(0, 0, False)
        with self._changed:
            if self._closed:  # the spool may have its next user by now
                return
            if path is None:
                self._held = [batch for batch in self._held if batch not in batches]
            else:
                self.spool.remove(path, damaged)
            self.damaged_segments += damaged
            self._note_success(outcome, batches)

    def _note_success(self, outcome: Outcome, batches: list[Batch]) -> None:
        self._under_way, self._at_stake = [], 0
        self.stored_frames += outcome.stored
        self.refused_frames += outcome.refused
        if outcome.fenced:
            self.fenced_run = batches[0].run.id
        if outcome.sealed:
            self.sealed_run = batches[0].run.id
        if self.database_problem:
            log.info("%s: the database takes data again", self._plant)
        self.database_problem, self.database_full = "", False
        if self._empty:
            self.behind_since, self.spool_problem, self.disk_full = None, "", False
        self._changed.notify_all()

    def _note_failure(self, error: Exception) -> None:
        expected = isinstance(error, StoreUnavailable | InputError | OSError)
        problem = str(error) if expected else f"storing failed with {error!r}"
        if problem != self.database_problem:
            log.error("%s: %s", self._plant, problem, exc_info=None if expected else error)
        with self._changed:
            self.dropped_frames += self._at_stake
            self._under_way, self._at_stake = [], 0
            self.database_problem, self.database_full = problem, isinstance(error, DiskFull)
            self.behind_since = self.behind_since or time.monotonic()
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._closed, RETRY)
