"""A tracker's state as plain data.

It resumes exactly where the plant file and this program are the same. Otherwise it starts afresh,
and keeps by name what it had learnt about each element and signal that has not changed.
"""

import hashlib
from typing import Any

import numpy as np
from pydantic import BaseModel

from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.assimilation.parameters import Parameter
from hydrotwin_solvers.assimilation.tracker import Tracker

_SCALARS = ("t", "started_at", "failed_at", "frames", "must_start")
_PHYSICS = {"gravity", "atmosphere", "grid_frequency", "water", "elements", "signals"}


def save_tracker(tracker: Tracker) -> Saved:
    ensemble = tracker.filter
    learnt = {
        parameter.name: {"value": value, "std": std, "of": _origin(tracker.plant, parameter)}
        for parameter, (value, std) in zip(ensemble.chosen, ensemble.learnt().values(), strict=True)
    }
    return {
        "parameters": learnt,
        "physics": _digest(_physics(tracker.plant)),
        "fingerprint": _fingerprint(tracker),
        "pace": vars(tracker.pace) | {"intervals": list(tracker.pace.intervals)},
        "scalars": {name: getattr(tracker, name) for name in _SCALARS},
        "random": tracker.random.bit_generator.state,
        "arrays": {name: array.copy() for name, array in _arrays(tracker).items()},
    }


def restore_learning(tracker: Tracker, saved: Saved) -> dict[int, int]:
    """Give a new tracker its grid, and whatever parameters still apply.

    If the plant file is the same, returns the place that each had among the saved ones. Any change
    in it may move them all.
    """
    pace = saved["pace"]
    tracker.pace.period, tracker.pace.known = float(pace["period"]), bool(pace["known"])
    tracker.build()
    places = _keep_parameters(tracker, saved["parameters"])
    # The first release saved no such digest, so only its parameters' own can tell.
    physics = _digest(_physics(tracker.plant))
    same = saved.get("physics", physics) == physics and len(places) == len(saved["parameters"])
    return places if same else {}


def resume(tracker: Tracker, saved: Saved) -> bool:
    """Then take up the very state, if it fits. Returns whether it did."""
    if saved["fingerprint"] != _fingerprint(tracker):
        return False
    tracker.pace.intervals = list(saved["pace"]["intervals"])
    for name in _SCALARS:
        setattr(tracker, name, saved["scalars"][name])
    tracker.random.bit_generator.state = saved["random"]
    for name, array in _arrays(tracker).items():
        array[...] = np.reshape(saved["arrays"][name], array.shape)
    return True


def _keep_parameters(tracker: Tracker, learnt: Saved) -> dict[int, int]:
    places, kept = {name: place for place, name in enumerate(learnt)}, {}
    for k, parameter in enumerate(tracker.filter.chosen):
        entry = learnt.get(parameter.name)
        # A ratio to a value that has since been corrected in the file would count twice.
        if entry and entry["of"] == _origin(tracker.plant, parameter):
            tracker.filter.assume(k, entry["value"], max(3 * entry["std"], 0.2 * parameter.prior))
            kept[k] = places[parameter.name]
    return kept


def _arrays(tracker: Tracker) -> dict[str, Any]:
    """Views of all that changes, with records taken apart into their fields."""
    return {
        f"{name}.{field}" if field else name: array[field] if field else array
        for name, array in (tracker.filter.arrays() | tracker.outputs.arrays()).items()
        for field in array.dtype.names or ("",)
    }


def _fingerprint(tracker: Tracker) -> str:
    shapes = {name: array.shape for name, array in _arrays(tracker).items()}
    model, plant = tracker.filter.model, _physics(tracker.plant)
    names = [parameter.name for parameter in tracker.filter.chosen]
    return _digest(repr((plant, tracker.free_run, model.time_step, model.slots, names, shapes)))


def _physics(plant: Plant) -> str:
    """Without defaults, so that a key that a later release adds does not change it."""
    return plant.model_dump_json(include=_PHYSICS, exclude_defaults=True, warnings=False)


def _origin(plant: Plant, parameter: Parameter) -> str:
    """Stands for the parts of the plant file that a parameter is relative to."""
    parts: list[BaseModel] = [plant.elements[slot.split(".")[0]] for slot in parameter.slots]
    parts += [plant.signals[name] for name in parameter.signals]
    return _digest(
        "".join(part.model_dump_json(exclude_defaults=True, warnings=False) for part in parts)
    )


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
