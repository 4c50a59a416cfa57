"""A scenario, run from the twin's state within limits on its length and its work."""

from collections.abc import Sequence

import numpy as np

from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.lookahead import PipeEnvelope, WhatIf
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_schemas.units import Dimension
from hydrotwin_solvers.hydraulics import scenarios
from hydrotwin_solvers.hydraulics.grid import travel_times
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.transient import Transient, run_transient, usual_probes
from hydrotwin_solvers.studies.fork import Fork, spread
from hydrotwin_solvers.studies.peaks import (
    PeakReader,
    describe,
    design_limits,
    ranked,
    unchecked,
)

USUAL_ROWS, MOST_ROWS = 2000, 20_000
MOST_VALUES = 500_000
MOST_WORK = 5e9
"""Steps times grid points, with an element counted as 100 points: a few seconds of one core."""
_POINTS_IN_AN_ELEMENT = 100
_MEMBERS = 8
_MOST_ENVELOPE_POINTS = 100


def what_if(
    fork: Fork, scenario: Scenario, probes: Sequence[str] = (), longest: float = 1800.0
) -> WhatIf:
    """Raises InputError, before any work, for a scenario that is wrong or asks too much."""
    plant, duration = fork.plant, scenario.duration
    if reason := fork.unusable():
        raise InputError(reason)
    if duration > longest:
        raise scenario.error(("duration",), f"a what-if may last up to {longest:g} s")
    probes = list(dict.fromkeys(probes or usual_probes(plant)))
    most_rows = min(MOST_ROWS, MOST_VALUES // max(len(probes), 1))
    if scenario.output_step and duration / scenario.output_step > most_rows:
        raise scenario.error(("output_step",), f"a what-if gives up to {most_rows:,} rows")
    if scenario.time_step and _work(fork, duration, scenario.time_step) > MOST_WORK:
        raise scenario.error(("time_step",), "is too much work for a what-if of this duration")
    model, state = fork.fitted(scenario.time_step)
    if _work(fork, duration, model.time_step) > MOST_WORK:
        raise scenario.error(("duration",), "is too much work for a what-if on this plant")
    step = scenario.output_step or max(duration / min(USUAL_ROWS, most_rows), model.time_step)

    limits, own = design_limits(plant), fork.model
    reader = PeakReader(model, limits)
    addresses = [*probes, *(address for address in reader.addresses if address not in probes)]
    best = _run(model, state[None], scenario, addresses, step)
    if not np.isfinite(best.states).all():
        raise InputError(best.warnings[0])
    count = int(np.clip(MOST_WORK // _work(fork, duration, own.time_step), 2, _MEMBERS))
    others = _run(own, fork.states[1 : count + 1], scenario, addresses, step)

    found, share = reader.read(best).row(0), plant.studies.model_error
    deviation = spread(PeakReader(own, limits).read(others).excess)
    stds = np.hypot(deviation, share * found.rise)
    peaks = [describe(limit, found, i, float(stds[i])) for i, limit in enumerate(limits)]
    values = best.values[0]
    # The model's error is not in what the scenario prescribes, nor in a flow that has stopped.
    computed = [plant.address(address).dimension is not Dimension.RATIO for address in addresses]
    moved = np.minimum(abs(values - values[0]), abs(values)) * computed
    std = np.hypot(spread(others.values), share * moved)
    return WhatIf(
        start=fork.t,
        t=best.times.tolist(),
        values={probe: values[:, i].tolist() for i, probe in enumerate(probes)},
        std={probe: std[:, i].tolist() for i, probe in enumerate(probes)},
        peaks=[peaks[i] for i in ranked(peaks)],
        safe=all(peak.margin is None or peak.margin > 0 for peak in peaks),
        envelopes={name: _envelope(best, name) for name in plant.all(Pipe)},
        notes=[
            *fork.doubts(),
            *scenarios.jumps(model, scenario, state),
            *best.warnings,
            *unchecked(plant),
        ],
    )


def _work(fork: Fork, duration: float, time_step: float) -> float:
    """Building a grid costs about as much as 10,000 steps on it."""
    points = sum(travel_times(fork.plant).values()) / time_step
    return max(duration / time_step, 1e4) * (
        points + _POINTS_IN_AN_ELEMENT * len(fork.plant.elements)
    )


def _run(
    model: Model, states: Vector, scenario: Scenario, addresses: list[str], step: float
) -> Transient:
    programme = scenarios.programme(model, scenario, states[0])
    return run_transient(model, states, programme, scenario.duration, addresses, step)


def _envelope(transient: Transient, pipe: str) -> PipeEnvelope:
    """Where the grid is finer than the answer, each point takes the extremes around it."""
    positions, span = transient.model.positions(pipe), transient.model.heads(pipe)
    kept = np.unique(np.linspace(0, len(positions) - 1, _MOST_ENVELOPE_POINTS + 1).astype(int))
    edges = np.append(0, (kept[:-1] + kept[1:] + 1) // 2)
    return PipeEnvelope(
        position=positions[kept].tolist(),
        head_high=np.maximum.reduceat(transient.envelope.highest[0, span], edges).tolist(),
        head_low=np.minimum.reduceat(transient.envelope.lowest[0, span], edges).tolist(),
    )
