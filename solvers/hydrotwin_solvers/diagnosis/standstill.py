"""Water that flows while all gates are shut.

A leak that has grown slowly passes for the units' own flow while they run. Once they stop, nothing
is left to hide it, but the filter would take it for the flow meter's offset.
"""

import math

import numpy as np

from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.assimilation.filter import Filter
from hydrotwin_solvers.diagnosis.faults import REPAIR_TIME, Divergence, Faults

# Shares of the plant's flow: what shut gates pass in the model, and what sound seals may pass.
_SHUT, _SEEPING = 0.001, 0.015
# In a meter's standard deviations.
_LEAST_FLOW = 8.0
# Seconds: over which ringing is averaged out, and for which the flow must then last.
_MEMORY, _LASTING = 40.0, 150.0
# The most that one frame counts for, so that it takes ten readings.
_LONGEST_STEP = 15.0


class StandstillWatch:
    def __init__(self, ensemble: Filter, faults: Faults) -> None:
        self._filter, self._faults, instruments = ensemble, faults, ensemble.instruments
        self._gates = [ensemble.model.slots[f"{name}.flow"] for name in ensemble.sizes.regulating]
        self._meters = np.flatnonzero([kind == "flow" for kind in instruments.quantities])
        self._names = [instruments.sensor_ids()[j] for j in self._meters]
        noise = _LEAST_FLOW * instruments.sensors["sigma"][self._meters]
        self._least = np.maximum(noise, _SEEPING * ensemble.sizes.flow)
        self._excess, self._flowing_for = np.zeros((2, len(self._meters)))

    def look(self, t: float, dt: float, settled: bool) -> None:
        """A filter that has not `settled` since it started at rest knows nothing of a surge."""
        ensemble, faults, found = self._filter, self._faults, self._faults.standstill
        explained = any(fault.cause.form in ("leak", "opened") for fault in faults.plant)
        if found and (explained or found.signal in faults.sensors):
            faults.standstill = found = None
        passing = (
            sum(map(abs, ensemble.lanes[0, self._gates].tolist())) if self._gates else math.inf
        )
        if explained or not settled or passing > _SHUT * ensemble.sizes.flow:
            self._excess[:] = self._flowing_for[:] = 0
            return
        sensors, dt = ensemble.instruments.sensors[self._meters], min(dt, _LONGEST_STEP)
        signals = ensemble.instruments.signals[sensors["signal"]]
        heard = (signals["excluded"] == 0) & (t - signals["used_at"] < _MEMORY)
        # A wild reading must not last for minutes in the mean.
        reach = 2 * (self._least + np.abs(self._excess))
        now = np.clip(sensors["miss"] + sensors["offset"], -reach, reach)
        self._excess += (heard * now - self._excess) * dt / (dt + _MEMORY)
        sizes = np.abs(self._excess) / self._least
        self._flowing_for[:] = (sizes > 1) * (self._flowing_for + dt)
        if found:
            k = self._names.index(found.signal)
            dry = heard[k] and max(sizes[k], abs(now[k]) / self._least[k]) < 0.5
            found.sound_for = dry * (found.sound_for + dt)
            faults.standstill = found if found.sound_for < REPAIR_TIME else None
        elif self._flowing_for.max(initial=0) > _LASTING and not faults.divergence:
            k = int(np.argmax(self._flowing_for))
            faults.standstill = Divergence(self._names[k], {self._names[k]: float(self._excess[k])})

    def save(self) -> Saved:
        return {"excess": self._excess.copy(), "flowing_for": self._flowing_for.copy()}

    def restore(self, saved: Saved) -> None:
        self._excess[:], self._flowing_for[:] = saved["excess"], saved["flowing_for"]
