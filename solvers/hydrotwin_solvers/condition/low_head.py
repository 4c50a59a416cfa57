"""What low water does: a Pelton unit's efficiency cliff, and air at the intake.

The criteria are those that Decaix et al. (Water 13, 1897) apply to Gletsch-Oberwald.
"""

import math
from collections.abc import Iterator

import numpy as np

from hydrotwin_schemas.alert import Finding, Severity
from hydrotwin_schemas.elements.machines import Machine, Pelton
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import Forebay, Gallery, Reservoir
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.condition.kernel.series import Vector
from hydrotwin_solvers.condition.operating_points import Points
from hydrotwin_solvers.hydraulics.estimates import cliff

FITTED_FROUDE = (0.26, 1.2)
AIR_CARRIED_FROM = 0.83
# Gletsch-Oberwald was advised to stay 10 m above its cliff at 220 m.
_CLIFF_MARGIN = 1.05
# Longer than the dip of a water hammer.
_ON_DELAY, _OFF_DELAY = 20.0, 60.0


def cliff_head(plant: Plant, name: str) -> float | None:
    """The net head at which the jet's outer layer starts to pass between the buckets."""
    unit = plant.elements[name]
    if not (isinstance(unit, Pelton) and unit.buckets):
        return None
    return (
        unit.rated_head * (unit.buckets.speed_ratio / cliff(unit, plant.gravity).outer_layer) ** 2
    )


def lowest_head(plant: Plant, name: str) -> float | None:
    edge = cliff_head(plant, name)
    return plant.condition.unit(name).lowest_head or (edge and _CLIFF_MARGIN * edge)


def critical_submergence(froude: float) -> float:
    """In diameters above the intake's axis. Fitted for `FITTED_FROUDE` only."""
    return float(5.3 - 2.5 * froude**-0.45)


def air_carrying(flow: float, diameter: float, slope: float, gravity: float) -> float:
    """q/S. Above `AIR_CARRIED_FROM`, the air that a hydraulic jump draws in goes down the pipe."""
    return flow**2 / (gravity * diameter**5) / slope


class HeadWatch:
    def __init__(self, plant: Plant, name: str) -> None:
        self._name, self._rated = name, plant.all(Machine)[name].rated_head
        self._cliff, self.lowest = cliff_head(plant, name), lowest_head(plant, name)

    def findings(self, point: Points) -> Iterator[Finding]:
        head = float(point.head) * self._rated
        if self.lowest and head < self.lowest and point.on_grid and point.wet and not point.pumping:
            message = f"{self._name} runs at {head:.1f} m, and is safe above {self.lowest:.1f} m."
            details = {
                "head_m": head,
                "lowest_head_m": self.lowest,
                "address": f"{self._name}.net_head",
            }
            severity: Severity = "medium"
            if self._cliff:
                message += f" Efficiency collapses and vibration rises below {self._cliff:.0f} m."
                details["cliff_head_m"] = self._cliff
                severity = "high" if head < self._cliff else severity
            yield Finding(
                "cliff", self._name, severity, message, details, "", _ON_DELAY, _OFF_DELAY
            )


class Intake:
    """Where a pipe leaves a free surface."""

    def __init__(self, layout: Layout, surface: str, name: str, at_start: bool) -> None:
        plant, self._pipe = layout.plant, layout.plant.all(Pipe)[name]
        self._surface, self._name, self._gravity = surface, name, plant.gravity
        where, position = ("start", 0.0) if at_start else ("end", self._pipe.length)
        self._level, self._flow = (
            layout.index[a] for a in (f"{surface}.level", f"{name}.flow@{where}")
        )
        self._sense = 1.0 if at_start else -1.0
        self._axis = float(self._pipe.along("elevation", position))
        self._diameter = float(self._pipe.along("diameter", position))
        self._drains = getattr(plant.elements[surface], "drains_into", None) == name

    def findings(self, values: Vector) -> Iterator[Finding]:
        level, flow = float(values[self._level]), self._sense * float(values[self._flow])
        if flow <= 0:
            return
        draining = self._drains and level < self._axis + self._diameter / 2
        if found := self._jump(level, flow) if draining else self._vortex(level, flow):
            message, details = found
            details |= {"flow_m3s": flow, "address": f"{self._surface}.level"}
            yield Finding(
                "intake_air",
                self._name,
                "medium",
                message,
                details,
                self._surface,
                _ON_DELAY,
                _OFF_DELAY,
            )

    def _vortex(self, level: float, flow: float) -> tuple[str, dict[str, object]] | None:
        diameter, depth = self._diameter, level - self._axis
        froude = 4 * flow / (math.pi * diameter**2) / math.sqrt(self._gravity * diameter)
        needed = critical_submergence(froude) * diameter
        if needed <= 0 or depth >= needed:
            return None
        fitted = FITTED_FROUDE[0] <= froude <= FITTED_FROUDE[1]
        message = (
            f"A vortex may draw air into {self._name}: its axis lies {depth:.1f} m under water, "
            f"and {flow:.3g} m³/s needs {needed:.1f} m."
        )
        if not fitted:
            message += f" The Froude number of {froude:.2f} is outside the criterion's range."
        return message, {
            "submergence_m": depth,
            "needed_m": needed,
            "froude": froude,
            "within_fit": fitted,
        }

    def _jump(self, level: float, flow: float) -> tuple[str, dict[str, object]] | None:
        distances, elevations = self._pipe.corners("elevation")
        row = int(np.clip(np.searchsorted(-elevations, -level), 1, len(elevations) - 1))
        slope = (elevations[row - 1] - elevations[row]) / (distances[row] - distances[row - 1])
        position = float(np.interp(-level, -elevations, distances))
        diameter = float(self._pipe.along("diameter", position))
        ratio = air_carrying(flow, diameter, float(slope), self._gravity)
        if ratio <= AIR_CARRIED_FROM:
            return None
        message = f"The hydraulic jump at {position:.0f} m carries air down {self._name}."
        return message, {"position_m": position, "flow_number_over_slope": ratio}


def intakes(layout: Layout) -> list[Intake]:
    plant = layout.plant
    return [
        Intake(layout, surface, name, pipe.start == part.node)
        for surface, part in plant.elements.items()
        if isinstance(part, Reservoir | Forebay | Gallery)
        for name, pipe in plant.all(Pipe).items()
        if part.node in pipe.nodes
    ]
