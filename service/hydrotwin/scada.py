"""What the plant's SCADA sees of the running twins, through the OPC UA server."""

import asyncio
import logging
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Protocol, Self

from hydrotwin.live.messages import AlertAction, Command, ReadCondition, Refusal, Report, Update
from hydrotwin_connectors.acquisition.link import stop
from hydrotwin_connectors.opcua.server.figures import Figure, Figures
from hydrotwin_connectors.opcua.server.listener import ScadaServer
from hydrotwin_connectors.opcua.server.plant_view import PlantView
from hydrotwin_connectors.stores.store import Store
from hydrotwin_schemas.condition_report import ConditionReport
from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import Storage
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.links import OpcUaServerSettings
from hydrotwin_schemas.lookahead import LookAhead, Margin
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.site import SitePlant
from hydrotwin_schemas.snapshot import Snapshot

log = logging.getLogger(__name__)

ALERT_KINDS = (
    *("limit", "margin", "leak", "head_loss", "closure", "sensor", "divergence", "link", "storage"),
    *("fatigue", "zone", "cliff", "intake_air", "efficiency", "sediment", "erosion", "webhook"),
)

_CONDITION_PERIOD = 15.0
_LIMITS = (
    (Pipe, ("pressure", "vapour"), "Pa"),
    (Storage, ("overflow", "air_intake"), "m"),
    (Machine, ("overspeed",), "rad/s"),
)
_PIPE_FIGURES = {"damage": "1", "remaining_years": "a"}
_UNIT_FIGURES = _PIPE_FIGURES | {"running_hours": "h", "starts": "1", "stops": "1", "trips": "1"}


class Runner(Protocol):
    id: str

    async def ask(self, command: Command) -> bytes: ...


class ScadaOutlet:
    """An async context manager. Making or entering it raises `InputError` if it cannot serve."""

    def __init__(
        self,
        settings: OpcUaServerSettings,
        entries: Mapping[str, SitePlant],
        plants: Mapping[str, Plant],
        store: Store,
    ) -> None:
        settings.check_probes(plants)
        self._entries, self._plants = entries, plants
        self._runners: dict[str, Runner] = {}
        self._condition_due = dict.fromkeys(plants, 0.0)
        self._tasks: set[asyncio.Task[None]] = set()
        self._views = {plant_id: self._view(plant_id, store) for plant_id in plants}
        self.server = ScadaServer(settings, list(self._views.values()))

    def _view(self, plant_id: str, store: Store) -> PlantView:
        plant, entry = self._plants[plant_id], self._entries[plant_id]
        view = PlantView(
            plant_id,
            Layout(plant),
            entry.period,
            history=partial(store.history, plant_id),
            acknowledge=partial(self._acknowledge, plant_id),
            kinds=ALERT_KINDS,
            sources=list(entry.sources),
        )
        # A SCADA subscribes as soon as it can connect, and does not ask again for what is missing.
        view.show_figures("lookahead", Figures(time.time(), look_ahead_figures(plant, None)))
        view.show_figures("condition", Figures(time.time(), condition_figures(plant, None)))
        return view

    async def __aenter__(self) -> Self:
        await self.server.__aenter__()
        log.info("the OPC UA server is at %s", self.server.url, extra={"opcua": self.server.url})
        return self

    async def __aexit__(self, *_: object) -> None:
        await stop(*self._tasks)
        await self.server.__aexit__()

    def publish(self, runner: Runner, update: Update) -> None:
        """Never waits."""
        self._runners[runner.id], view = runner, self._views[runner.id]
        if isinstance(update, Snapshot):
            view.show(update)
        elif not isinstance(update, Report):
            figures = look_ahead_figures(
                view.layout.plant, LookAhead.model_validate_json(update.body)
            )
            valid_for = 15.0 + 3 * self._entries[runner.id].look_ahead_period
            view.show_figures("lookahead", Figures(update.t, figures, valid_for))
        elif update.alerts is not None:
            view.show_alerts(update.alerts)
            if time.monotonic() >= self._condition_due[runner.id]:
                self._condition_due[runner.id] = time.monotonic() + _CONDITION_PERIOD
                task = asyncio.create_task(self._show_condition(runner))
                self._tasks.add(task)
                task.add_done_callback(self._tasks.discard)

    async def _show_condition(self, runner: Runner) -> None:
        with suppress(Refusal):
            report = ConditionReport.model_validate_json(await runner.ask(ReadCondition()))
            figures = condition_figures(self._plants[runner.id], report)
            shown = Figures(report.t or time.time(), figures, 4 * _CONDITION_PERIOD)
            self._views[runner.id].show_figures("condition", shown)

    async def _acknowledge(self, plant_id: str, alert: str, by: str, note: str | None) -> None:
        action = AlertAction(action="acknowledge", alert=alert, by=by, note=note)
        await self._runners[plant_id].ask(action)


def look_ahead_figures(plant: Plant, ahead: LookAhead | None) -> dict[str, Figure]:
    figures = {
        "safe": Figure(ahead.safe if ahead else None, None),
        "wait": Figure(ahead.wait if ahead else None, "s"),
    }
    for kind, aspects, unit in _LIMITS:
        for name, part in plant.elements.items():
            for aspect in aspects if isinstance(part, kind) else ():
                figures |= _margin_figures(f"{name}/{aspect}", unit, None)
    for margin in ahead.margins if ahead else ():
        figures |= _margin_figures(f"{margin.subject}/{margin.aspect}", margin.now.unit, margin)
    return figures


def _margin_figures(path: str, unit: str, margin: Margin | None) -> dict[str, Figure]:
    names = "margin_now", "margin_worst", "margin_worst:std", "peak"
    values = (
        (margin.now.margin, margin.worst.margin, margin.worst.std, margin.worst.value)
        if margin
        else (None,) * len(names)
    )
    return {f"{path}/{n}": Figure(value, unit) for n, value in zip(names, values, strict=True)}


def condition_figures(plant: Plant, report: ConditionReport | None) -> dict[str, Figure]:
    def figure(part: object, name: str, unit: str) -> Figure:
        value = getattr(part, name, None)
        return Figure(None if value is None else float(value), unit)

    sediment = report and report.sediment
    figures = {"water/sediment": figure(sediment, "concentration_g_l", "kg/m3")}
    for name, pipe in plant.all(Pipe).items():
        fatigue = report and report.pipes.get(name)
        for key, unit in _PIPE_FIGURES.items() if pipe.fatigue else ():
            figures[f"{name}/{key}"] = figure(fatigue, key, unit)
    for name in plant.all(Machine):
        totals = report.units.get(name) if report else None
        figures |= {f"{name}/{key}": figure(totals, key, u) for key, u in _UNIT_FIGURES.items()}
        figures[f"{name}/efficiency_change"] = figure(totals and totals.efficiency, "change", "1")
    return figures
