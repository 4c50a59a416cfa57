"""History as a CSV or Parquet file, written in portions so that memory stays flat."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv, parquet

from hydrotwin_connectors.stores.columns import StoredLayout
from hydrotwin_connectors.stores.files import drafted
from hydrotwin_connectors.stores.history import FRAMES, read_level
from hydrotwin_connectors.stores.mixing import Wanted
from hydrotwin_connectors.stores.runs import runs_between
from hydrotwin_connectors.stores.store import Store
from hydrotwin_connectors.stores.tables import LEVELS, SECOND, micros
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.frame import Quality

_PORTION = 10_000
_QUALITY_WORDS = {
    Quality.MISSING: None,
    Quality.GOOD: "Good",
    Quality.HELD: "Good (held)",
    Quality.BAD: "Bad",
}
Portion = tuple[NDArray[np.int64], dict[str, Any]]


class Exported(NamedTuple):
    rows: int
    first: float
    last: float
    layouts: list[StoredLayout]
    """Those that the range has, oldest first."""


def export(
    store: Store,
    plant: str,
    path: Path,
    start: float,
    end: float,
    probes: Sequence[str] = (),
    step: float | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Exported:
    """Without probes or a step, the readings of every frame: a recording that replays.

    With probes, their estimates. With a step, the roll-ups of the probes, or else of the signals.
    """
    if not path.name.lower().endswith((".csv", ".csv.gz", ".parquet")):
        raise InputError("the name must end in .csv, .csv.gz or .parquet", file=str(path))
    level = FRAMES if step is None else _level_of(step)
    with store.transaction() as session:
        runs = runs_between(session, plant, micros(start), micros(end))
        layouts = [store.layout(session, i) for i in dict.fromkeys(run.layout for run in runs)]
    if not runs:
        raise InputError(f"the store has nothing of {plant} in that range")
    first = max(micros(start), runs[0].first_t)
    last = min(micros(end), max(run.last_t for run in runs))
    signals = list(dict.fromkeys(name for each in layouts for name in each.names("signal")))
    if probes or step:
        wanted: list[Wanted] = [("estimate", probe) for probe in probes]
        wanted = wanted or [("signal", name) for name in signals]
        portions = _series(store, plant, wanted, level, first, last)
    else:
        portions = _readings(store, plant, signals, first, last)
    rows, times = _write(path, portions, lambda t: progress((t - first) / max(1, last - first)))
    return Exported(rows, times[0] / SECOND, times[1] / SECOND, layouts)


def _level_of(step: float) -> int:
    steps = [level.width // SECOND for level in LEVELS]
    if step not in steps:
        raise InputError("the step must be 1 s, 10 s, 1 min, 10 min or 1 h")
    return steps.index(int(step))


def _numbers(values: NDArray[Any]) -> Any:
    return pa.array(values, from_pandas=True)  # which makes NaN an empty cell


def _readings(
    store: Store, plant: str, signals: list[str], first: int, last: int
) -> Iterator[Portion]:
    frames = store.frames(plant, first / SECOND, last / SECOND, signals)
    words = pa.array([_QUALITY_WORDS[quality] for quality in Quality], pa.string())
    while portion := list(islice(frames, _PORTION)):
        t, values, quality = map(np.array, zip(*portion, strict=True))
        columns = {name: _numbers(values[:, i]) for i, name in enumerate(signals)}
        columns |= {f"{name}:quality": words.take(quality[:, i]) for i, name in enumerate(signals)}
        yield np.round(t * SECOND).astype(np.int64), columns


def _series(
    store: Store, plant: str, wanted: list[Wanted], level: int, first: int, last: int
) -> Iterator[Portion]:
    for rows in read_level(store, plant, wanted, level, first, last):
        columns: dict[str, Any] = {}
        for i, (kind, name) in enumerate(wanted):
            parts = {"": rows.mean, ":low": rows.low, ":high": rows.high}
            parts |= {":std": rows.std} if kind == "estimate" else {}
            # Digits beyond those that were stored would only look like knowledge.
            columns |= {name + key: _numbers(a[:, i].astype("f4")) for key, a in parts.items()}
        yield rows.t, columns | {"tracking": _numbers(rows.tracking / rows.frames)}


def _heading(name: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def _write(
    path: Path, portions: Iterator[Portion], reached: Callable[[int], None]
) -> tuple[int, tuple[int, int]]:
    if (head := next(portions, None)) is None:
        raise InputError("that range has expired at this resolution; try a longer --step")
    as_text, rows, writer = path.suffix.lower() != ".parquet", 0, None
    with drafted(path) as draft, ExitStack() as stack:
        for t, columns in chain([head], portions):
            table = pa.table(
                [pa.array(t, pa.timestamp("us", "UTC")), *columns.values()],
                names=["time", *(map(_heading, columns) if as_text else columns)],
            )
            if writer is None and as_text:
                packing = "gzip" if path.suffix.lower() == ".gz" else None
                file = stack.enter_context(pa.output_stream(draft, packing))
                writer = stack.enter_context(csv.CSVWriter(file, table.schema))
            elif writer is None:
                opened = parquet.ParquetWriter(draft, table.schema, compression="zstd")
                writer = stack.enter_context(opened)
            writer.write_table(table)
            rows += len(t)
            reached(int(t[-1]))
    return rows, (int(head[0][0]), int(t[-1]))
