"""Faults that come on too gently to raise the alarm, such as most behind a surge tank.

The filter gives way to them, and is left with a slight lasting bias. That starts a review from
minutes back. Over so long a real plant may leave its model for harmless reasons, so a review's
verdict counts only if the model fits within the noise, before the fault and with it.
"""

import math

import numpy as np

from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.assimilation.kernel.surprise import QUICK
from hydrotwin_solvers.assimilation.tracker import Tracker
from hydrotwin_solvers.diagnosis.case import Case, Inquiry, Look
from hydrotwin_solvers.diagnosis.history import History
from hydrotwin_solvers.diagnosis.investigation import LEAST_MISFIT, Outcome

# Seconds over which the bias is averaged, and what a healthy model leaves of it, in spreads.
_MEMORY, _HEALTHY_BIAS = 40.0, 0.05
# The bias, in its standard deviations, that starts a review and that keeps one going.
_UNEASY, _RESTLESS = 3.0, 2.5
_FEW_SENSORS = 8
# Seconds by which the bias trails its cause, and for which the model must have fitted before that.
_TRAIL, _BASELINE = 20.0, 30.0
# Seconds between reviews. Each that finds nothing doubles it, until the bias has gone for as long.
_SHORTEST_REST, _LONGEST_REST = 30.0, 3600.0
_HOPELESS = 3 * LEAST_MISFIT
_LEAST_SCORE, _LONGEST_GROWTH = 15.0, 60.0

_LOOKS = (
    Look(25, 1.1, 1.1, 1.1),
    Look(42, 0.97, 0.8, 0.9),
    Look(60, 0.95, 0.7, 0.8),
    Look(80, 0.9, 0.6, 0.6),
    Look(105, 0.9, 0.0, 0.0),
    Look(140, 0.9, 0.0, 0.0),
    Look(190, 0.85, 0.0, 0.0),
    Look(260, 0.8, 0.0, 0.0),
)


class Review(Inquiry):
    def __init__(self, tracker: Tracker) -> None:
        super().__init__(tracker, History(0.95, 160.0, 100), _LOOKS)
        self._bias, self._unease = np.zeros(len(tracker.instruments.sensors)), 0.0
        self._rest, self._closed_at, self._uneasy_at = _SHORTEST_REST, -math.inf, -math.inf

    def forget(self) -> None:
        super().forget()
        self._bias[:] = 0

    def watch(self, t: float, dt: float) -> None:
        """Follow the bias, and open a case if it is notable."""
        sensors, origins = self._tracker.instruments.sensors, self.history.origins
        signals = self._tracker.instruments.signals[sensors["signal"]]
        heard = (signals["excluded"] == 0) & (t - signals["used_at"] < _MEMORY)
        # Power and torque keep a bias as large as the efficiency curve's error.
        heard &= sensors["tolerance"] == 0
        self._bias += (heard * sensors["quick_bias"] - self._bias) * dt / (dt + _MEMORY)
        variance = (
            0.5 / (QUICK + _MEMORY / np.maximum(signals["interval"], 1e-3)) + _HEALTHY_BIAS**2
        )
        # The largest of many is larger by chance.
        chance = 2 * math.log(max(heard.sum() / _FEW_SENSORS, 1))
        self._unease = math.sqrt((self._bias**2 / variance - chance).max(initial=0))
        if self._unease < _UNEASY:
            if t - self._uneasy_at > self._rest:
                self._rest = _SHORTEST_REST
            return
        self._uneasy_at, rested = t, t - self._closed_at > self._rest
        if rested and not self.case and origins and t - origins[0].t > _TRAIL + _BASELINE:
            self.case = Case(t, t - _TRAIL)

    def proves(self, outcome: Outcome) -> bool:
        best = outcome.explanations[0]
        # Whatever takes minutes can be bent to fit a model's slow errors.
        brisk = best.course.cause.form == "reading" or best.course.duration < _LONGEST_GROWTH
        fits = outcome.misfit < LEAST_MISFIT and best.score > _LEAST_SCORE
        return fits and brisk and best.course.onset > _BASELINE

    def carry_on(self, case: Case, outcome: Outcome, t: float) -> None:
        """After a look with no verdict."""
        fits = all(rival.score < 0 for rival in outcome.explanations) and self._unease < _RESTLESS
        if fits or self.is_last_look or outcome.misfit > _HOPELESS:
            self.case, self._closed_at = None, t
            self._rest = min(2 * self._rest, _LONGEST_REST)
        else:
            case.looks += 1

    def save(self) -> Saved:
        clocks = [self._unease, self._rest, self._closed_at, self._uneasy_at]
        return super().save() | {"bias": self._bias.copy(), "clocks": clocks}

    def restore(self, saved: Saved) -> None:
        super().restore(saved)
        self._bias[:] = saved["bias"]
        self._unease, self._rest, self._closed_at, self._uneasy_at = saved["clocks"]
