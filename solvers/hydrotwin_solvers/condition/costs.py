"""What a unit's running has cost, at the prices that the plant file now states."""

from hydrotwin_schemas.condition_report import UnitCosts
from hydrotwin_schemas.condition_units import Costs, Mode
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.condition.ledger import Figures

_TRANSITIONS = ("starting", "stopping", "tripping")


class Prices:
    def __init__(self, plant: Plant, unit: str) -> None:
        sediment, costs = plant.condition.sediment, plant.condition.unit(unit).costs
        self._costs = costs or Costs()
        self._per_kilogram = ((sediment and sediment.cost_per_tonne) or 0.0) / 1000
        pipes = (getattr(part, "fatigue", None) for part in plant.elements.values())
        self.stated = bool(
            costs or self._per_kilogram or any(f and f.replacement_cost for f in pipes)
        )

    def cost(self, mode: Mode, figures: Figures) -> float:
        fixed = sum(self._costs.per_start.values()) * figures.get("starts", 0.0)
        fixed += self._costs.per_trip * figures.get("trips", 0.0)
        return fixed + sum(self._wear(mode, figures).values())

    def report(self, by_mode: dict[Mode, Figures]) -> UnitCosts:
        items = dict(self._costs.per_start)
        for mode, count in ("starting", "starts"), ("stopping", "stops"):
            done = sum(figures.get(count, 0.0) for figures in by_mode.values())
            for figures in (f for own, f in by_mode.items() if own == mode and done):
                for item, cost in self._wear(mode, figures).items():  # type: ignore[arg-type]
                    if cost:
                        items[item] = items.get(item, 0.0) + cost / done
        return UnitCosts(
            total=sum(self.cost(mode, figures) for mode, figures in by_mode.items()),
            per_start=sum(items.values()) if items else None,
            start_items=items,
            per_hour={
                mode: sum(self._wear(mode, figures).values()) * 3600 / figures["seconds"]
                for mode, figures in by_mode.items()
                if mode not in _TRANSITIONS and figures["seconds"] > 0
            },
        )

    def _wear(self, mode: Mode, figures: Figures) -> dict[str, float]:
        costs = self._costs
        usual = costs.per_hour.get("generating", 0.0) if mode == "regulating" else 0.0
        return {
            "running time": costs.per_hour.get(mode, usual) * figures.get("seconds", 0.0) / 3600,
            "runner fatigue": costs.runner * figures.get("damage", 0.0),
            "actuator wear": costs.per_reversal * figures.get("reversals", 0.0)
            + costs.per_stroke * figures.get("strokes", 0.0),
            "waterway fatigue": figures.get("waterway_cost", 0.0),
            "sediment wear": self._per_kilogram * figures.get("sediment", 0.0),
        }
