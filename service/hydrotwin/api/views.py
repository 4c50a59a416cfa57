"""A hub's latest, as JSON. Each view is serialised once, for REST and all streams together."""

from typing import Any

import numpy as np

from hydrotwin.api.context import encode
from hydrotwin.api.models import PlantStatus, PlantSummary
from hydrotwin.live.hub import Hub
from hydrotwin.live.messages import Forecast, Refusal, Report
from hydrotwin_schemas.alert import Severity
from hydrotwin_schemas.elements.machines import Machine, Pump
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.lookahead import LookAhead
from hydrotwin_schemas.snapshot import SignalState, Snapshot

_FORECAST_LIFE = 30.0
_SIGNAL_STATES = {int(state): state.name.lower() for state in SignalState}
_SEVERITIES: tuple[Severity, ...] = ("critical", "high", "medium", "low")


def status(hub: Hub) -> tuple[PlantStatus, str]:
    if hub.snapshot is not None and not hub.stale:
        return hub.snapshot.status, hub.snapshot.reason
    health = hub.health()
    if hub.snapshot is None and health.phase == "starting":
        return "starting", health.reason
    return "stale", health.reason or "the twin has stopped, or has fallen behind the plant"


def _latest(hub: Hub) -> Snapshot:
    if hub.snapshot is None:
        raise hub.unavailable("estimate")
    return hub.snapshot


def state(hub: Hub, probes: tuple[str, ...]) -> str:
    snapshot, (now, reason) = _latest(hub), status(hub)

    def render() -> str:
        layout = hub.layout
        scalars = layout.addresses[: layout.heads.start]
        values = dict(zip(scalars, snapshot.values.tolist(), strict=False))
        std = dict(zip(scalars, snapshot.std.tolist(), strict=False))
        for address in probes:
            recipe = hub.recipe(address)
            columns = [layout.index[column] for column in recipe.columns]
            values[address] = snapshot.values[columns] @ recipe.weights + recipe.offset
            # Neighbouring stations err together, so their deviations add rather than average out.
            std[address] = snapshot.std[columns] @ recipe.weights
        signals = {
            name: {"measured": read, "t": t, "expected": expected, "state": _SIGNAL_STATES[code]}
            for name, (read, t), expected, code in zip(
                hub.plant.signals,
                hub.readings.T.tolist(),
                snapshot.expected.tolist(),
                snapshot.signal_state.tolist(),
                strict=True,
            )
        }
        heading = {"t": snapshot.t, "status": now, "reason": reason}
        return encode(heading | {"values": values, "std": std, "signals": signals}).decode()

    return hub.once(Snapshot, ("state", probes, now, reason), render)


def profile(hub: Hub) -> str:
    snapshot, (now, _) = _latest(hub), status(hub)

    def render() -> str:
        layout, plant = hub.layout, hub.plant
        since, high, low = hub.envelope.read() or (
            snapshot.t,
            snapshot.head_high,
            snapshot.head_low,
        )
        head = snapshot.values[layout.heads]
        weight = plant.gravity * snapshot.values[layout.index["water.density"]]
        # Rounded far below any sensor's resolution, which halves what each client is sent.
        columns = {
            "head": head.round(4),
            "head_std": snapshot.std[layout.heads].round(4),
            "pressure": (weight * (head - hub.elevations)).round(),
            "flow": snapshot.values[layout.flows].round(6),
            "head_high": high.round(4),
            "head_low": low.round(4),
        }
        pipes: dict[str, dict[str, Any]] = {
            name: {"position": layout.stations[name]}
            | {key: column[layout.spans[name]] for key, column in columns.items()}
            for name in plant.all(Pipe)
        }
        return encode({"t": snapshot.t, "status": now, "since": since, "pipes": pipes}).decode()

    return hub.once(Snapshot, ("profile", now), render)


def health(hub: Hub) -> str:
    current = hub.health()
    return hub.once(Report, ("health", current.phase, current.reason), current.model_dump_json)


def open_alerts(hub: Hub) -> str:
    report = hub.report
    if report is None or report.alerts is None or hub.health().phase == "lost":
        raise hub.unavailable("current list of alerts")
    return hub.once(Report, "alerts", lambda: encode(report.alerts).decode())


def look_ahead(hub: Hub) -> str:
    """An old "safe" must not be taken for a present one."""
    snapshot, forecast = _latest(hub), hub.forecast
    if forecast is None:
        raise Refusal(503, "the first look-ahead is being computed")
    if hub.stale:
        reason = status(hub)[1]
    elif snapshot.t - forecast.t > _FORECAST_LIFE:
        reason = "the latest look-ahead is too old to be trusted"
    else:
        return hub.once(Forecast, "lookahead", forecast.body.decode)
    return LookAhead(t=forecast.t, available=False, reason=reason).model_dump_json()


def summary(plant_id: str, hub: Hub) -> PlantSummary:
    (now, reason), current = status(hub), hub.health()
    known = hub.report.alerts if hub.report and current.phase != "lost" else None
    shown = [alert for alert in known or () if alert.shelved_until is None]
    active = [alert.severity for alert in shown if alert.cleared_at is None]
    links = current.links.values()
    return PlantSummary(
        id=plant_id,
        name=hub.plant.name,
        status=now,
        reason=reason,
        t=hub.snapshot.t if hub.snapshot else None,
        power=_power(hub) if now == "tracking" else None,
        alerts=None if known is None else len(active),
        unacknowledged=None if known is None else sum(a.acknowledged_at is None for a in shown),
        severity=next((severity for severity in _SEVERITIES if severity in active), None),
        links_up=sum(link.connected for link in links) if current.phase == "running" else 0,
        links=len(links),
    )


def _power(hub: Hub) -> float | None:
    values, index = _latest(hub).values, hub.layout.index
    powers = [
        (-1 if isinstance(unit, Pump) else 1) * values[index[f"{name}.power"]]
        for name, unit in hub.plant.all(Machine).items()
    ]
    return float(sum(powers)) if powers and np.isfinite(powers).all() else None
