"""What may have gone wrong, as something that the model can simulate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import Storage
from hydrotwin_schemas.elements.valves import Leak, Stroked
from hydrotwin_solvers.assimilation.filter import Filter
from hydrotwin_solvers.assimilation.kernel.records import NONE, OPENING, Matrix
from hydrotwin_solvers.assimilation.scales import area, resistance
from hydrotwin_solvers.diagnosis.history import Evidence

Form = Literal["leak", "inlet_loss", "friction", "throttled", "opened", "reading", "phantom"]
"""`reading` is an error of a measuring sensor, and `phantom` a move that only a driving signal
made. `throttled` scales what a gate passes, and `opened` opens one that is reported shut."""

KINDS: dict[Form, str] = {
    "leak": "leak",
    "inlet_loss": "head_loss",
    "friction": "head_loss",
    "throttled": "closure",
    "opened": "closure",
    "reading": "sensor",
    "phantom": "sensor",
}
_FIELDS = {
    "leak": "leak_area",
    "inlet_loss": "inlet_loss",
    "friction": "friction_ratio",
    "throttled": "discharge_ratio",
}
_LEAST_LEAK, _LEAST_LOSS, _LEAST_CLOSURE = 0.003, 0.0005, 0.03
# In a sensor's standard deviations.
_LEAST_ERROR = 4.0
_MOST_POSITIONS = 5
_SHUT = 0.03


@dataclass(frozen=True)
class Cause:
    """Its size is a share: of the plant's flow, of its head, or of what the gate should pass.

    A `reading` counts in hundreds of standard deviations, and a `phantom` in its input's scale.
    """

    form: Form
    subject: str
    slot: int
    """The slot of a state that it changes; for a `reading`, the sensor."""
    unit: float
    """By how much, for a size of 1. For `throttled`, the gross head over the gate's own."""
    usual: float = 0.0
    """What the slot holds without it."""
    prior: float = 1.0
    position: float = 0.0
    present: float = 0.0
    """The size at the origin, of a fault that is already known."""
    stroke: float = 0.0
    """Seconds in which its gate can close."""

    @property
    def name(self) -> tuple[str, str]:
        return KINDS[self.form], self.subject

    @property
    def bounds(self) -> tuple[float, float]:
        """Of the change in size."""
        low, high = {
            "throttled": (-1.0, 0.999),
            "reading": (-1e9, 1e9),
            "phantom": (-2.0, 2.0),
        }.get(self.form, (0.0, 5.0))
        low = 0.0 if self.form == "throttled" and self.unit > 1 else low
        return low - self.present, high - self.present

    def setting(self, size: Any) -> Any:
        """What the slot holds."""
        if self.form != "throttled":
            return self.usual + self.unit * size
        passed = np.clip(1 - size, 1e-3, None)
        return self.usual / np.sqrt(np.maximum(1 + self.unit * (1 / passed**2 - 1), 0.2))

    def size(self, setting: float) -> float:
        if self.form != "throttled":
            return (setting - self.usual) / self.unit
        added = ((self.usual / max(setting, 1e-9)) ** 2 - 1) / self.unit
        return 1 - 1 / math.sqrt(max(1 + added, 0.2))


def slot_of(ensemble: Filter, form: Form, subject: str) -> int:
    """For a fault of the plant."""
    if form == "opened":
        return int(ensemble.input_slots[ensemble.input_names.index(f"{subject}.opening")])
    return ensemble.model.slots[f"{subject}.{_FIELDS[form]}"]


def least_size(ensemble: Filter, cause: Cause) -> float:
    """Below this, a fault is not told from the errors of a healthy plant's model."""
    sizes = ensemble.sizes
    if cause.form == "reading":
        sensor = ensemble.instruments.sensors[cause.slot]
        return float(_LEAST_ERROR * (0.01 + sensor["tolerance"] / cause.unit))
    if cause.form == "phantom":
        entry = ensemble.input(cause.slot)
        least = _LEAST_CLOSURE if entry["kind"] == OPENING else 0.0
        return float(
            max(least, 10 * entry["sigma"] / cause.unit, 5 * sizes.resolution / sizes.head)
        )
    if cause.name[0] == "head_loss":
        return max(_LEAST_LOSS, _LEAST_ERROR * sizes.resolution / sizes.head)
    return _LEAST_LEAK if cause.form == "leak" else _LEAST_CLOSURE


def causes(ensemble: Filter, evidence: Evidence, state: Matrix, known: list[Cause]) -> list[Cause]:
    """All that could have begun near this state, and a change in each fault that is known."""
    taken = {cause.name for cause in known}
    fresh = [
        *_leaks(ensemble, state),
        *losses(ensemble, state),
        *_closures(ensemble, state),
        *_sensors(ensemble, evidence),
    ]
    origin = evidence.origin.state
    changes = [replace(c, prior=20.0, present=c.size(origin[c.slot]) or 1e-9) for c in known]
    return changes + [cause for cause in fresh if cause.name not in taken]


def _length_shares(ensemble: Filter) -> dict[str, float]:
    """Long pipes fail more often, though not in proportion: short ones hold the fittings."""
    roots = {name: math.sqrt(pipe.length) for name, pipe in ensemble.model.plant.all(Pipe).items()}
    return {name: root / sum(roots.values()) for name, root in roots.items()}


def _leaks(ensemble: Filter, state: Matrix) -> Iterator[Cause]:
    model, shares = ensemble.model, _length_shares(ensemble)
    for name, pipe in model.plant.all(Pipe).items():
        pressures = (state[: model.points] - model.elevation)[model.heads(name)]
        count = min(math.ceil(model.grid.pipes[name].reaches / 3), _MOST_POSITIONS)
        for position in pipe.length * (np.arange(count) + 0.5) / count:
            pressure = float(np.interp(position, model.positions(name), pressures))
            if pressure > 0.1:
                orifice = ensemble.sizes.flow / math.sqrt(2 * model.plant.gravity * pressure)
                slot = model.slots[f"{name}.leak_area"]
                yield Cause("leak", name, slot, orifice, 0.0, shares[name], float(position))


def losses(ensemble: Filter, state: Matrix) -> Iterator[Cause]:
    model, sizes, shares = ensemble.model, ensemble.sizes, _length_shares(ensemble)
    gauged = {
        place.element
        for place in ensemble.instruments.addresses
        if place.position == 0 and place.quantity != "flow"
    }
    joints = {pipe.end for pipe in model.plant.all(Pipe).values()}
    joints -= {tank.node for tank in model.plant.all(Storage).values()}
    for name, pipe in model.plant.all(Pipe).items():
        flow = abs(float(state[model.flows(name)].mean()))
        if flow < 0.01 * sizes.flow or flow < 0.05 * area(pipe):
            continue
        prior = 0.6 * shares[name]
        # A loss at the inlet stands for one further down too, unless a gauge lies between them.
        rarer = 0.05 if name in gauged and pipe.start in joints else 1.0
        slot = model.slots[f"{name}.inlet_loss"]
        yield Cause("inlet_loss", name, slot, sizes.head / flow**2, 0.0, rarer * prior)
        if resistance(model.plant, pipe) > 0:
            slot = model.slots[f"{name}.friction_ratio"]
            yield Cause(
                "friction",
                name,
                slot,
                sizes.head / (resistance(model.plant, pipe) * flow**2),
                state[slot],
                prior / 1.5,
            )


def _closures(ensemble: Filter, state: Matrix) -> Iterator[Cause]:
    model, sizes = ensemble.model, ensemble.sizes
    gates = {
        name: gate for name, gate in model.plant.all(Stroked).items() if not isinstance(gate, Leak)
    }
    for name, gate in gates.items():
        regulates = name in sizes.regulating
        prior = (1.0 if regulates else 0.25) / max(len(sizes.regulating), 1)
        if state[model.slots[f"{name}.opening"]] > _SHUT:
            slot = model.slots[f"{name}.discharge_ratio"]
            authority = 1.0 if regulates else max(sizes.head / gate.rated_head, 1.001)
            stroke = gate.stroke[-1][0] if gate.stroke else 0.0
            yield Cause("throttled", name, slot, authority, state[slot], prior, stroke=stroke)
        elif f"{name}.opening" in ensemble.input_names:
            yield Cause("opened", name, model.input_slot(f"{name}.opening"), 1.0, 0.0, 0.1 * prior)


def _sensors(ensemble: Filter, evidence: Evidence) -> Iterator[Cause]:
    instruments = ensemble.instruments
    prior = 2 / len(instruments.ids)
    for j, name in enumerate(instruments.sensor_ids()):
        if np.isfinite(evidence.readings[:, j]).any():
            yield Cause("reading", name, j, 100 * float(evidence.noise[j]), 0.0, prior)
    for k, entry in enumerate(ensemble.inputs[: len(ensemble.input_names)]):
        followed = entry["signal"] != NONE and k not in evidence.wandering and entry["walk"] > 0
        if followed and np.ptp(evidence.inputs[:, k]) > 5 * entry["sigma"]:
            name, rarer = instruments.ids[entry["signal"]], 0.3 if entry["kind"] == OPENING else 1.0
            yield Cause(
                "phantom", name, int(entry["slot"]), float(entry["scale"]), 0.0, rarer * prior
            )
