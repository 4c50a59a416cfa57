"""A unit's efficiency index over one minute: η = P/(ρ·g·h·Q), at P_ref = P·(h_rated/h)^1.5.

Power and flow come from the sensors. The filter's flow would hide a loss, since it is also
corrected by the power.
"""

import math
from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.elements.machines import Machine, Pump, Turbine
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import Forebay, Gallery, Reservoir
from hydrotwin_schemas.elements.valves import ReliefValve
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.assimilation.scales import sigma
from hydrotwin_solvers.condition.batch import Means
from hydrotwin_solvers.hydraulics.estimates import turbine_law

_LEAST_LOAD = 0.15


class Point(NamedTuple):
    t: float
    load: float
    """P_ref as a share of the rated power; negative for a pump-turbine that pumps."""
    efficiency: float
    error: float
    """Standard deviation of the index, from the sensors' noise."""
    unrest: float
    """Standard deviation of the load beyond that noise."""
    head: float
    """As a share of the rated one."""
    flow: float
    """At the rated head."""
    opening: float
    shared: bool
    """Other units were running, so the flow had to be shared out."""
    headwater: float
    """Metres above the lowest level, in the basin that has least."""


class _Meter(NamedTuple):
    signal: str
    units: list[str]
    """All whose water passes it."""
    columns: list[tuple[str, float]]
    """The twin's estimate of the flow there, as weights on addresses."""


class IndexGauge:
    def __init__(self, layout: Layout, name: str) -> None:
        self._plant, self._name = layout.plant, name
        self._units = layout.plant.all(Machine)
        self._power = layout.plant.signals_on(name, "power")[0]
        self._meter = _best_meter(layout, name)
        self.flow_from = self._meter.signal if self._meter else "opening"
        self._noise = {
            s: sigma(layout.plant, s)
            for s in (self._power, self.flow_from)
            if s in layout.plant.signals
        }
        self._floors = {
            surface: floor
            for surface, part in layout.plant.elements.items()
            if (floor := _floor(part)) is not None
        }

    def read(self, t: float, means: Means, density: float) -> Point | None:
        unit, power = self._units[self._name], means.reading(self._power)
        head, (flow, shared) = means.estimate(f"{self._name}.net_head"), self._flow(means)
        water = density * self._plant.gravity * head * flow
        if not (
            head > 0.1 * unit.rated_head and abs(power) > _LEAST_LOAD * unit.rated_power and water
        ):
            return None
        pumps = isinstance(unit, Pump) or flow < 0
        index = abs(water / power if pumps else power / water)
        if not 0.2 < index < 1.2:
            return None
        errors = [
            sigma / abs(means.reading(s)) / math.sqrt(means.count(s))
            for s, sigma in self._noise.items()
        ]
        unrest = math.sqrt(
            max(means.scatter(self._power) ** 2 - 2 * self._noise[self._power] ** 2, 0)
        )
        ratio = head / unit.rated_head
        return Point(
            t=t,
            load=math.copysign(power, flow) / unit.rated_power / ratio**1.5,
            efficiency=index,
            error=index * math.hypot(*errors),
            unrest=unrest / unit.rated_power,
            head=ratio,
            flow=flow / math.sqrt(ratio),
            opening=means.estimate(f"{self._name}.opening"),
            shared=shared,
            headwater=min(
                (means.estimate(f"{s}.level") - z for s, z in self._floors.items()),
                default=math.inf,
            ),
        )

    def _flow(self, means: Means) -> tuple[float, bool]:
        """The meter's flow, shared out by the units' flow curves as the plant file has them."""
        names = self._meter.units if self._meter else [self._name]
        estimates = {name: means.estimate(f"{name}.flow") for name in names}
        drawn = {name: self._by_opening(name, means) for name in names}
        if self._meter is None:
            return drawn[self._name], False
        senses = {name: -1 if isinstance(self._units[name], Pump) else 1 for name in names}
        estimated, total = (
            abs(sum(senses[n] * flows[n] for n in names)) for flows in (estimates, drawn)
        )
        # In a hydraulic short circuit, the meter sees only a difference.
        if not total > 0.9 * sum(map(abs, drawn.values())):
            return math.nan, True
        # What side intakes and surge tanks add or take between the meter and the units.
        beside = estimated - abs(sum(w * means.estimate(a) for a, w in self._meter.columns))
        measured = abs(means.reading(self._meter.signal)) + beside
        return drawn[self._name] * measured / total, abs(drawn[self._name]) < 0.98 * total

    def _by_opening(self, name: str, means: Means) -> float:
        unit, estimate = self._units[name], means.estimate(f"{name}.flow")
        if not isinstance(unit, Turbine) or estimate < 0.01 * unit.rated_flow:
            return estimate / max(means.estimate(f"{name}.discharge_ratio"), 0.1)
        gates = [q for q in unit.inputs if q.startswith("needle")] or ["opening"]
        curve = np.array(unit.flow_curve)
        passages = np.interp(
            [means.estimate(f"{name}.{q}") for q in gates], curve[:, 0], curve[:, 1]
        )
        head, spin = (
            means.estimate(f"{name}.net_head") / unit.rated_head,
            turbine_law(unit).speed_head,
        )
        return float(
            passages.mean() * unit.rated_flow * math.sqrt(max((head - spin) / (1 - spin), 0))
        )


def _floor(part: object) -> float | None:
    if isinstance(part, Forebay | Gallery):
        return part.bottom
    return part.lowest_level if isinstance(part, Reservoir) and part.type == "reservoir" else None


def _best_meter(layout: Layout, unit: str) -> _Meter | None:
    """The flowmeter that this unit shares with the fewest others, and of those the most exact."""
    plant, meters = layout.plant, []
    for name, signal in plant.signals.items():
        address = plant.address(signal.address)
        if (
            signal.measures
            and address.quantity == "flow"
            and unit in (units := _served(plant, address.element))
        ):
            recipe = layout.recipe(signal.address)
            meters.append(
                _Meter(name, units, list(zip(recipe.columns, recipe.weights, strict=True)))
            )
    return min(
        meters, key=lambda meter: (len(meter.units), sigma(plant, meter.signal)), default=None
    )


def _served(plant: Plant, conduit: str) -> list[str]:
    """The units on that side of an element from which water can leave only through them."""
    part, units = plant.elements[conduit], plant.all(Machine)
    if conduit in units:
        return [conduit]
    if not (isinstance(part, Pipe) or part.type in ("valve", "loss")) or len(part.nodes) < 2:
        return []
    passages = [
        set(other.nodes)
        for name, other in plant.elements.items()
        if name != conduit and not isinstance(other, Machine | ReliefValve)
    ]
    lakes = {
        p.node for p in plant.elements.values() if isinstance(p, Reservoir | Forebay | Gallery)
    }
    for near, far in part.nodes, part.nodes[::-1]:
        side = {near}
        while more := set().union(*(nodes for nodes in passages if nodes & side)) - side:
            side |= more
        if far not in side and not side & lakes:
            return [name for name, unit in units.items() if side & set(unit.nodes)]
    return []
