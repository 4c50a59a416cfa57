"""A plant's limits: the one list that alerts, studies and the look-ahead are all judged by."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from hydrotwin_schemas.address import Address
from hydrotwin_schemas.alert import Severity
from hydrotwin_schemas.alert_settings import Rule
from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import AirCushion, Storage, SurgeTank
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.units import Dimension
from hydrotwin_solvers.hydraulics.build_waterway import storage_table
from hydrotwin_solvers.hydraulics.kernel.records import Vector

ABOVE, BELOW = 1, -1
_USUAL_DEAD_BAND = 0.01


@dataclass(frozen=True, eq=False)
class Limit:
    subject: str
    aspect: str
    quantity: str
    dimension: Dimension
    sense: int
    """Whether it is broken ABOVE or BELOW its bound."""
    bounds: Vector | None
    """One for each of `positions`, or just one. None where the plant file states no limit."""
    severity: Severity
    dead_band: float
    positions: Vector | None = None
    """On a pipe: the places between which the bound and the elevation run straight."""
    design: bool = True
    """Studies and the look-ahead check it too."""
    rule: Rule | None = None
    dry_area: float = field(default=0.0, kw_only=True)
    """Air drawn into an empty tank counts as level below its bottom, over this area."""

    @property
    def label(self) -> str:
        names = {"pressure": "Design pressure", "vapour": "Near vapour"}
        return (
            names.get(self.aspect) or self.aspect.replace("_", " ").replace(":", " ").capitalize()
        )

    @property
    def side(self) -> Literal["above", "below"]:
        return "above" if self.sense == ABOVE else "below"

    @property
    def either_way(self) -> bool:
        """A rotor may run away backwards."""
        return self.aspect == "overspeed"

    def address(self, position: float | None = None) -> str:
        where = "" if position is None else f"@{position:.10g}m"
        return f"{self.subject}.{self.quantity}{where}"

    def places(self, points: Vector) -> Vector:
        """Where to check a pipe whose heads are known at `points`: no extreme lies between."""
        assert self.positions is not None
        if self.rule:
            return self.positions
        return np.unique(np.round(np.concatenate([points, self.positions]), 6))

    def bound_on(self, address: Address) -> float | None:
        """Its bound on one quantity, if it has one there."""
        if self.bounds is None or address[:2] != (self.subject, self.quantity):
            return None
        if self.positions is None or address.position is None:
            return float(self.bounds[0])
        elsewhere = self.rule and abs(address.position - self.positions[0]) > 1e-3
        return None if elsewhere else float(self.bound_at(np.array([address.position]))[0])

    def bound_at(self, positions: Vector) -> Vector:
        assert self.positions is not None and self.bounds is not None
        return np.asarray(np.interp(positions, self.positions, self.bounds))


def plant_limits(plant: Plant) -> list[Limit]:
    return [*_of_tanks(plant), *_of_pipes(plant), *_of_rotors(plant), *_of_rules(plant)]


def _of_tanks(plant: Plant) -> Iterator[Limit]:
    settings = plant.alerts
    for name, tank in plant.all(Storage).items():
        # A forebay that drains into its pipe has its lowest level at that pipe's foot.
        levels, areas, _ = storage_table(plant, tank)
        rows: list[tuple[str, int, float, Severity]] = [
            ("air_intake", BELOW, levels[0] + settings.submergence, "critical")
        ]
        if not isinstance(tank, AirCushion):
            rows.append(("overflow", ABOVE, tank.top - settings.freeboard, "critical"))
        if isinstance(tank, SurgeTank) and tank.type == "surge_tank" and tank.weir:
            rows.append(("spill", ABOVE, tank.weir.crest, "low"))
        for aspect, sense, bound, severity in rows:
            yield Limit(
                name,
                aspect,
                "level",
                Dimension.LENGTH,
                sense,
                np.array([bound]),
                severity,
                settings.level_dead_band,
                design=aspect != "spill",
                dry_area=float(areas[0]) if sense == BELOW else 0.0,
            )


def _of_pipes(plant: Plant) -> Iterator[Limit]:
    band = plant.alerts.pressure_dead_band
    near_vapour = plant.water.vapour_pressure + plant.alerts.vapour_margin - plant.atmosphere
    for name, pipe in plant.all(Pipe).items():
        corners, design = pipe.corners("elevation")[0], None
        if pipe.max_pressure is not None:
            corners = np.union1d(corners, pipe.corners("max_pressure")[0])
            design = pipe.along("max_pressure", corners)
        corners = np.minimum(corners, pipe.length)
        for aspect, sense, bounds in (
            ("pressure", ABOVE, design),
            ("vapour", BELOW, np.full(len(corners), near_vapour)),
        ):
            yield Limit(
                name,
                aspect,
                "pressure",
                Dimension.PRESSURE,
                sense,
                bounds,
                "critical",
                band,
                corners,
            )


def _of_rotors(plant: Plant) -> Iterator[Limit]:
    band = plant.alerts.speed_dead_band
    for name, unit in plant.all(Machine).items():
        if unit.inertia or unit.max_speed:
            bound = None if unit.max_speed is None else np.array([unit.max_speed])
            yield Limit(
                name, "overspeed", "speed", Dimension.ROTATION, ABOVE, bound, "critical", band
            )


def _of_rules(plant: Plant) -> Iterator[Limit]:
    settings = plant.alerts
    usual_bands = {
        Dimension.LENGTH: settings.level_dead_band,
        Dimension.PRESSURE: settings.pressure_dead_band,
        Dimension.ROTATION: settings.speed_dead_band,
    }
    for name, rule in settings.rules.items():
        element, quantity, dimension, position = plant.address(rule.address)
        band = rule.quantity("dead_band", dimension)
        for side, sense in ("above", ABOVE), ("below", BELOW):
            if (bound := rule.quantity(side, dimension)) is None:
                continue
            usual = usual_bands.get(dimension, _USUAL_DEAD_BAND * abs(bound))
            yield Limit(
                element,
                f"rule:{name}",
                quantity,
                dimension,
                sense,
                np.array([bound]),
                rule.severity,
                usual if band is None else band,
                None if position is None else np.array([position]),
                rule.design,
                rule,
            )
