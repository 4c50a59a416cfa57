"""The ledger's rows as the report shows them."""

from collections import Counter
from datetime import date, timedelta

from hydrotwin_schemas.condition_report import Table, Tally
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.condition.ledger import MODES, Rows
from hydrotwin_solvers.condition.periods import day_name, month_name
from hydrotwin_solvers.condition.unit import Unit


def tallies(
    plant: Plant, units: dict[str, Unit], rows: Rows, by: Table, span: tuple[float, float]
) -> list[Tally]:
    """`span` holds the times of the first and the last frame."""
    counted: Counter[tuple[int, str]] = Counter()
    for (period, element, _), figures in rows.items():
        counted[period, element] += figures["seconds"]  # type: ignore[assignment]
    lengths = {period: _length(plant, by, period, span) for period, _ in counted}
    order = {name: i for i, name in enumerate(plant.elements)}
    result = []
    for key in sorted(rows, key=lambda k: (k[0], order.get(k[1], len(order)), MODES.index(k[2]))):
        (period, element, mode), figures = key, rows[key]
        if element in units:
            own = units[element].tally(mode, figures)
        else:
            fatigue, damage = (
                getattr(plant.elements.get(element), "fatigue", None),
                figures.get("damage", 0.0),
            )
            if fatigue is None:
                continue
            own = {
                "damage": damage,
                "cost": fatigue.replacement_cost and fatigue.replacement_cost * damage,
            }
        common = {
            "period": "all" if by == "mode" else (day_name if by == "day" else month_name)(period),
            "element": element,
            "mode": mode,
            "hours": figures["seconds"] / 3600,
            "coverage": min(counted[period, element] / lengths[period], 1.0)
            if lengths[period] > 0
            else 1.0,
        }
        result.append(Tally.model_validate(common | own))
    return result


def _length(plant: Plant, by: Table, period: int, span: tuple[float, float]) -> float:
    if by == "mode":
        return span[1] - span[0]
    first = date.fromordinal(period)
    after = first + timedelta(1) if by == "day" else (first + timedelta(31)).replace(day=1)
    return min(plant.condition.start_of(after), span[1]) - max(
        plant.condition.start_of(first), span[0]
    )
