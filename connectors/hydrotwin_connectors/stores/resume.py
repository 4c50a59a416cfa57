"""Finding where a plant's twin left off, wherever that is recorded."""

import logging
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from hydrotwin_connectors.stores.batch import Run
from hydrotwin_connectors.stores.checkpoint import Checkpoint, Fence, newest
from hydrotwin_connectors.stores.errors import Damaged, StoreUnavailable
from hydrotwin_connectors.stores.recorded import as_frames
from hydrotwin_connectors.stores.records import read_checkpoint, read_last_sequence
from hydrotwin_connectors.stores.runs import begin
from hydrotwin_connectors.stores.spool import Spool
from hydrotwin_connectors.stores.tables import micros
from hydrotwin_schemas.alert import AlertChange
from hydrotwin_schemas.frame import Frame

if TYPE_CHECKING:
    from hydrotwin_connectors.stores.store import Store

log = logging.getLogger(__name__)

_LONGEST_CATCH_UP = 600.0


class Resume(NamedTuple):
    checkpoint: Checkpoint | None
    frames: list[Frame]
    """Stored after the checkpoint. Stepping through them brings the totals up to the crash."""
    sequence: int | None
    """Of the last alert change."""
    unstored: Sequence[AlertChange] = ()
    """Changes that the last worker published, and the database may lack."""


def find_resume(store: "Store", run: Run, spool: Spool, fence: Fence | None) -> Resume:
    plant, signals = run.layout.plant, run.layout.names("signal")
    offered, changes = (fence.checkpoint, fence.changes) if fence else (None, ())
    checkpoint = newest([offered, *_on_disk(spool)])
    sequence, frames = None, {}
    try:
        checkpoint, sequence = _take_over(store, run, checkpoint)
        if checkpoint:
            end = checkpoint.t + _LONGEST_CATCH_UP
            frames = {frame.t: frame for frame in store.frames(plant, checkpoint.t, end, signals)}
    except StoreUnavailable as error:
        # In a fleet, this worker's own copy may be from before others had the plant for weeks.
        if checkpoint is None or (
            run.token and not offered and time.time() - checkpoint.t > _LONGEST_CATCH_UP
        ):
            cause = f"{plant} cannot begin without its checkpoint: {error}"
            raise StoreUnavailable(cause) from None
        log.warning("%s resumes without the database: %s", plant, error)
    if checkpoint is None:
        return Resume(None, [], sequence)
    after, until = micros(checkpoint.t), micros(checkpoint.t + _LONGEST_CATCH_UP)
    frames |= {frame.t: frame for frame in _spooled_frames(spool, signals, after, until)}
    later = [t for t in sorted(frames) if micros(t) > after]
    sequences = [known for known in (sequence, checkpoint.sequence) if known is not None]
    unstored = [c for c in changes if (sequence or 0) < c.sequence <= (checkpoint.sequence or 0)]
    return Resume(checkpoint, [frames[t] for t in later], max(sequences, default=None), unstored)


def _take_over(
    store: "Store", run: Run, elsewhere: Checkpoint | None
) -> tuple[Checkpoint | None, int | None]:
    """One transaction reads the state and fences its last writer, so nothing comes in between."""
    plant = run.layout.plant
    with store.transaction(write=True) as session:
        session.lock(plant)
        sequence = read_last_sequence(session, plant)
        try:
            checkpoint = newest([read_checkpoint(session, plant), elsewhere])
        except Damaged as error:
            if (checkpoint := elsewhere) is None:
                raise
            log.warning("%s; another copy is used", error)
        # A run without a token gets the next one, and so must begin after those in the spool.
        if run.token is None:
            return checkpoint, sequence
        begin(session, replace(run, resumed_sequence=checkpoint.sequence if checkpoint else None))
    store.make_views(plant)
    return checkpoint, sequence


def _on_disk(spool: Spool) -> Iterator[Checkpoint | None]:
    """The checkpoint's file is written after its batch, so the last batch may have a newer one."""
    yield spool.checkpoint()
    if last := next(spool.newest_first(), None):
        yield last.checkpoint


def _spooled_frames(spool: Spool, signals: list[str], after: int, until: int) -> Iterator[Frame]:
    for batch in spool.newest_first():
        if batch.frames and batch.frames.t[-1] <= after:
            return
        if batch.frames and (later := batch.frames.between(after, until + 1)):
            layout = batch.run.layout
            yield from as_frames(layout, signals, later.t.tolist(), later.readings, later.quality)
