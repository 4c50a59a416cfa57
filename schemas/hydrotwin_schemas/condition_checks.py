"""Faults of the condition settings that only the rest of the plant shows."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from hydrotwin_schemas.condition import ConditionSettings, Inspection
from hydrotwin_schemas.condition_sediment import SedimentSettings
from hydrotwin_schemas.elements.machines import Machine, Pelton, Turbine
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import Forebay, Gallery, Reservoir, SurgeTank
from hydrotwin_schemas.errors import InputError, suggest

if TYPE_CHECKING:
    from hydrotwin_schemas.plant import Plant

_SEEN_BY = {
    "density": ("water.mixture_density", "water.density"),
    "concentration": ("water.concentration",),
    "laser": ("water.volume_concentration",),
    "turbidity": ("water.turbidity",),
    "acoustic": ("water.acoustic_amplitude",),
}


def check_condition(settings: ConditionSettings, plant: "Plant") -> None:
    for name in settings.units:
        _need(name, plant.all(Machine), "unit", "units", name)
        _find_incomplete_erosion(name, settings, plant)
        _find_unpriceable_runner(name, settings)
    for name in settings.lowest_levels:
        basins = [*plant.all(Forebay), *plant.all(Gallery)]
        _need(name, basins, "forebay or gallery", "lowest_levels", name)
    for name, power in settings.frequency_control.power.items():
        _need(name, plant.all(Turbine), "turbine", "frequency_control", "power", name)
        if power >= plant.all(Turbine)[name].rated_power:
            cause = "leaves no reserve below the rated power"
            raise InputError(cause, path=("frequency_control", "power", name))
    if settings.sediment:
        _find_blind_sediment(settings.sediment, plant)
        _find_wrong_sediment_references(settings.sediment, plant)
    for row, inspection in enumerate(settings.inspections):
        try:
            if inspection.day is None:
                raise InputError("this is required, and missing", path=("day",))
            check_inspection(inspection, plant)
        except InputError as error:
            raise InputError(error.cause, path=("inspections", row, *error.path)) from None


def check_inspection(inspection: Inspection, plant: "Plant") -> None:
    name = inspection.element
    pipes = {key: pipe for key, pipe in plant.all(Pipe).items() if pipe.fatigue}
    _need(name, [*pipes, *plant.all(Machine)], "unit or pipe with a fatigue entry", "element")
    unit, pipe = plant.condition.unit(name), pipes.get(name)
    possible = {
        "damage": pipe or unit.damage_chart,
        "position": pipe and inspection.damage is not None,
        "crack_depth": pipe and pipe.fatigue and pipe.fatigue.crack,
        "erosion": unit.erosion,
        "recoated": unit.erosion,
        "new_reference": pipe is None,
    }
    needs = {
        "damage": "a damage_chart",
        "position": "a pipe and its damage",
        "crack_depth": "a pipe with a crack in its fatigue entry",
        "new_reference": "a unit",
    }
    stated = inspection.model_dump(exclude_defaults=True)
    for key in possible:
        if key in stated and not possible[key]:
            raise InputError(f"this needs {needs.get(key, 'a unit with erosion')}", path=(key,))
    if not stated.keys() & {*possible, "note"}:
        raise InputError(f"say what was found: {', '.join(filter(possible.get, possible))}")
    for place in inspection.erosion:
        _need(place, unit.erosion, "erosion law", "erosion", place)
    if pipe and (inspection.position or 0) > pipe.length:
        raise InputError(f"{name} is only {pipe.length:g} m long", path=("position",))


def _need(name: str, choices: Collection[str], what: str, *path: str) -> None:
    if name not in choices:
        raise InputError(f"there is no {what} '{name}'; {suggest(name, choices)}", path=path)


def _measured(plant: "Plant") -> set[str]:
    return {signal.address.strip() for signal in plant.signals.values()}


def _find_unpriceable_runner(name: str, settings: ConditionSettings) -> None:
    unit = settings.units[name]
    if unit.costs and unit.costs.runner and unit.damage_chart is None:
        cause = "a runner's price needs the unit's damage_chart"
        raise InputError(cause, path=("units", name, "costs", "runner"))


def _find_incomplete_erosion(name: str, settings: ConditionSettings, plant: "Plant") -> None:
    unit, sediment = plant.elements[name], settings.sediment
    for place, law in settings.units[name].erosion.items():
        path = ("units", name, "erosion", place)
        sized = sediment and (sediment.particle_size or "water.particle_size" in _measured(plant))
        if not (sediment and sized and sediment.shape_factor and sediment.hard_share):
            cause = "erosion needs sediment with particle_size, shape_factor and hard_share"
            raise InputError(cause, path=path)
        if not isinstance(unit, Pelton) and law.velocity is None:
            raise InputError("give the velocity: only a Pelton unit's is known", path=path)
        if isinstance(unit, Pelton) and law.part == "runner" and unit.buckets is None:
            raise InputError(f"the load on each bucket needs 'buckets' on {name}", path=path)


def _find_blind_sediment(sediment: SedimentSettings, plant: "Plant") -> None:
    measured = _measured(plant)
    for address in "water.turbidity", "water.upstream_turbidity", "water.acoustic_amplitude":
        key = "acoustic" if "acoustic" in address else "turbidity"
        if address in measured and getattr(sediment, key) is None:
            cause = f"a signal measures {address}, so give its calibration under '{key}'"
            raise InputError(cause, path=("sediment",))
    sized = sediment.particle_size or "water.particle_size" in measured
    if "water.volume_concentration" in measured and not sized:
        raise InputError("a volume concentration needs the particle_size", path=("sediment",))
    sources = [source for source, seen in _SEEN_BY.items() if measured.intersection(seen)]
    if not {*sources, *(["pressure"] if sediment.pressure else [])} & set(sediment.priority):
        addresses = ", ".join(seen[0] for seen in _SEEN_BY.values())
        cause = f"no source in 'priority' is there: give 'pressure', or measure one of {addresses}"
        raise InputError(cause, path=("sediment",))


def _find_wrong_sediment_references(sediment: SedimentSettings, plant: "Plant") -> None:
    surfaces = [
        name
        for name, part in plant.elements.items()
        if isinstance(part, Reservoir | Forebay | Gallery | SurgeTank)
    ]
    if method := sediment.pressure:
        gauges = [
            name
            for name, signal in plant.signals.items()
            if plant.address(signal.address).quantity == "pressure"
        ]
        _need(method.signal, gauges, "pressure signal", "sediment", "pressure", "signal")
        _need(method.surface, surfaces, "free surface", "sediment", "pressure", "surface")
    if sediment.shutdown and (drawdown := sediment.shutdown.drawdown):
        path = "sediment", "shutdown", "drawdown", "surface"
        _need(drawdown.surface, surfaces, "free surface", *path)
