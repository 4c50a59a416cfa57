"""Fit a plant file to recordings, and write the fitted file and a report."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from hydrotwin.calibrating.report import calibration_report, signal_errors
from hydrotwin.reports.folder import result_files
from hydrotwin.reports.writer import render
from hydrotwin_connectors.recordings.options import ReadingOptions
from hydrotwin_connectors.recordings.recording import Recording
from hydrotwin_schemas.elements.valves import Stroked
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import Plant, load_plant
from hydrotwin_schemas.yaml_edit import edit_yaml
from hydrotwin_schemas.yaml_tree import parse_yaml
from hydrotwin_solvers.calibration.fit import Fit, FittedValue, fit
from hydrotwin_solvers.calibration.parameters import ABSENT

_READING_SHARE = 0.05


@dataclass(frozen=True, kw_only=True)
class Calibration:
    plant: Plant
    """As written."""
    values: Mapping[str, FittedValue]
    """By name, such as `tunnel.friction_factor`: `before`, `value`, and the 95% interval from `low`
    to `high`, in `unit`; the `status`, and a `note` on why it is not `determined`."""
    errors_before: Mapping[str, float]
    errors: Mapping[str, float]
    """By measuring signal: RMS of its readings against the free-running model, in SI."""
    notes: Sequence[str]
    """On how the recordings were read, and how much of them was used."""


def calibrate(
    plant: Plant | str | Path,
    recordings: str | Path | Sequence[str | Path],
    out: str | Path,
    *,
    hold: Sequence[str] = (),
    ignore: Sequence[str] = (),
    reading: ReadingOptions | None = None,
    progress: Callable[[float], None] | None = None,
) -> Calibration:
    """Fit the plant to recordings of it in good health. Write it to `out`, and a report beside it.

    `hold` names values to leave as they are, such as `tunnel.wave_speed`, `*.offset` or `unit2`.
    `ignore` names signals to leave out. `progress` is called with the share that is done.
    """
    plant, out = plant if isinstance(plant, Plant) else load_plant(plant), Path(out)
    paths = [Path(recordings)] if isinstance(recordings, str | Path) else [*map(Path, recordings)]
    hold, ignore = ([names] if isinstance(names, str) else names for names in (hold, ignore))
    if out.is_dir() or out.suffix.lower() not in (".yaml", ".yml"):
        raise InputError("give the plant file to write, such as fitted.yaml", file=str(out))
    tell = progress or (lambda share: None)
    text = plant.source.text or json.dumps(plant.model_dump(by_alias=True, exclude_unset=True))
    report = out.with_suffix(".html")

    with result_files(out.parent, [out.name, report.name], paths) as files:
        read = list(_read(plant, paths, reading, tell))
        notes = [f"{each.path.name}: {note}" for each in read for note in each.notes]
        try:
            found = fit(
                plant,
                parse_yaml(text, plant.source.file)[0],
                read,
                hold,
                ignore,
                lambda share: tell(_READING_SHARE + (1 - _READING_SHARE) * share),
            )
        except InputError as error:
            error.cause += "".join(f"\n{note}" for note in notes)
            raise
        notes += _notes(plant, read, found)
        written = _annotated(edit_yaml(text, found.data, ABSENT), paths, found.values)
        fitted = Plant.parse(written, str(out))
        files[out.name].write(written)
        files[report.name].write(render(calibration_report(plant, read, found, notes)))

    errors = signal_errors(found)
    si = {name: abs(plant.conversion(name).factor / plant.signals[name].scale) for name in errors}
    return Calibration(
        plant=fitted,
        values={value.name: value for value in found.values},
        errors_before={name: before * si[name] for name, (before, _) in errors.items()},
        errors={name: after * si[name] for name, (_, after) in errors.items()},
        notes=notes,
    )


def _read(
    plant: Plant, paths: list[Path], reading: ReadingOptions | None, tell: Callable[[float], None]
) -> Iterator[Recording]:
    for done, path in enumerate(paths):

        def progress(share: float, done: int = done) -> None:
            tell(_READING_SHARE * (done + share) / len(paths))

        yield Recording(path, plant, reading, progress)


def _notes(plant: Plant, recordings: list[Recording], found: Fit) -> Iterator[str]:
    for index, recording in enumerate(recordings):
        used = sum(passage.duration for passage in found.passages if passage.recording == index)
        if used < 0.98 * (whole := recording.end - recording.start):
            yield (
                f"{recording.path.name}: {used:,.0f} s of its {whole:,.0f} s are used: the "
                "liveliest stretches over which the driving signals are known."
            )
    driven = {address.partition(".")[0] for address in found.passages[0].inputs}
    for name, gate in plant.all(Stroked).items():
        if gate.opening is None and name not in driven:
            yield f"Nothing gives the opening of {name}, so it is taken as shut."


def _annotated(text: str, paths: list[Path], values: list[FittedValue]) -> str:
    """With the earlier values at its end, so that none is lost if it replaces the original."""
    names = "".join(c if c.isprintable() else "?" for c in ", ".join(p.name for p in paths))
    changes = [
        f"#   {v.name}: {v.before:.7g} -> {v.value:.7g} {v.unit}".rstrip()
        for v in values
        if v.value != v.before
    ]
    lines = [
        f"# Calibrated to {names}. The earlier values are listed at the end.",
        text.rstrip("\n"),
        "",
        f"# Changed by hydrotwin calibrate, from {names}:",
        *(changes or ["#   nothing"]),
    ]
    return "\n".join(lines) + "\n"
