"""Where in the model's state the filter reads and writes."""

import re
from collections.abc import Sequence

import numpy as np

from hydrotwin_schemas.elements.surfaces import Storage
from hydrotwin_solvers.assimilation.instruments import Instruments
from hydrotwin_solvers.assimilation.kernel import records
from hydrotwin_solvers.assimilation.kernel.records import NONE, Indices, Matrix, Records
from hydrotwin_solvers.hydraulics.kernel.records import GOVERN
from hydrotwin_solvers.hydraulics.model import Model

# Slots that vary smoothly with the state, and so can be corrected.
_SMOOTH = re.compile(
    r".*\.(head|level|flow|head_loss|net_head|volume|spill|air_pressure|air_constant|opening"
    r"|needle\d|torque|power|inflow|cell\d+|leak_flow)"
)
_FAULTS = (".leak_area", ".friction_ratio", ".inlet_loss", ".discharge_ratio")


def probe_records(model: Model, addresses: Sequence[str]) -> Records:
    probes, rows = model.probes(addresses), np.zeros(len(addresses), records.PROBE)
    for field in "left", "right", "left_weight", "right_weight", "offset":
        rows[field] = getattr(probes, field)
    rows["density"] = NONE
    rows["density"][probes.by_density] = probes.density
    return rows


def movable_slots(model: Model, inputs: Records, parameters: list[list[int]]) -> Indices:
    """All that a correction may change."""
    named = [
        slot
        for name, slot in model.slots.items()
        if _SMOOTH.fullmatch(name) or name.endswith(_FAULTS)
    ]
    smooth = inputs["slot"][inputs["kind"] <= records.QUANTITY]
    learnt = [slot for group in parameters for slot in group]
    return np.unique(np.array([*range(2 * model.points), *named, *smooth, *learnt], np.uint32))


def blank_state(model: Model, inputs: list[str]) -> Matrix:
    """The drawings. A unit of which only a setpoint is reported is moved by its governor."""
    state = model.blank_state()
    for name in inputs:
        unit, quantity = name.split(".")
        if quantity.endswith("_setpoint") and f"{unit}.opening" not in inputs:
            state[model.slots[f"{unit}.control"]] = GOVERN
    return state


def take_levels(model: Model, instruments: Instruments, state: Matrix) -> None:
    """A basin's level does not follow from the inputs, so a start begins with its reading."""
    for i in instruments.assimilated:
        where, signal = instruments.addresses[i], instruments.signals[i]
        part = model.plant.elements[where.element]
        believed = where.quantity == "level" and signal["usable"] and not signal["excluded"]
        if believed and isinstance(part, Storage) and signal["value"] <= part.top:
            state[model.slots[f"{where.element}.level"]] = signal["value"]
