"""Faults that grow so slowly that the filter learns them, and is never surprised."""

from dataclasses import replace

import numpy as np

from hydrotwin_schemas.elements.pipes import LocalLoss, Pipe
from hydrotwin_solvers.assimilation.filter import Filter
from hydrotwin_solvers.assimilation.kernel.records import Matrix
from hydrotwin_solvers.diagnosis.causes import least_size, losses
from hydrotwin_solvers.diagnosis.faults import PlantFault, SensorFault

# How far a parameter must have left its benchmark: in standard deviations, and in priors.
_SIGNIFICANT, _OFFSET_PRIORS, _LOSS_PRIORS = 6.0, 6.0, 2.0
# A benchmark is replaced by an estimate whose standard deviation is this share of its own.
_BETTER = 0.7


def new_benchmarks(ensemble: Filter) -> Matrix:
    """Each parameter's value and standard deviation when it was best known."""
    return np.array([np.zeros(len(ensemble.chosen)), np.full(len(ensemble.chosen), np.inf)])


def find_creep(ensemble: Filter, benchmarks: Matrix) -> SensorFault | PlantFault | None:
    """If an offset or a loss has crept far, it is taken back, and returned as a fault."""
    values, std = ensemble.values(), ensemble.spreads()
    better = std < _BETTER * benchmarks[1]
    benchmarks[:, better] = values[better], std[better]
    changes = values - benchmarks[0]
    far = np.abs(changes) > _SIGNIFICANT * np.hypot(std, benchmarks[1])
    for k in np.flatnonzero(far).tolist():
        parameter, change = ensemble.chosen[k], float(changes[k])
        owner, field = parameter.name.rsplit(".", 1)
        if field == "offset" and abs(change) > _OFFSET_PRIORS * parameter.prior:
            ensemble.instruments.sensors[ensemble.parameters[k]["sensor"]]["offset"] -= change
            return SensorFault(owner, "drifting", change, miss=change)
        lossy = (
            field in ("friction_ratio", "loss_ratio") and change > _LOSS_PRIORS * parameter.prior
        )
        if lossy and (fault := _loss(ensemble, owner, change)):
            ensemble.lanes[:, ensemble.parameter_slots[k]] -= change
            return fault
    return None


def _loss(ensemble: Filter, owner: str, change: float) -> PlantFault | None:
    """A rack's loss counts as the inlet's of the pipe behind it."""
    plant = ensemble.model.plant
    part = plant.elements.get(owner)
    for cause in losses(ensemble, ensemble.lanes[0]):
        behind = isinstance(part, LocalLoss) and plant.all(Pipe)[cause.subject].start == part.end
        if isinstance(part, LocalLoss) and behind and cause.form == "inlet_loss":
            size = change * part.loss / cause.unit
        elif cause.subject == owner and cause.form == "friction":
            size, cause = change / cause.unit, replace(cause, usual=cause.usual - change)
        else:
            continue
        return PlantFault(cause, size, 0.9, {}) if size > 2 * least_size(ensemble, cause) else None
    return None
