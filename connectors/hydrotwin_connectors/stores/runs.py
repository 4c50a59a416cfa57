"""Runs as the store knows them: beginning one, its open buckets, and sealing it."""

from typing import NamedTuple

from hydrotwin_connectors.stores.batch import Run
from hydrotwin_connectors.stores.columns import Selection, StoredLayout
from hydrotwin_connectors.stores.database import Session
from hydrotwin_connectors.stores.rollups import Buckets, Roller, bucket_start
from hydrotwin_connectors.stores.rows import Span, read_frames, read_rollups, write_rollups
from hydrotwin_connectors.stores.tables import LEVELS, PLANTS, RUNS


class StoredRun(NamedTuple):
    run: int
    layout: int
    first_t: int
    last_t: int
    frames: int
    sealed: bool
    """All its frames are in the roll-ups of every level."""


def runs_between(session: Session, plant: str, start: int, end: int) -> list[StoredRun]:
    """Those with frames in the range, oldest first."""
    rows = session.execute(
        f"SELECT {', '.join(StoredRun._fields)} FROM runs "
        "WHERE plant = ? AND last_t >= ? AND first_t <= ? ORDER BY first_t",
        plant,
        start,
        end,
    )
    return [StoredRun(*row) for row in rows]


def plant_token(session: Session, plant: str) -> int:
    rows = session.execute("SELECT token FROM plants WHERE plant = ?", plant)
    return int(rows[0][0]) if rows else 0


def begin(session: Session, run: Run) -> None:
    """Enter a new run. Unless its token is outdated, it takes the plant from the runs before."""
    plant, layout = run.layout.plant, run.layout
    if session.execute("SELECT 1 FROM runs WHERE run = ?", run.id):
        return
    current = plant_token(session, plant)
    token = current + 1 if run.token is None else run.token
    if token >= current:
        session.upsert(PLANTS, {"plant": plant, "token": token})
        seal_runs(session, plant)
    if not session.execute("SELECT 1 FROM layouts WHERE layout = ?", layout.id):
        layout.write(session, layout.id)
    row = {"run": run.id, "plant": plant, "layout": layout.id, "token": token, "frames": 0}
    row |= {"release": run.release, "resumed_sequence": run.resumed_sequence}
    session.insert(RUNS, row | {"sealed": token < current})


def seal_runs(session: Session, plant: str) -> None:
    """Roll up what the plant's writer left open. The caller holds the plant's lock."""
    sql = "SELECT run, layout, last_t FROM runs WHERE plant = ? AND NOT sealed"
    for run, layout_id, last_t in session.execute(sql, plant):
        layout = StoredLayout.read(session, layout_id)
        for level, buckets in rebuild_roller(session, run, layout, last_t).finish():
            write_rollups(session, run, layout, level, buckets)
        session.execute("UPDATE runs SET sealed = TRUE WHERE run = ?", run)


def rebuild_roller(session: Session, run: int, layout: StoredLayout, last_t: int | None) -> Roller:
    if last_t is None:
        return Roller()
    levels = range(len(LEVELS))
    return Roller([open_rows(session, run, last_t, i, layout.everything) for i in levels])


def open_rows(
    session: Session, run: int, last_t: int, level: int, selection: Selection
) -> list[Buckets]:
    """The rows of the next finer level that belong to a level's open bucket."""
    span = Span([run], bucket_start(last_t, LEVELS[level]), last_t + 1)
    if level == 0:
        return read_frames(session, span, selection)
    return read_rollups(session, LEVELS[level - 1], span, selection)
