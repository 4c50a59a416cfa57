"""Step a twin through a recording, and write what it finds."""

import csv
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np
import orjson

from hydrotwin.replaying.digest import Digest
from hydrotwin.replaying.report import replay_report
from hydrotwin.reports.fatigue import write_fatigue
from hydrotwin.reports.folder import result_files
from hydrotwin.reports.writer import render
from hydrotwin.twin import Twin
from hydrotwin_connectors.recordings.options import ReadingOptions
from hydrotwin_connectors.recordings.recording import Recording
from hydrotwin_schemas.alert import Alert, AlertChange
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.event import RecordedEvent
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant, load_plant
from hydrotwin_schemas.snapshot import Snapshot
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.hydraulics.transient import usual_probes
from hydrotwin_solvers.studies.fork import Fork

Progress = Callable[[float], None]

FILES = ("states.csv", "alerts.jsonl", "fatigue.csv", "report.html")
_CONDITION_FILES = ("condition.json", "condition.csv")
_BLOCK = 250
_READING_SHARE = 0.1
_LEAST_LOOK_AHEAD_PERIOD = 1.0


@dataclass(frozen=True, kw_only=True)
class Replay:
    """A replay in short. Times are the recording's own: Unix seconds, if it has dates."""

    frames: int
    start: float
    end: float
    tracking: float
    """The share of frames in which the twin's status was `tracking`."""
    errors: Mapping[str, float]
    """By measuring signal: RMS of its readings against the twin's predictions, in SI."""
    alerts: Sequence[Alert]
    """The first 1,000, each as it last stood. alerts.jsonl has all."""
    events: Sequence[RecordedEvent]
    """The first 1,000."""
    notes: Sequence[str]
    """On how the recording was read."""


def replay(
    plant: Plant | str | Path,
    recording: str | Path,
    out: str | Path,
    *,
    probes: Sequence[str] = (),
    free_run: bool = False,
    look_ahead: float | None = None,
    condition: bool = False,
    reading: ReadingOptions | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Replay:
    """Run the twin over a recording, and write states, alerts, fatigue and a report to `out`.

    `free_run` applies the driving signals only. `look_ahead` is the recording's seconds between
    two look-aheads. `condition` also writes the totals that `/condition` would serve.
    `progress` is called with the share that is done.
    """
    plant = plant if isinstance(plant, Plant) else load_plant(plant)
    if look_ahead is not None and not look_ahead >= _LEAST_LOOK_AHEAD_PERIOD:
        raise InputError(f"look-aheads must be at least {_LEAST_LOOK_AHEAD_PERIOD:g} s apart")
    probes = _probes(Layout(plant), [probes] if isinstance(probes, str) else probes)
    twin = Twin(plant, seed, free_run=free_run, probes=probes)
    frames = _read(plant, recording, reading, progress)
    digest = Digest(twin.layout, probes, len(frames), frames.start)

    with result_files(Path(out), FILES + _CONDITION_FILES * condition, [frames.path]) as files:
        header = ["t", *probes, *(f"{probe}:std" for probe in probes)]
        csv.writer(files["states.csv"], lineterminator="\n").writerow(header)
        steps = _steps(twin, frames, look_ahead, digest, progress)
        while block := list(islice(steps, _BLOCK)):
            snapshots = [snapshot for snapshot, _, _ in block]
            times = np.round([snapshot.t - frames.start for snapshot in snapshots], 6)
            values, std = (np.array([row[column] for row in block]) for column in (1, 2))
            _write_states(files["states.csv"], times, values, std)
            for snapshot in snapshots:
                for change in snapshot.alerts:
                    _write_alert(files["alerts.jsonl"], change, frames)
            digest.add(snapshots, times, values, std)
        digest.add_events(twin.events.finish())
        write_fatigue(files["fatigue.csv"], twin.condition.fatigue_rows())
        totals = twin.condition.report()
        files["report.html"].write(render(replay_report(digest, frames, totals, free_run)))
        if condition:
            files["condition.json"].write(totals.model_dump_json(indent=1))
            files["condition.csv"].write(totals.csv())

    return Replay(
        frames=len(frames),
        start=frames.start,
        end=frames.end,
        tracking=digest.statuses["tracking"] / len(frames),
        errors={name: rms for name, (_, rms) in digest.errors().items()},
        alerts=list(digest.alerts.values()),
        events=digest.events,
        notes=[*frames.notes, *digest.failed_look_aheads()],
    )


def fork_at_end(
    plant: Plant,
    recording: str | Path,
    reading: ReadingOptions | None = None,
    progress: Progress | None = None,
) -> tuple[Fork, list[str]]:
    """The twin's state and parameters at a recording's end, and what to know about them."""
    frames, twin = _read(plant, recording, reading, progress), Twin(plant)
    for _ in _steps(twin, frames, None, None, progress):
        pass
    fork = twin.fork()
    assert fork is not None
    if reason := fork.unusable():
        raise InputError(f"ends before the twin has found the state. {reason}", file=str(recording))
    active = [alert.message for alert in twin.alerts.open() if alert.cleared_at is None]
    return fork, [*frames.notes, *fork.doubts(), *(f"At the end: {text}" for text in active)]


def _probes(layout: Layout, probes: Sequence[str]) -> list[str]:
    """Without any: the usual ones, what is measured, and the middle of each long pipe."""
    if probes:
        return list(dict.fromkeys(probe.strip() for probe in probes))
    plant = layout.plant
    measured = [s.measures for s in plant.signals.values() if s.measures and "@" in s.measures]
    middles = [
        layout.station(name, "head", len(stations) // 2)
        for name, stations in layout.stations.items()
        if len(stations) > 3
    ]
    usual = [*usual_probes(plant), *measured, *middles]
    return list({plant.address(probe): probe for probe in usual}.values())


def _read(
    plant: Plant, path: str | Path, reading: ReadingOptions | None, progress: Progress | None
) -> Recording:
    return Recording(
        path, plant, reading, lambda share: progress(_READING_SHARE * share) if progress else None
    )


def _steps(
    twin: Twin,
    frames: Recording,
    period: float | None,
    digest: Digest | None,
    progress: Progress | None,
) -> Iterator[tuple[Snapshot, Vector, Vector]]:
    """Each snapshot with the probes' values and deviations, looking ahead every `period`."""
    due = frames.start if period else np.inf
    for count, frame in enumerate(frames, start=1):
        snapshot = twin.step(frame)
        yield snapshot, twin.estimator.probe_values.copy(), twin.estimator.probe_std.copy()
        if period and frame.t >= due - 1e-6 and snapshot.status != "starting":
            result, due = twin.look_ahead(), frame.t + period
            if digest:
                digest.add_look_ahead(result)
        if progress and (count % _BLOCK == 0 or count == len(frames)):
            progress(_READING_SHARE + (1 - _READING_SHARE) * count / len(frames))


def _write_states(file: TextIO, times: Vector, values: Vector, std: Vector) -> None:
    row = "%.15g" + ",%.9g" * values.shape[1] + ",%.4g" * std.shape[1] + "\n"
    file.write((row * len(times)) % tuple(np.column_stack([times, values, std]).ravel().tolist()))


def _write_alert(file: TextIO, change: AlertChange, frames: Recording) -> None:
    if change.change not in ("raised", "cleared"):
        return
    line: dict[str, object] = {"t": round(change.t - frames.start, 6), "state": change.change}
    line |= change.alert.model_dump(include={"id", "kind", "subject", "aspect"})
    line |= change.alert.model_dump(include={"severity", "message", "details"})
    if frames.dated:
        line["time"] = datetime.fromtimestamp(change.t, UTC).isoformat(timespec="milliseconds")
    file.write(orjson.dumps(line, option=orjson.OPT_SERIALIZE_NUMPY).decode() + "\n")
