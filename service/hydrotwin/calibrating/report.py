"""What a calibration found, as a report."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from hydrotwin.reports.content import (
    TIME,
    Axis,
    Cell,
    Column,
    Line,
    Outcome,
    Plot,
    Report,
    Section,
    Table,
    Verdict,
)
from hydrotwin_connectors.recordings.recording import Recording
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.calibration.fit import Fit, FittedValue, Misfit

POOR_FIT = 3.0
"""An error of so many times a signal's noise is more than fitted values should leave."""
_MOST_PLOTTED = 8
_MOST_NAMED = 6
_ASSUMPTIONS = (
    "The plant was in good health throughout. A leak, a blockage or a drifting sensor in a "
    "recording is fitted into the values, and then counts as normal.",
    "Lengths, diameters, elevations and the driving signals are right. The intervals allow for "
    "correlated errors and for the grid, but not for a fault in these.",
    "Each passage starts from the steady state, with its tanks free to be swinging. Unless it "
    "starts calm, its first seconds are left out while earlier water hammer dies down.",
    "The values hold over the range of flows and levels that was recorded.",
)


def signal_errors(fit: Fit) -> dict[str, tuple[float, float]]:
    """By signal, the RMS error before and after, in its unit."""

    def rms(parts: Iterable[np.ndarray]) -> float:
        return float(np.sqrt(np.mean(np.concatenate(list(parts)) ** 2)))

    names = dict.fromkeys(misfit.trace.signal for misfit in fit.misfits)
    own = {name: [m for m in fit.misfits if m.trace.signal == name] for name in names}
    return {
        name: (rms(m.before for m in misfits), rms(m.after for m in misfits))
        for name, misfits in own.items()
    }


def values_table(values: Iterable[FittedValue]) -> Table:
    rows: list[list[Cell]] = []
    for value in values:
        if value.status != "undetermined":
            # As many decimals as show the interval's width.
            digits = max(1 - math.floor(math.log10(max(value.high - value.low, 1e-9))), 0)
            doubts = [value.note, "further than such values usually err" * value.surprising]
            rows.append(
                [
                    value.name,
                    value.unit,
                    f"{value.before:.7g}",
                    f"{value.value:.7g}",
                    f"{value.low:.{digits}f} to {value.high:.{digits}f}",
                    "; ".join(filter(None, doubts)),
                ]
            )
    columns = ["Value", "Unit", "Before", "Fitted", "95% interval", "Doubts"]
    return Table("Fitted values", columns, rows, empty="No value could be fitted.")


def undetermined_table(values: Iterable[FittedValue]) -> Table:
    reasons: dict[str, dict[str, None]] = {}
    for value in values:
        if value.status == "undetermined":
            reasons.setdefault(value.note, {})[value.name.partition("[")[0]] = None
    rows = [[reason, ", ".join(names)] for reason, names in reasons.items()]
    return Table("Not determined, and left as they were", ["Why", "Values"], rows)


def errors_table(plant: Plant, errors: dict[str, tuple[float, float]]) -> Table:
    """From errors in the signals' own units. A long table is folded, so the worst come first."""
    rows: list[list[Cell]] = []
    for name in _worst_first(plant, errors):
        signal, (before, after) = plant.signals[name], errors[name]
        poor = after > POOR_FIT * signal.sigma
        verdict = Verdict("warn", "poor fit") if poor else Verdict("pass", "near its noise")
        rows.append([name, signal.unit, before, after, float(signal.sigma), verdict])
    columns = ["Signal", "Unit", "Before", "After", "Noise", "Fit"]
    return Table("RMS error of the free-running model", columns, rows)


def calibration_report(
    plant: Plant, recordings: Sequence[Recording], fit: Fit, notes: Sequence[str]
) -> Report:
    errors = signal_errors(fit)
    worst = _worst_first(plant, errors)
    plots = [
        plot for name in worst[:_MOST_PLOTTED] for plot in _plots(plant, recordings, fit, name)
    ]
    inputs: dict[str, str | Path] = {"Plant": Path(plant.source.file or plant.name)}
    inputs |= {f"Recording {i}": each.path for i, each in enumerate(recordings, start=1)}
    return Report(
        f"Calibration of {plant.name}",
        ", ".join(recording.path.name for recording in recordings),
        list(_verdicts(plant, fit.values, errors)),
        [
            Section("Values", [values_table(fit.values), undetermined_table(fit.values)]),
            Section("Fit", [errors_table(plant, errors), *plots, _passages(recordings, fit)]),
        ],
        [*notes, *_ASSUMPTIONS],
        inputs,
    )


def _worst_first(plant: Plant, errors: dict[str, tuple[float, float]]) -> list[str]:
    return sorted(errors, key=lambda name: -errors[name][1] / plant.signals[name].sigma)


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def _verdicts(
    plant: Plant, values: list[FittedValue], errors: dict[str, tuple[float, float]]
) -> Iterator[Verdict]:
    relative = np.array(
        [np.divide(pair, plant.signals[name].sigma) for name, pair in errors.items()]
    )
    before, after = np.sqrt(np.mean(relative**2, axis=0))
    poor = [name for name, row in zip(errors, relative, strict=True) if row[1] > POOR_FIT]
    outcome: Outcome = "warn" if poor or after > 1.02 * before else "pass"
    advice = "Check it on another recording with hydrotwin replay --free-run."
    if poor:
        advice = (
            f"The fit of {_some(poor)} stays poor. The plant file may lack an element, the "
            "recording may hold a fault, or the signal's sigma may be too small."
        )
    title = f"The error goes from {before:.1f} to {after:.1f} times the sensors' noise"
    yield Verdict(outcome, title, advice)
    if far := [value.name for value in values if value.surprising]:
        detail = f"{_some(far)}. Check the drawings and the sensors before you rely on these."
        yield Verdict("warn", "Some values moved further than such values usually err", detail)
    if weak := [value.name for value in values if value.status == "weak"]:
        detail = f"{_some(weak)}. They lean on the file's values."
        yield Verdict("info", "Some values are only weakly determined", detail)
    sure = sum(value.status == "determined" for value in values)
    yield Verdict("info", f"The recordings determine {sure} of {len(values)} values")


def _plots(plant: Plant, recordings: Sequence[Recording], fit: Fit, name: str) -> list[Plot]:
    """The passages end to end, each a line of its own."""
    signal = plant.signals[name]
    starts = np.cumsum([0, *(passage.duration for passage in fit.passages)])
    if len(recordings) == 1:
        starts = np.array([passage.start - recordings[0].start for passage in fit.passages])
    levels, errors = [], []
    misfits: list[Misfit] = [misfit for misfit in fit.misfits if misfit.trace.signal == name]
    for (passage, _, (t, readings)), before, after in misfits:
        t, read = t + starts[passage], readings * signal.scale + signal.offset
        levels += [Line("Measured", t, read, "measured")]
        levels += [Line("Before", t, read + before), Line("After", t, read + after)]
        errors += [Line("Before", t, before), Line("After", t, after)]
    return [
        Plot(name, TIME, Axis(signal.address, signal.unit), levels, wide=False),
        Plot(f"{name}: model less reading", TIME, Axis("Error", signal.unit), errors, wide=False),
    ]


def _passages(recordings: Sequence[Recording], fit: Fit) -> Table:
    rows: list[list[Cell]] = []
    for passage in fit.passages:
        recording = recordings[passage.recording]
        rows.append([recording.path.name, passage.start - recording.start, passage.duration])
    columns: list[Column | str] = ["Recording", Column("From", "s", 1), Column("For", "s", 1)]
    return Table("Passages used", columns, rows)
