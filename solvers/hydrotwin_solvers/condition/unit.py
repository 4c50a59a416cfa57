"""All that is counted for one turbine or pump."""

from collections.abc import Iterator

import numpy as np

from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.condition import Inspection
from hydrotwin_schemas.condition_report import UnitTotals
from hydrotwin_schemas.condition_units import Mode
from hydrotwin_schemas.elements.machines import Machine, Pump
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.snapshot import Saved, Snapshot
from hydrotwin_solvers.condition.batch import Batch
from hydrotwin_solvers.condition.costs import Prices
from hydrotwin_solvers.condition.duty import Duty
from hydrotwin_solvers.condition.efficiency import Efficiency
from hydrotwin_solvers.condition.erosion import Wear
from hydrotwin_solvers.condition.ledger import Baselines, Figures, Ledger, Minute
from hydrotwin_solvers.condition.life import life_findings, remaining_years
from hydrotwin_solvers.condition.low_head import HeadWatch
from hydrotwin_solvers.condition.operating_points import PointReader
from hydrotwin_solvers.condition.runner import Zones, damage_rate
from hydrotwin_solvers.condition.sediment import weighs_particles


class Unit:
    def __init__(self, layout: Layout, name: str, ledger: Ledger, surge_period: float) -> None:
        plant = layout.plant
        self._name, self._ledger, self._machine = name, ledger, plant.all(Machine)[name]
        self._settings, self._prices = plant.condition.unit(name), Prices(plant, name)
        self._has_sediment, self._weighs_particles = (
            bool(plant.condition.sediment),
            weighs_particles(plant),
        )
        self._points, self._baselines = PointReader(layout, name), Baselines()
        self._head, self._wear = HeadWatch(plant, name), Wear(plant, name, ledger, self._baselines)
        self.duty, self.zones = Duty(layout, name, surge_period), Zones(plant, name)
        self.efficiency = Efficiency(layout, name) if plant.signals_on(name, "power") else None

    @property
    def damage(self) -> float | None:
        if self._settings.damage_chart is None:
            return None
        counted = self._ledger.total(self._name, "damage")
        return self._baselines.value("damage", self._settings.initial.damage, counted)

    def add(self, batch: Batch, minute: Minute) -> None:
        points, chart, seconds = (
            self._points.read(batch.values),
            self._settings.damage_chart,
            batch.seconds,
        )
        damage = damage_rate(chart, points) * seconds if chart else np.zeros(len(seconds))
        self.duty.add(batch, points, damage, minute)
        self.zones.add(points, seconds)
        power = self._machine.rated_power * (-1 if isinstance(self._machine, Pump) else 1)
        minute.add(
            self._name,
            running=seconds @ points.on_grid,
            wet=seconds @ points.wet,
            volume=self._machine.rated_flow * (seconds @ (np.abs(points.flow) * points.wet)),
            energy=power * (seconds @ (points.load * points.on_grid)),
            damage=damage.sum(),
        )

    def look(self, snapshot: Snapshot) -> Iterator[Finding]:
        """What cannot wait for the end of a minute."""
        if self.zones.watches or self._head.lowest:
            point = self._points.read(snapshot.values)
            yield from self.zones.findings(snapshot.t, point)
            yield from self._head.findings(point)

    def findings(self) -> Iterator[Finding]:
        yield from life_findings(self._name, self.damage or 0.0)
        yield from self._wear.findings()
        yield from self.efficiency.findings() if self.efficiency else ()

    def inspect(self, inspection: Inspection) -> None:
        if inspection.damage is not None:
            later = self._ledger.since(inspection.day, self._name, "damage")
            self._baselines.set(
                "damage", inspection.damage, self._ledger.total(self._name, "damage") - later
            )
        self._wear.inspect(inspection)
        if inspection.new_reference and self.efficiency:
            self.efficiency.start_again()

    def tally(self, mode: Mode, figures: Figures) -> dict[str, float | None]:
        counts = {
            key: round(figures.get(key, 0)) for key in ("starts", "stops", "trips", "reversals")
        }
        return counts | {
            "damage": figures.get("damage", 0.0) if self._settings.damage_chart else None,
            "strokes": figures.get("strokes", 0.0),
            "energy_mwh": figures.get("energy", 0.0) / 3.6e9,
            "sediment_t": figures.get("sediment", 0.0) / 1000 if self._has_sediment else None,
            "particle_load": figures.get("particle_load", 0.0) if self._weighs_particles else None,
            "cost": self._prices.cost(mode, figures) if self._prices.stated else None,
        }

    def report(self, by_mode: dict[Mode, Figures]) -> UnitTotals:
        def total(figure: str) -> float:
            return self._ledger.total(self._name, figure)

        initial, damage = self._settings.initial, self.damage
        return UnitTotals(
            mode=self.duty.mode,
            running_hours=(initial.running_time + total("running")) / 3600,
            starts=initial.starts + round(total("starts")),
            stops=initial.stops + round(total("stops")),
            trips=initial.trips + round(total("trips")),
            damage=damage,
            remaining_years=None
            if damage is None
            else remaining_years(1 - damage, total("damage"), total("seconds")),
            lowest_head_m=self._head.lowest,
            zones=self.zones.hours(),
            chart=self.zones.chart(),
            recent_starts=self.duty.starts,
            costs=self._prices.report(by_mode) if self._prices.stated else None,
            efficiency=self.efficiency.report() if self.efficiency else None,
            sediment_t=total("sediment") / 1000 if self._has_sediment else None,
            particle_load=self._wear.particle_load if self._weighs_particles else None,
            erosion=self._wear.report(),
        )

    def save(self) -> Saved:
        return {
            "duty": self.duty.save(),
            "zones": self.zones.save(),
            "efficiency": self.efficiency and self.efficiency.save(),
            "inspected": dict(self._baselines.found),
        }

    def restore(self, saved: Saved) -> None:
        self.duty.restore(saved["duty"])
        self.zones.restore(saved["zones"])
        self._baselines.found = dict(saved["inspected"])
        if self.efficiency and saved["efficiency"]:
            self.efficiency.restore(saved["efficiency"])
