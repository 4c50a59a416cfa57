"""Simulate a scenario, and write its results."""

import csv
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import numpy as np

from hydrotwin.reports.fatigue import write_fatigue
from hydrotwin.reports.folder import result_files
from hydrotwin.reports.writer import render
from hydrotwin.simulating.report import simulation_report
from hydrotwin_connectors.recordings.options import ReadingOptions
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.lookahead import Peak
from hydrotwin_schemas.plant import Plant, load_plant
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_solvers.condition.fatigue import TransientFatigue
from hydrotwin_solvers.hydraulics import scenarios
from hydrotwin_solvers.hydraulics.grid import Grid, fitted_grid
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.transient import run_transient, usual_probes
from hydrotwin_solvers.studies.peaks import PeakReader, describe, design_limits

Progress = Callable[[float], None]

FILES = ("states.csv", "fatigue.csv", "report.html")
_ROWS_AT_A_TIME = 10_000


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """A transient's results, in SI."""

    t: Vector
    """Seconds from the start."""
    values: Mapping[str, Vector]
    """By probe."""
    peaks: Sequence[Peak]
    """The extreme against each of the plant's limits, over every step of the solver."""
    time_step: float
    notes: Sequence[str]
    """What had to be assumed, and why a result may not be trusted."""


def simulate(
    plant: Plant | str | Path,
    scenario: str | Path | Mapping[str, object],
    out: str | Path | None = None,
    *,
    probes: Sequence[str] = (),
    recording: str | Path | None = None,
    reading: ReadingOptions | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Run one transient. With `out`, write states, fatigue and a report to that folder.

    `scenario` is a file, or a mapping with the same keys. With `recording`, it starts from the
    twin's state and parameters at that recording's end. `progress` gets the share that is done.
    """
    plant = plant if isinstance(plant, Plant) else load_plant(plant)
    case = (
        Scenario.from_data(scenario) if isinstance(scenario, Mapping) else Scenario.load(scenario)
    )
    given_probes = [probes] if isinstance(probes, str) else probes
    probes = list(dict.fromkeys(probe.strip() for probe in given_probes)) or usual_probes(plant)
    model = Model(plant, _grid(plant, case))
    # Mistakes in the scenario should show before a long recording is replayed.
    model.probes(probes)
    if recording is None:
        state, notes = scenarios.initial_state(model, case)
    else:
        from hydrotwin.replaying.run import fork_at_end

        scenarios.schedule(model, case)
        fork, notes = fork_at_end(plant, recording, reading, progress)
        model, state = fork.fitted(case.time_step, case.output_step)
        notes += scenarios.jumps(model, case, state)

    limits, fatigue = PeakReader(model, design_limits(plant)), TransientFatigue(plant)
    transient = run_transient(
        model,
        state,
        scenarios.programme(model, case, state),
        case.duration,
        list(dict.fromkeys([*probes, *limits.addresses])),
        case.output_step,
        progress,
        observer=fatigue if out is not None and fatigue.addresses else None,
    )
    found = limits.read(transient).row(0)
    result = Simulation(
        t=transient.times,
        values={probe: transient.series(probe) for probe in probes},
        peaks=[describe(limit, found, i) for i, limit in enumerate(limits.limits)],
        time_step=model.time_step,
        notes=[*notes, *transient.warnings],
    )
    if out is not None:
        given = [Path(file) for file in (plant.source.file, case.source.file, recording) if file]
        report = simulation_report(transient, case, result.peaks, fatigue.rows(), notes, recording)
        with result_files(Path(out), FILES, filter(Path.exists, given)) as files:
            _write_states(files["states.csv"], result)
            write_fatigue(files["fatigue.csv"], fatigue.rows())
            files["report.html"].write(render(report))
    return result


def _grid(plant: Plant, case: Scenario) -> Grid:
    try:
        return fitted_grid(plant, case.time_step, output_step=case.output_step)
    except InputError as error:
        raise error if error.file else case.error(("time_step",), error.cause) from None


def _write_states(file: TextIO, result: Simulation) -> None:
    csv.writer(file, lineterminator="\n").writerow(["t", *result.values])
    columns, row = [result.t, *result.values.values()], "%.12g" + ",%.10g" * len(result.values)
    for first in range(0, len(result.t), _ROWS_AT_A_TIME):
        block = np.column_stack([column[first : first + _ROWS_AT_A_TIME] for column in columns])
        file.write(f"{row}\n" * len(block) % tuple(block.ravel().tolist()))
