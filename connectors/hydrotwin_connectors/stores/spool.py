"""A plant's folder on the worker's own disk: what waits for the database, and the last checkpoint.

Batches wait in numbered segments. A segment is a series of records as `packing` writes them: first
its run with the layout, then batches. It needs nothing else to be read.
"""

import errno
import fcntl
import logging
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hydrotwin_connectors.stores.batch import Batch, Frames, Run
from hydrotwin_connectors.stores.checkpoint import Checkpoint
from hydrotwin_connectors.stores.columns import Column, StoredLayout
from hydrotwin_connectors.stores.errors import Damaged
from hydrotwin_connectors.stores.packing import Truncated, pack, unpack_all
from hydrotwin_connectors.stores.records import to_json
from hydrotwin_schemas.alert import AlertChange
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.event import RecordedEvent
from hydrotwin_schemas.snapshot import Saved

log = logging.getLogger(__name__)

_SEGMENT_BYTES = 4_000_000
# The last tenth of the spool is for alerts and events.
_SHARE_FOR_FRAMES = 0.9


class SpoolFull(OSError):
    def __init__(self, limit: int) -> None:
        super().__init__(None, f"the spool has reached its size of {limit / 1e6:g} MB")


class Segment(NamedTuple):
    batches: list[Batch]
    damaged: bool


class Spool:
    """Not for two threads at once, except that `read_segment` may run beside the rest."""

    def __init__(self, folder: Path, limit: int) -> None:
        self.folder, self.limit = folder, limit
        self._sizes = {path: path.stat().st_size for path in sorted(folder.glob("*.spool"))}
        self.size = sum(self._sizes.values())
        self._number = max((int(p.stem) for p in folder.glob("*") if p.stem.isdigit()), default=0)
        # A segment that was there before may end in half a record, so it is never continued.
        self._growing: tuple[Path, int] | None = None

    @property
    def empty(self) -> bool:
        return not self._sizes

    def append(self, batch: Batch) -> None:
        """On disk when this returns. Raises OSError, and then leaves no part behind."""
        data = pack(_saved_batch(batch))
        path, run = self._growing or (None, None)
        if path is None or run != batch.run.id or self._sizes[path] >= _SEGMENT_BYTES:
            path = self.folder / f"{self._number + 1:012d}.spool"
            data = pack(_saved_run(batch.run)) + data
        share = _SHARE_FOR_FRAMES if batch.frames or batch.checkpoint else 1
        if self.size + len(data) > share * self.limit:
            raise SpoolFull(self.limit)
        self._write(path, data)
        self._number, self._growing = int(path.stem), (path, batch.run.id)
        self._sizes[path] = self._sizes.get(path, 0) + len(data)
        self.size += len(data)

    def oldest(self) -> Path | None:
        """The segment to store next. Nothing more is added to it."""
        path = next(iter(self._sizes), None)
        if self._growing and self._growing[0] == path:
            self._growing = None
        return path

    def remove(self, path: Path, damaged: bool) -> None:
        """A damaged segment is set aside."""
        with suppress(FileNotFoundError):
            path.rename(path.with_suffix(".damaged")) if damaged else path.unlink()
        self.size -= self._sizes.pop(path)

    def keep_checkpoint(self, checkpoint: Checkpoint) -> None:
        """With this copy the twin can resume while the database is down."""
        draft = self.folder / "checkpoint.draft"
        draft.unlink(missing_ok=True)
        self._write(draft, checkpoint.encode())
        draft.replace(self.folder / "checkpoint")

    def checkpoint(self) -> Checkpoint | None:
        path = self.folder / "checkpoint"
        try:
            return Checkpoint.decode(path.read_bytes(), str(path))
        except FileNotFoundError:
            return None
        except (Damaged, OSError) as error:
            log.warning("%s; it is not used", error)
            return None

    def newest_first(self) -> Iterator[Batch]:
        for path in reversed(list(self._sizes)):
            yield from reversed(read_segment(path).batches)

    def _write(self, path: Path, data: bytes) -> None:
        before = self._sizes.get(path, 0)
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            with path.open("ab") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if not before:  # a new file outlives a power cut only once its name is on disk too
                folder = os.open(self.folder, os.O_RDONLY)
                try:
                    os.fsync(folder)
                finally:
                    os.close(folder)
        except OSError:
            self._growing = None
            with suppress(OSError):
                os.truncate(path, before) if before else path.unlink()
            raise


def lock_folder(folder: Path) -> int | None:
    """A file descriptor that keeps other writers out until it is closed, or its process dies."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise InputError(f"the spool {folder} cannot be made: {error.strerror}") from None
        return None  # a full disk must not keep the twin from starting
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        cause = f"another hydrotwin is using {folder}: give each worker its own data folder"
        raise InputError(cause) from None
    return descriptor


def read_segment(path: Path) -> Segment:
    batches: list[Batch] = []
    try:
        records = unpack_all(path.read_bytes(), str(path))
        if (first := next(records, None)) is not None:
            run = _run(first)
            batches.extend(_batch(run, saved) for saved in records)
    except Truncated:
        log.info("%s ends in a record that was still being written", path)
    except (Damaged, FileNotFoundError) as error:
        log.error("%s", error)
        return Segment(batches, damaged=True)
    return Segment(batches, damaged=False)


def _saved_run(run: Run) -> Saved:
    layout = run.layout
    return {
        "run": run.id,
        "token": run.token,
        "resumed_sequence": run.resumed_sequence,
        "release": run.release,
        "plant": layout.plant,
        "plant_file": layout.plant_file,
        "columns": dict(zip(Column._fields, zip(*layout.columns, strict=True), strict=True)),
    }


def _run(saved: Saved) -> Run:
    columns = tuple(map(Column, *(saved["columns"][name] for name in Column._fields)))
    layout = StoredLayout(saved["plant"], saved["plant_file"], columns)
    return Run(layout, saved["token"], saved["resumed_sequence"], saved["run"], saved["release"])


def _saved_batch(batch: Batch) -> Saved:
    checkpoint = batch.checkpoint and np.frombuffer(batch.checkpoint.encode(), np.uint8)
    return {
        "frames": batch.frames and batch.frames._asdict(),
        "changes": [to_json(change) for change in batch.changes],
        "events": [to_json(event) for event in batch.events],
        "totals": batch.totals,
        "checkpoint": checkpoint,
        "last": batch.last,
    }


def _batch(run: Run, saved: Saved) -> Batch:
    checkpoint = saved["checkpoint"]
    return Batch(
        run,
        Frames(**saved["frames"]) if saved["frames"] else None,
        [AlertChange.model_validate_json(text) for text in saved["changes"]],
        [RecordedEvent.model_validate_json(text) for text in saved["events"]],
        [(t, text) for t, text in saved["totals"]],
        None if checkpoint is None else Checkpoint.decode(checkpoint.tobytes()),
        saved["last"],
    )
