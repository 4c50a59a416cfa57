"""When an investigation's outcome is good enough to be told."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_solvers.assimilation.filter import Filter
from hydrotwin_solvers.assimilation.scales import area
from hydrotwin_solvers.diagnosis.case import Look
from hydrotwin_solvers.diagnosis.causes import Cause, least_size
from hydrotwin_solvers.diagnosis.history import Evidence
from hydrotwin_solvers.diagnosis.investigation import LEAST_MISFIT, Outcome

# The log of the odds against a healthy plant.
# A fault's evidence grows and an artefact's fades, so an early verdict needs more: this much more
# over the seconds since the alarm.
_LEAST_SCORE, _HASTE = 8.0, 150.0
_LEAST_EXPLAINED = 0.9
# Below this score, an explanation may leave only this share of the misfit: where the model errs,
# some fault always fits a little better than none. Amid such unrest it must also lead for longer.
_PLAIN_SCORE, _MOST_LEFT, _UNREST = 80.0, 0.25, 0.002
# Standard deviations by which a sensor must still differ, where the fit alone proves little.
_SHOWING = 4.0
# A fault that is already there at the origin cannot be told from a wrong parameter.
_EARLIEST_ONSET = 1.0
_NOTABLE_RIVAL = 0.05
# In water slower than this, in m/s, any loss would fit and none would matter.
_LEAST_VELOCITY = 0.2
# An unexplained difference, in a sensor's standard deviations and as a share of its range.
_GROSS_NOISE, _GROSS_RANGE = 8.0, 0.25


class Verdict(NamedTuple):
    cause: Cause
    score: float
    confidence: float
    kind_confidence: float
    rivals: list[Cause]
    substantial: bool
    """It is large enough, and fits well enough, to be no error of the model."""
    looks_needed: int
    """How many looks in a row must favour it."""

    def stands_out(self, look: Look) -> bool:
        needs = {"leak": look.leak_confidence, "head_loss": look.loss_confidence}
        if (
            self.kind_confidence < look.confidence
            or self.score < _LEAST_SCORE + _HASTE / look.after
        ):
            return False
        return self.confidence >= needs.get(self.cause.name[0], look.confidence)


def judge(ensemble: Filter, evidence: Evidence, outcome: Outcome, known: bool) -> Verdict | None:
    """The best explanation, if any beats the healthy plant. `known`: it has a fault already."""
    if not outcome.explanations or outcome.explanations[0].score < _LEAST_SCORE:
        return None
    best = outcome.explanations[0]
    cause = best.course.cause
    odds: dict[tuple[str, str], float] = defaultdict(float)
    named: dict[tuple[str, str], Cause] = {}
    for explanation in outcome.explanations:
        name = explanation.course.cause.name
        odds[name] = max(odds[name], math.exp(explanation.score - best.score))
        named.setdefault(name, explanation.course.cause)
    total = sum(odds.values())
    alike = sum(share for name, share in odds.items() if name[0] == cause.name[0])
    rivals = [
        named[name] for name in named if name != cause.name and odds[name] > _NOTABLE_RIVAL * total
    ]
    timely = cause.form == "reading" or cause.present or best.course.onset >= _EARLIEST_ONSET
    least = _least(ensemble, cause, outcome)
    large = abs(outcome.size) >= least
    if cause.form == "reading":
        # A sensor that was off at the origin and has come back is no fault now.
        large &= outcome.misses[cause.slot] * np.sign(outcome.size) / cause.unit >= 0.7 * least
    plain = best.score > _PLAIN_SCORE
    shows = _shows(ensemble, cause, evidence, outcome)
    # Some new fault always fits a part of how a known one has changed.
    alone = cause.present or not known
    little_left = outcome.misfit < max(LEAST_MISFIT, _MOST_LEFT * outcome.healthy_misfit)
    fits = (plain and shows and alone) or (little_left and (shows or not outcome.at_seat))
    return Verdict(
        cause,
        best.score,
        1 / total,
        alike / total,
        rivals,
        bool(timely and large and fits and outcome.explained >= _LEAST_EXPLAINED),
        2 if plain or outcome.unrest < _UNREST else 3,
    )


def _shows(ensemble: Filter, cause: Cause, evidence: Evidence, outcome: Outcome) -> bool:
    """A lasting fault also fits a passing error of the model, as in a start or a shutdown.

    An opening would damp ringing that the model has wrong, so then the water itself must be missed.
    """
    differs = np.abs(outcome.misses) > _SHOWING * evidence.noise
    if outcome.at_seat and cause.form in ("leak", "opened", "phantom"):
        differs &= np.isin(ensemble.instruments.quantities, ("flow", "level"))
    return bool(differs.any())


def _least(ensemble: Filter, cause: Cause, outcome: Outcome) -> float:
    """The model errs most while the plant moves, so a fault must then be larger."""
    least, sizes = least_size(ensemble, cause), ensemble.sizes
    if cause.form == "reading":
        share = 0.15 if ensemble.instruments.sensors[cause.slot]["tolerance"] else 0.03
        return (
            least * (1 + 20 * outcome.unrest)
            + share * float(outcome.ranges[cause.slot]) / cause.unit
        )
    if cause.form in ("throttled", "opened"):
        flow = abs(outcome.state[ensemble.model.slots[f"{cause.subject}.flow"]]) / sizes.flow
        if cause.form == "opened" or cause.present:
            return least + 2 * outcome.unrest
        return max(least, (0.01 + 2 * outcome.unrest) / max(flow, 1e-6))
    if cause.name[0] != "head_loss":
        return least + outcome.unrest
    flow = abs(outcome.state[ensemble.model.flows(cause.subject)].mean())
    flowing = flow > _LEAST_VELOCITY * area(ensemble.model.plant.all(Pipe)[cause.subject])
    return least + 0.1 * outcome.unrest if flowing else math.inf


def gross_sensor(ensemble: Filter, evidence: Evidence, outcome: Outcome) -> int | None:
    """The sensor that differs most, if that is by more than any healthy model should."""
    tolerance = ensemble.instruments.sensors["tolerance"]
    allowed = _GROSS_NOISE * (evidence.noise + 2 * tolerance) * (1 + 20 * outcome.unrest)
    excess = np.abs(outcome.misses) / (allowed + _GROSS_RANGE * outcome.ranges)
    return int(np.argmax(excess)) if excess.max(initial=0) > 1 else None
