"""Erosion depth and the coating's budget, from a unit's particle load."""

import math
from collections.abc import Iterator

from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.condition import Inspection
from hydrotwin_schemas.condition_report import Erosion
from hydrotwin_schemas.condition_units import ErosionLaw
from hydrotwin_schemas.elements.machines import Machine, Pelton
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.condition.ledger import Baselines, Ledger

# A season's particle load is known to about this share (Felix 2017).
_UNCERTAINTY = 0.5


def exposure(law: ErosionLaw, unit: Machine, gravity: float, particle_load: float) -> float:
    """w^x·PL, with each bucket's share of the load on a Pelton runner."""
    velocity, share = math.sqrt(2 * gravity * unit.rated_head), 1.0
    if isinstance(unit, Pelton) and unit.buckets and law.part == "runner":
        velocity, share = velocity / 2, unit.injectors / unit.buckets.count
    return float((law.velocity or velocity) ** law.velocity_exponent * share * particle_load)


def depth(law: ErosionLaw, exposed: float) -> float:
    factor = law.coefficient * law.material_factor / law.size**law.size_exponent
    return float(factor * max(exposed - law.threshold, 0.0))


class Wear:
    def __init__(self, plant: Plant, name: str, ledger: Ledger, baselines: Baselines) -> None:
        self._name, self._unit, self._gravity = name, plant.all(Machine)[name], plant.gravity
        self._settings, self._ledger, self._baselines = (
            plant.condition.unit(name),
            ledger,
            baselines,
        )

    @property
    def particle_load(self) -> float:
        """Since the last coating."""
        counted = self._ledger.total(self._name, "particle_load")
        return self._baselines.value("particle_load", self._settings.initial.particle_load, counted)

    def inspect(self, inspection: Inspection) -> None:
        later, found = (
            self._ledger.since(inspection.day, self._name, "particle_load"),
            self._baselines,
        )
        if inspection.recoated:
            found.set("particle_load", 0.0, self._ledger.total(self._name, "particle_load") - later)
            found.found = {k: v for k, v in found.found.items() if not k.startswith("erosion ")}
        for place, measured in inspection.erosion.items():
            found.set(f"erosion {place}", measured, max(self.particle_load - later, 0.0))

    def report(self) -> dict[str, Erosion]:
        load = self.particle_load if self._settings.erosion else 0.0
        return {
            place: self._erosion(place, law, load) for place, law in self._settings.erosion.items()
        }

    def findings(self) -> Iterator[Finding]:
        if spent := [place for place, wear in self.report().items() if wear.coating_left == 0]:
            message = f"Inspect {self._name}: its coating may be worn through ({', '.join(spent)})."
            yield Finding("erosion", self._name, "low", message, {"places": spent})

    def _erosion(self, place: str, law: ErosionLaw, load: float) -> Erosion:
        measured, then = self._baselines.found.get(f"erosion {place}", (0.0, 0.0))
        before, now = (exposure(law, self._unit, self._gravity, x) for x in (then, load))
        if measured > 0:
            # Where steel has been lost, no coating is left to protect it.
            before, now = (x + max(law.threshold - before, 0.0) for x in (before, now))
        middle, low, high = (
            measured + depth(law, before + share * (now - before)) - depth(law, before)
            for share in (1, 1 - _UNCERTAINTY, 1 + _UNCERTAINTY)
        )
        used = (
            middle / law.coating if law.coating else now / law.threshold if law.threshold else None
        )
        left = None if used is None else max(1 - used, 0.0)
        return Erosion(depth_m=middle, low_m=low, high_m=high, coating_left=left)
