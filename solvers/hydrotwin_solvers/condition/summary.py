"""What a report lacks and why, and its main figures."""

from collections.abc import Iterator

from hydrotwin_schemas.condition_report import ConditionReport
from hydrotwin_schemas.elements.machines import Machine, Pelton
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.condition.fatigue import tiring_pipes
from hydrotwin_solvers.condition.storage import basins

_LONGEST_PERIOD = 2.5


def notes(plant: Plant, period: float) -> Iterator[str]:
    settings, units = plant.condition, plant.all(Machine)
    if not tiring_pipes(plant):
        yield "No fatigue is counted: no pipe has a fatigue entry."
    if period > _LONGEST_PERIOD:
        yield f"Frames are {period:.3g} s apart: fatigue and wear are undercounted."
    lacks = {
        "Without a damage_chart, only hours and counts are kept for {}.": [
            name for name in units if settings.unit(name).damage_chart is None
        ],
        "There is no efficiency index for {}: it needs a signal that measures the power.": [
            name for name in units if not plant.signals_on(name, "power")
        ],
        "The efficiency cliff of {} is not watched: it needs buckets or a lowest_head.": [
            name
            for name, unit in plant.all(Pelton).items()
            if not (unit.buckets or settings.unit(name).lowest_head)
        ],
        "There are no cost entries for {}.": [
            name for name in units if not settings.unit(name).costs
        ],
    }
    yield from (text.format(", ".join(names)) for text, names in lacks.items() if names)
    if not basins(plant):
        yield "There is no holding time: it needs a forebay or a gallery with a level."
    if settings.sediment is None:
        yield "Sediment is not followed: the condition section has no sediment entry."


def flat_totals(report: ConditionReport) -> Iterator[tuple[str, float]]:
    """What is unknown is left out."""
    figures: dict[str, float | None] = {
        "coverage": report.coverage,
        "counted_hours": report.counted_hours,
    }
    for parts in report.pipes, report.units, report.actuators:
        for name, part in parts.items():
            figures |= {
                f"{name}.{key}": value for key, value in part if isinstance(value, int | float)
            }
    for name, pipe in report.pipes.items():
        figures[f"{name}.crack_depth_m"] = pipe.crack.depth_m if pipe.crack else None
    for name, unit in report.units.items():
        figures[f"{name}.cost"] = unit.costs.total if unit.costs else None
        figures[f"{name}.efficiency_change"] = unit.efficiency.change if unit.efficiency else None
    for name, reserve in report.storage.items():
        figures |= {
            f"{name}.usable_m3": reserve.usable_m3,
            f"{name}.hold_s": reserve.holds[0].seconds,
        }
    if sediment := report.sediment:
        figures["water.concentration_g_l"] = sediment.concentration_g_l
        figures["water.sediment_t"] = sediment.load_t
    return ((name, float(value)) for name, value in figures.items() if value is not None)
