"""What may make a healthy plant differ from its replay, besides the errors of the origin."""

import math
from collections.abc import Iterator

import numpy as np

from hydrotwin_schemas.elements.machines import Machine, Pelton
from hydrotwin_solvers.assimilation.filter import Filter
from hydrotwin_solvers.assimilation.kernel.records import NONE, Matrix
from hydrotwin_solvers.diagnosis.history import Evidence
from hydrotwin_solvers.diagnosis.replay import Departure

# Shares of the rated flow by which a curve may be wrong, and by which a runaway machine's may.
_CURVE_ERROR, _OFF_DESIGN_ERROR = 0.006, 0.08
# A learnt lag may be out by this many of its standard deviations, and by shares of its prior and
# of itself, since it stands for both delay and damping.
_LAG_DOUBT, _LAG_FLOOR, _LAG_SHARE = 1.5, 0.3, 0.2
# Shares of the stroke: the play of a gate's signal, and how far a gate opens before it shows.
_PLAY, _BREAKAWAY = 0.001, 0.003
_CURVE_TERMS = 4
_WALK_TERMS = 5
# A reaction machine that closes by more than this share of its stroke in a second may have tripped.
_TRIP_RATE = 0.025
_NEAR_NO_LOAD = 0.2


def off_design(ensemble: Filter, name: str, times: Matrix, states: Matrix) -> bool:
    """Whether a machine's flow may depend on parts of its characteristic that are guessed."""
    unit, slots = ensemble.model.plant.elements[name], ensemble.model.slots
    if not isinstance(unit, Machine) or isinstance(unit, Pelton):
        return False
    opening, speed = states[:, slots[f"{name}.opening"]], states[:, slots[f"{name}.speed"]]
    turning = np.abs(speed) / unit.rated_speed
    runs_away = (turning > 0.01) & (np.abs(turning - 1) > 0.03)
    if ((opening > 0.01) & (runs_away | (opening < _NEAR_NO_LOAD))).any():
        return True
    if {f"{name}.breaker", f"{name}.speed"} & set(ensemble.input_names):
        return False
    return bool((np.interp(times - 4, times, opening) - opening > 4 * _TRIP_RATE).any())


def nuisances(ensemble: Filter, evidence: Evidence, states: Matrix) -> Iterator[Departure]:
    """One standard deviation of each. `states` are the healthy plant's, row by row."""
    model, times = ensemble.model, evidence.times
    for name in ensemble.sizes.regulating:
        opening, slot = (
            states[:, model.slots[f"{name}.opening"]],
            model.slots[f"{name}.discharge_ratio"],
        )
        if np.ptp(opening) > 0.01:
            yield from _misreported(ensemble, evidence, name)
            for term in range(1, _CURVE_TERMS + 1):
                wave = np.sin(
                    math.pi * term * (opening - opening[0]) + (term % 2 - 1) * math.pi / 2
                )
                yield Departure(
                    slot, _CURVE_ERROR / term * (wave - wave[0]) / np.maximum(opening, 0.15)
                )
        if off_design(ensemble, name, times, states):
            speed = states[:, model.slots[f"{name}.speed"]]
            unrest = np.abs(np.diff(opening, prepend=opening[0]))
            unrest += np.abs(np.diff(speed, prepend=speed[0])) / (np.abs(speed).max() + 1e-9)
            progress = np.cumsum(unrest) / (unrest.sum() + 1e-9)
            for term in range(1, 2 * _CURVE_TERMS):
                yield Departure(
                    slot, _OFF_DESIGN_ERROR / math.sqrt(term) * np.sin(math.pi * term * progress)
                )
    for slot, walk in zip(ensemble.input_slots[evidence.wandering], evidence.walks, strict=True):
        for term in np.arange(_WALK_TERMS) + 0.5:
            # The Karhunen–Loève series of a random walk.
            size = walk * math.sqrt(2 * times[-1]) / (math.pi * term)
            yield Departure(int(slot), size * np.sin(math.pi * term * times / times[-1]))


def _misreported(ensemble: Filter, evidence: Evidence, gate: str) -> Iterator[Departure]:
    """A moving gate's signal is a little late, has some play, and misses the start from shut."""
    positions, times = ensemble.instruments.positions(gate), evidence.times
    if not positions:
        return
    # Without an opening, one needle's error stands for all of theirs.
    name = f"{gate}.opening" if f"{gate}.opening" in positions else positions[0]
    count = 1 if name.endswith("opening") else len(positions)
    k, slot = ensemble.input_names.index(name), ensemble.model.input_slot(name)
    path = evidence.inputs[:, k]
    rate = _rate(times, path)
    doubt = _lag_doubt(ensemble, evidence, ensemble.inputs["lag_parameter"][k])
    yield Departure(slot, count * doubt * rate)
    yield Departure(slot, count * _slack(path))
    shut = path <= 0
    if len(edges := times[:-1][shut[:-1] & ~shut[1:]]):
        away = np.abs(times[:, None] - edges).min(axis=1) / max(times[-1] / len(times), 0.5)
        yield Departure(slot, count * _BREAKAWAY * np.maximum(1 - away, 0))


def _slack(path: Matrix) -> Matrix:
    """A gate leads its signal by the play, in whichever way it last went."""
    ahead, slack, before = [], 0.0, float(path[0])
    for now in path.tolist():
        slack, before = min(max(slack + now - before, -_PLAY), _PLAY), now
        ahead.append(slack * (now > 0))
    return np.array(ahead)


def gauge_lags(ensemble: Filter, evidence: Evidence, healthy: Matrix) -> Matrix:
    """What one standard deviation of each adds to the readings, as [gauge, row, sensor]."""
    parameters = ensemble.instruments.sensors["lag_parameter"]
    damped = np.flatnonzero(parameters != NONE)
    effects = np.zeros((len(damped), *healthy.shape))
    for effect, j in zip(effects, damped, strict=True):
        doubt = _lag_doubt(ensemble, evidence, parameters[j])
        effect[:, j] = doubt * _rate(evidence.times, healthy[:, j])
    return effects


def _lag_doubt(ensemble: Filter, evidence: Evidence, k: int) -> float:
    origin, prior = evidence.origin, ensemble.chosen[k].prior
    unsure = _LAG_DOUBT * prior * math.sqrt(abs(origin.covariance[k, k]))
    return math.hypot(unsure, _LAG_FLOOR * prior, _LAG_SHARE * origin.lags[k])


def _rate(times: Matrix, values: Matrix) -> Matrix:
    """Over about a second, since the rate from row to row is mostly noise."""
    early, late = np.maximum(times - 0.5, times[0]), np.minimum(times + 0.5, times[-1])
    change = np.interp(late, times, values) - np.interp(early, times, values)
    return np.asarray(change / np.maximum(late - early, 1e-9))
