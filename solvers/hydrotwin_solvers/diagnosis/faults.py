"""A fault that has been named, and how the filter lives with it until it is repaired."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.assimilation.filter import Filter
from hydrotwin_solvers.diagnosis.causes import Cause, least_size, slot_of

Symptom = Literal["stuck", "noisy", "out_of_range", "jumping", "drifting"]

# How far a fault's size may wander in a second: a share of itself, or of a gate's flow.
_WALK, _GATE_WALK = 0.01, 0.02
_SMOOTHING = 8.0
REPAIR_TIME = 30.0
# Losses and closures show only while water passes: this share of the rated flow or stroke.
_PASSING = 0.1


@dataclass
class SensorFault:
    signal: str
    symptom: Symptom
    error: float = 0.0
    """In SI: by how much it read too high, or its noise."""
    confidence: float = 1.0
    miss: float = 0.0
    """The running mean of its difference from the estimate."""
    sound_for: float = 0.0


@dataclass
class PlantFault:
    cause: Cause
    size: float
    confidence: float
    evidence: dict[str, float]
    """By how much signals differed from a healthy plant's when it was named, strongest first."""
    rivals: list[str] = field(default_factory=list)
    position_std: float = 0.0
    named: bool = True
    """If no explanation stood out, the filter follows the best, and the alert says `divergence`."""
    peak: float = 0.0
    """Its largest size so far."""
    sound_for: float = 0.0

    def enter(self, ensemble: Filter) -> None:
        """Put it into the model, as an input that the measurements estimate."""
        cause = self.cause = replace(
            self.cause, present=0.0, slot=slot_of(ensemble, self.cause.form, self.cause.subject)
        )
        self.peak = max(self.peak, self.size, key=abs)
        if cause.form == "leak":
            ensemble.lanes[:, ensemble.model.slots[f"{cause.subject}.leak_position"]] = (
                cause.position
            )
        if cause.form == "opened":
            ensemble.distrust(cause.slot, True)
        else:
            low, high = sorted(cause.setting(bound) for bound in cause.bounds)
            ensemble.wander(cause.slot, cause.usual, low, high)
            self._pace(ensemble)
        ensemble.lanes[:, cause.slot] += cause.setting(self.size) - ensemble.lanes[0, cause.slot]

    def leave(self, ensemble: Filter) -> None:
        if self.cause.form == "opened":
            ensemble.distrust(self.cause.slot, False)
        else:
            ensemble.stop_wandering(self.cause.slot)

    def repaired(self, ensemble: Filter, dt: float) -> bool:
        """Follow its size. It is repaired once that has stayed small where it would show."""
        cause = self.cause
        now = cause.size(float(ensemble.lanes[0, cause.slot]))
        if cause.form == "opened":
            now -= float(ensemble.input(cause.slot)["level"])
        else:
            self._pace(ensemble)
        self.size += (now - self.size) * dt / (dt + _SMOOTHING)
        self.peak = max(self.peak, self.size, key=abs)
        least = least_size(ensemble, cause)
        small = abs(self.size) < min(0.3 * abs(self.peak), max(2 * least, 0.05 * abs(self.peak)))
        self.sound_for = self.sound_for + dt if small and self._shows(ensemble) else 0.0
        return self.sound_for >= REPAIR_TIME

    def _shows(self, ensemble: Filter) -> bool:
        state, model, cause = ensemble.lanes[0], ensemble.model, self.cause
        if cause.form == "throttled":
            return bool(state[model.slots[f"{cause.subject}.opening"]] > _PASSING)
        if cause.name[0] == "head_loss":
            return bool(
                abs(state[model.flows(cause.subject)].mean()) > 0.5 * _PASSING * ensemble.sizes.flow
            )
        return True

    def _pace(self, ensemble: Filter) -> None:
        cause, entry = self.cause, ensemble.input(self.cause.slot)
        reach = 1.0 if cause.form == "throttled" else max(abs(self.peak), 1e-6)
        step = (_GATE_WALK if cause.form == "throttled" else _WALK) * reach
        near = max(self.size, step) if cause.unit > 1 else self.size
        entry["walk"] = abs(cause.setting(near) - cause.setting(near - step))
        entry["scale"] = entry["walk"] * reach / step


@dataclass
class Divergence:
    """Plant and model disagree, and nothing that can be simulated explains it."""

    signal: str
    evidence: dict[str, float]
    sound_for: float = 0.0


@dataclass
class Faults:
    sensors: dict[str, SensorFault] = field(default_factory=dict)
    plant: list[PlantFault] = field(default_factory=list)
    divergence: Divergence | None = None
    frozen_source: bool = False
    """Most signals have frozen together, which is no fault of theirs."""
    standstill: Divergence | None = None
    """A meter showed a flow when all gates were last shut."""

    def account_for(self, signal: str) -> bool:
        """Whether an alert already stands for this sensor's difference from the model."""
        still = self.standstill and self.standstill.signal == signal
        return bool(self.plant or self.divergence or still)

    def save(self) -> Saved:
        return asdict(self)

    @classmethod
    def restored(cls, saved: Saved, ensemble: Filter) -> "Faults":
        """Those whose subjects the plant still has."""
        plant, ids = ensemble.model.plant, ensemble.instruments.ids
        sensors = {
            name: SensorFault(**row) for name, row in saved["sensors"].items() if name in ids
        }
        faults = cls(sensors, frozen_source=saved["frozen_source"])
        for row in saved["plant"]:
            cause: dict[str, Any] = row["cause"]
            try:
                slot_of(ensemble, cause["form"], cause["subject"])
            except (KeyError, ValueError):
                continue
            row = row | {"evidence": {k: miss for k, miss in row["evidence"].items() if k in ids}}
            if cause["position"] <= getattr(plant.elements[cause["subject"]], "length", math.inf):
                faults.plant.append(PlantFault(**(row | {"cause": Cause(**cause)})))
        if saved["divergence"] and set(saved["divergence"]["evidence"]) <= set(ids):
            faults.divergence = Divergence(**saved["divergence"])
        measured = dict(
            zip(ensemble.instruments.sensor_ids(), ensemble.instruments.quantities, strict=True)
        )
        if (still := saved.get("standstill")) and measured.get(still["signal"]) == "flow":
            faults.standstill = Divergence(**still)
        return faults

    def enter(self, ensemble: Filter) -> None:
        """Into a filter that is new, or has forgotten them."""
        for fault in self.plant:
            fault.enter(ensemble)
        ensemble.instruments.signals["excluded"] = [
            name in self.sensors for name in ensemble.instruments.ids
        ]
