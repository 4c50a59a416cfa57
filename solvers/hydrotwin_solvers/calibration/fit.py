"""From a plant and recordings to fitted values, their intervals, and the misfit that is left."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, Literal, NamedTuple

import numpy as np

from hydrotwin_schemas.condition import WATER_READINGS
from hydrotwin_schemas.errors import InputError, suggest
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.calibration.intervals import covariance
from hydrotwin_solvers.calibration.parameters import Parameter, parameters_of
from hydrotwin_solvers.calibration.passages import MOST_PASSAGES, Passage, liveliest, passages_of
from hydrotwin_solvers.calibration.problem import Problem, Trace, resolution
from hydrotwin_solvers.calibration.search import FINE, Search, Solution
from hydrotwin_solvers.calibration.slopes import Mask
from hydrotwin_solvers.hydraulics.grid import travel_times
from hydrotwin_solvers.hydraulics.kernel.records import Vector

Status = Literal["determined", "weak", "undetermined"]

_WEAK = 0.5
"""A value is weak if it keeps more than this share of its prior doubt."""
_SURPRISING = 3.0
_NINETY_FIVE = 1.96


@dataclass(frozen=True)
class FittedValue:
    """One value of the plant file, in the unit that the file writes it in."""

    name: str
    unit: str
    before: float
    value: float
    low: float
    high: float
    """The ends of its 95% interval."""
    status: Status
    """A `weak` value is fitted, but leans on the file's. An `undetermined` one is unchanged."""
    note: str
    surprising: bool = False
    """It has moved further than such values are usually wrong."""


class Misfit(NamedTuple):
    """The free-running model less the readings, in the signal's unit."""

    trace: Trace
    before: Vector
    after: Vector


class Fit(NamedTuple):
    data: dict[str, Any]
    """Of the plant file, with the fitted values."""
    values: list[FittedValue]
    passages: list[Passage]
    misfits: list[Misfit]


def fit(
    plant: Plant,
    data: dict[str, Any],
    recordings: Iterable[Iterable[Frame]],
    hold: Collection[str] = (),
    ignore: Collection[str] = (),
    progress: Callable[[float], None] = lambda share: None,
) -> Fit:
    """`data` is what `plant` was made from; `hold` names parameters, and `ignore` signals."""
    _check_names(plant, data, hold, ignore)
    unmodelled = {f"water.{quantity}" for quantity in WATER_READINGS}
    ignore = {*ignore, *(name for name, s in plant.signals.items() if s.address in unmodelled)}
    found = [p for w in liveliest(plant, recordings) for p in passages_of(plant, w, ignore)]
    passages = sorted(found, key=lambda passage: -passage.duration)[:MOST_PASSAGES]
    passages.sort(key=lambda passage: (passage.recording, passage.start))
    if not passages:
        raise InputError(_NOTHING_TO_FIT)
    read = [name for name in plant.signals if any(_has(plant, p, name) for p in passages)]
    offered = [p for p in parameters_of(plant, data, read) if not _is_held(p, hold)]
    problem = Problem(plant, data, passages, offered)
    if not problem.traces:
        raise InputError(_NOTHING_TO_FIT)
    solution = Search(problem, progress).solve(~_too_fast(problem))

    doubt = covariance(problem, solution)
    fitted = _rounded(problem, solution)
    values = [
        value for p in problem.parameters for value in _judge(problem, solution, doubt, p, fitted)
    ]
    x = solution.x.copy()
    for parameter in problem.parameters:
        if parameter.name in fitted:
            x[problem.entries[parameter.name]] = parameter.departures(fitted[parameter.name])
    after = problem.residuals(x, problem.grid(x, *FINE))
    x[: problem.first_start] = 0
    before = problem.residuals(x, problem.grid(x, *FINE))
    misfits = list(map(Misfit, problem.traces, before, after))
    progress(1.0)
    return Fit(problem.data_with(fitted), values, passages, misfits)


_NOTHING_TO_FIT = (
    "there is nothing to fit: calibration needs a stretch of at least ten readings of a measuring "
    "signal, throughout which the signals that drive openings and units are known"
)


def _check_names(
    plant: Plant, data: dict[str, Any], hold: Collection[str], ignore: Collection[str]
) -> None:
    for name in ignore:
        if name not in plant.signals:
            raise InputError(
                f"there is no signal '{name}' to ignore; {suggest(name, plant.signals)}"
            )
    measuring = [name for name, signal in plant.signals.items() if signal.measures]
    known = parameters_of(plant, data, plant.signals) + parameters_of(plant, data, measuring)
    for name in hold:
        if not any(_is_held(parameter, [name]) for parameter in known):
            hint = suggest(name, dict.fromkeys(parameter.name for parameter in known))
            raise InputError(f"there is no parameter '{name}' to hold; {hint}")


def _is_held(parameter: Parameter, hold: Collection[str]) -> bool:
    return any(fnmatchcase(parameter.name, name) or parameter.owner == name for name in hold)


def _has(plant: Plant, passage: Passage, name: str) -> bool:
    signal = plant.signals[name]
    return name in passage.readings if signal.measures else signal.address in passage.inputs


def _too_fast(problem: Problem) -> Mask:
    """Waves that cross a pipe and return between two readings would be fitted to something else."""
    times, finest = travel_times(problem.plant), resolution(problem.plant, problem.passages)
    found = np.zeros(problem.size, dtype=bool)
    for parameter in problem.parameters:
        if parameter.key in ("wave_speed", "wall_damping"):
            found[problem.entries[parameter.name]] = 2 * times[parameter.owner] < finest
    return found


def _rounded(problem: Problem, solution: Solution) -> dict[str, Vector]:
    """The fitted values, each to the digits that the readings would notice."""
    noticed = 1 / np.sqrt(solution.influence**2 + 1)
    rounded = {}
    for parameter in problem.parameters:
        entries = problem.entries[parameter.name]
        if solution.free[entries].any():
            values = parameter.values(solution.x[entries])
            steps = parameter.values(solution.x[entries] + noticed[entries]) - values
            digits = [-math.floor(math.log10(step / 2)) for step in steps]
            near = [round(value, n) for value, n in zip(values.tolist(), digits, strict=True)]
            rounded[parameter.name] = np.clip(near, parameter.least, parameter.most) + 0.0
    return rounded


def _judge(
    problem: Problem,
    solution: Solution,
    doubt: Vector,
    parameter: Parameter,
    fitted: dict[str, Vector],
) -> Iterator[FittedValue]:
    entries = problem.entries[parameter.name]
    x, deviation = solution.x[entries], np.sqrt(np.diag(doubt))
    reach = _NINETY_FIVE * np.where(solution.free, np.minimum(deviation, 1.0), 1.0)[entries]
    values = fitted.get(parameter.name, parameter.start)
    low = np.clip(parameter.values(x - reach), parameter.least, values)
    high = np.clip(parameter.values(x + reach), values, parameter.most)
    for row, label in enumerate(parameter.labels):
        i = entries.start + row
        status: Status = "determined"
        note = ""
        if not solution.free[i]:
            status, note = "undetermined", "it has next to no effect on these readings"
            if _too_fast(problem)[i]:
                note = "its waves are faster than the readings"
        elif solution.influence[i] < 1:
            status, note = "weak", "not reached in the recordings; it follows the other rows"
        elif deviation[i] > _WEAK:
            status, note = "weak", _rival(problem, doubt[i] / (deviation * deviation[i]), i)
        numbers = (float(column[row]) for column in (parameter.start, values, low, high))
        before, value, least, most = numbers
        far = bool(abs(x[row]) > _SURPRISING)
        yield FittedValue(label, parameter.unit, before, value, least, most, status, note, far)


def _rival(problem: Problem, correlations: Vector, own: int) -> str:
    labels = [label for parameter in problem.parameters for label in parameter.labels]
    labels += ["the state at the start"] * (problem.size - len(labels))
    strengths = np.where(problem.prior[own] == 0, np.abs(correlations), 0.0)
    if strengths.max() < 0.3:
        return "it has little effect on these readings"
    return f"it cannot be told from {labels[int(np.argmax(strengths))]}"
