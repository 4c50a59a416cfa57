"""One batch into the store: all or nothing, at most once, and behind the fence."""

from typing import NamedTuple

from hydrotwin_connectors.stores import records
from hydrotwin_connectors.stores.batch import Batch, Frames, Run
from hydrotwin_connectors.stores.database import Session
from hydrotwin_connectors.stores.errors import NewerFormat
from hydrotwin_connectors.stores.rollups import Roller, buckets_of_frames
from hydrotwin_connectors.stores.rows import write_frames, write_rollups
from hydrotwin_connectors.stores.runs import begin, rebuild_roller
from hydrotwin_connectors.stores.schema import current_format
from hydrotwin_connectors.stores.tables import EARLIEST, LATEST, Micros, micros


class Outcome(NamedTuple):
    stored: int
    """Frames that were new."""
    refused: int
    """Frames from a time at which another worker had the plant."""
    fenced: bool
    """Another worker has the plant now."""
    sealed: bool = False
    """Its run had been taken for finished. It is still added to, but at a cost in rows."""
    began: bool = False
    """It was the first of its run."""


class _Standing(NamedTuple):
    token: int
    plant_token: int
    last_t: int | None
    sealed: bool
    store_format: int


class Appender:
    """Stores the batches of one plant, in order. Sending a batch again does no harm.

    A run whose token is outdated can still fill the gap before its successor's first frame, so
    that what it had spooled is not lost. It changes nothing that its successor has written.
    """

    def __init__(self) -> None:
        self._roller = Roller()
        # The run and its last frame, for which the roller is right.
        self._rolled: tuple[int, int | None] | None = None

    def forget(self) -> None:
        """The transaction failed, so the roller may be ahead of the store."""
        self._rolled = None

    def append(self, session: Session, batch: Batch) -> Outcome:
        run = batch.run
        session.lock(run.layout.plant)
        known = _standing(session, run)
        if known is None:
            begin(session, run)
        standing = known or _standing(session, run)
        assert standing is not None
        # In a fleet, a later release may have migrated the store since this one opened it.
        if standing.store_format > current_format():
            raise NewerFormat("the store", standing.store_format, current_format())
        fenced = standing.token < standing.plant_token
        handover, last_sequence = (
            _successors(session, run, standing.token) if fenced else (None, None)
        )
        before = LATEST + 1 if handover is None else handover
        after = EARLIEST - 1 if standing.last_t is None else standing.last_t
        frames = batch.frames.between(after, before) if batch.frames else None
        if frames or batch.last:
            self._add_frames(session, run, standing, frames, batch.last)
        for change in batch.changes:
            superseded = fenced and (last_sequence is None or change.sequence > last_sequence)
            records.write_change(session, run, change, superseded)
        for event in batch.events:
            if micros(event.end) < before:
                records.write_event(session, run, event)
        if not fenced:
            for t, totals in batch.totals:
                records.write_totals(session, run, t, totals)
            if batch.checkpoint:
                records.write_checkpoint(session, run, standing.token, batch.checkpoint)
        refused = int((batch.frames.t >= before).sum()) if batch.frames else 0
        return Outcome(
            len(frames.t) if frames else 0, refused, fenced, standing.sealed, began=known is None
        )

    def _add_frames(
        self, session: Session, run: Run, standing: _Standing, frames: Frames | None, last: bool
    ) -> None:
        if standing.sealed:
            self._roller = Roller()
        elif self._rolled != (run.id, standing.last_t):
            self._roller = rebuild_roller(session, run.id, run.layout, standing.last_t)
        closed, sealed = [], standing.sealed or last
        if frames:
            write_frames(session, run.id, frames)
            arrays = frames.estimates, frames.std, frames.rise, frames.fall, frames.readings
            buckets = buckets_of_frames(run.layout.everything, frames.t, frames.status, *arrays)
            closed = self._roller.add(buckets)
            self._rolled = run.id, int(frames.t[-1])
            session.execute(
                "UPDATE runs SET first_t = coalesce(first_t, ?), last_t = ?, frames = frames + ? "
                "WHERE run = ?",
                *(Micros(frames.t[0]), Micros(frames.t[-1]), len(frames.t), run.id),
            )
        if sealed:
            closed += self._roller.finish()
            session.execute("UPDATE runs SET sealed = TRUE WHERE run = ?", run.id)
        for level, buckets in closed:
            write_rollups(session, run.id, run.layout, level, buckets)


def _standing(session: Session, run: Run) -> _Standing | None:
    sql = (
        "SELECT runs.token, plants.token, last_t, sealed, (SELECT format FROM store_format) "
        "FROM runs JOIN plants USING (plant) WHERE run = ?"
    )
    return next(map(_Standing._make, session.execute(sql, run.id)), None)


def _successors(session: Session, run: Run, token: int) -> tuple[int | None, int | None]:
    """Their first frame's time, and the last alert change that they took over."""
    later, key = "FROM runs WHERE plant = ? AND token > ?", (run.layout.plant, token)
    [(handover,)] = session.execute(f"SELECT min(first_t) {later}", *key)
    sequences = [row[0] for row in session.execute(f"SELECT resumed_sequence {later}", *key)]
    return handover, None if None in sequences else min(sequences, default=None)
