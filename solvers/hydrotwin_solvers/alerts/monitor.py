"""Watches the plant's limits, in the estimate and in the readings."""

from collections.abc import Callable
from dataclasses import asdict, dataclass

import numpy as np

from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.snapshot import Saved, SignalState, Snapshot
from hydrotwin_solvers.alerts import wording
from hydrotwin_solvers.alerts.book import Key
from hydrotwin_solvers.alerts.crests import Crests
from hydrotwin_solvers.alerts.flood import stem_flood
from hydrotwin_solvers.alerts.gauges import Gauge, Gauges
from hydrotwin_solvers.alerts.limits import ABOVE, plant_limits
from hydrotwin_solvers.hydraulics.kernel.records import Vector

# Standard deviations by which an uncertain estimate must be past a limit.
_DOUBT = 2.0
_LOST = (SignalState.STALE, SignalState.BAD, SignalState.EXCLUDED)


@dataclass(slots=True)
class _Breach:
    """One gauge past its limit, with the worst that it has shown."""

    excess: float = -np.inf
    bound: float = 0.0
    position: float | None = None
    std: float = 0.0
    holds: bool = True
    """False once the value has left the dead band. The peak is kept until the alert clears."""
    confirmed: bool = False
    """By the estimate. A reading that the twin disputes may be a fault of the sensor."""
    readings: int = 0


class LimitMonitor:
    def __init__(self, layout: Layout, is_active: Callable[[Key], bool]) -> None:
        self._settings, self._is_active = layout.plant.alerts, is_active
        self._gauges = Gauges(layout, plant_limits(layout.plant))
        self._crests = Crests(layout)
        self._breaches: dict[int, _Breach] = {}

    def step(self, snapshot: Snapshot) -> list[Finding]:
        excess = self._gauges.excess(snapshot, *self._crests.between_frames(snapshot))
        near = self._gauges.near(excess)
        if not near and not self._breaches:
            return []
        for i in sorted({*near, *self._breaches}):
            gauge = self._gauges.all[i]
            (self._read_signal if gauge.signal else self._read_estimate)(i, snapshot, excess)
        findings: dict[Key, Finding] = {}
        for i, breach in sorted(self._breaches.items(), key=_worst_first):
            gauge = self._gauges.all[i]
            key = ("limit", gauge.limit.subject, gauge.limit.aspect)
            if not breach.holds and not self._is_active(key):
                del self._breaches[i]
            elif breach.holds and (breach.confirmed or breach.readings > 1) and key not in findings:
                findings[key] = self._finding(gauge, breach)
        return stem_flood(list(findings.values()), self._is_active)

    def save(self) -> Saved:
        breaches = {_name(self._gauges.all[i]): asdict(b) for i, b in self._breaches.items()}
        return {"breaches": breaches, "crests": self._crests.save()}

    def restore(self, saved: Saved) -> None:
        self._crests.restore(saved["crests"])
        self._breaches = {
            i: _Breach(**saved["breaches"][name])
            for i, name in enumerate(map(_name, self._gauges.all))
            if name in saved["breaches"]
        }

    def _read_estimate(self, i: int, snapshot: Snapshot, excess: Vector) -> None:
        """An estimate that is only starting neither raises nor clears anything."""
        rows = self._gauges.all[i].rows
        if snapshot.status == "starting" or not np.isfinite(excess[rows]).all():
            return
        std = self._gauges.std(snapshot, rows)
        doubt = 0.0 if snapshot.status == "tracking" else _DOUBT * std
        row = int(np.argmax(excess[rows]))
        broken = bool((excess[rows] > doubt).any())
        if breach := self._follow(i, rows.start + row, excess, broken, float(std[row])):
            breach.confirmed = True

    def _read_signal(self, i: int, snapshot: Snapshot, excess: Vector) -> None:
        gauge = self._gauges.all[i]
        state = snapshot.signal_state[gauge.signal_index]
        row = gauge.rows.start + int(np.argmax(excess[gauge.rows]))
        if state in _LOST:
            self._breaches.pop(i, None)
        elif np.isnan(excess[row]):
            pass  # between two readings of a slow signal, the last one stands
        elif breach := self._follow(i, row, excess, bool(excess[row] > gauge.noise), 0.0):
            breach.readings += 1
            agreed = state == SignalState.USED and snapshot.status == "tracking"
            breach.confirmed |= bool(agreed) or not gauge.modelled

    def _follow(self, i: int, row: int, excess: Vector, broken: bool, std: float) -> _Breach | None:
        """The gauge's breach, if it holds: from passing the limit until leaving the dead band."""
        if broken:
            self._breaches.setdefault(i, _Breach())
        if (breach := self._breaches.get(i)) is None:
            return None
        band = self._gauges.all[i].limit.dead_band
        breach.holds = broken or (breach.holds and bool(excess[row] > -band))
        if excess[row] > breach.excess:
            breach.excess, breach.bound = float(excess[row]), float(self._gauges.bounds[row])
            breach.position, breach.std = self._gauges.positions[row], std
        return breach if breach.holds else None

    def _finding(self, gauge: Gauge, breach: _Breach) -> Finding:
        limit, rule, settings = gauge.limit, gauge.limit.rule, self._settings
        peak = breach.bound + limit.sense * breach.excess
        message = (
            f"T{wording.name_quantity(limit, breach.position)[1:]} "
            f"{'rose' if limit.sense == ABOVE else 'fell'} to "
            f"{wording.spell(peak, limit.dimension, limit.quantity)}, "
            f"{wording.name_bound(limit, breach.bound)}, as {gauge.signal or 'the twin'} "
            f"{'reads' if gauge.signal else 'estimates'} it."
        )
        if not breach.confirmed:
            message += " The twin cannot confirm that reading."
        if rule and rule.advice:
            message += f" {rule.advice}"
        details = wording.details(limit, breach.position, value=peak, limit=breach.bound)
        if gauge.signal:
            details["signal"] = gauge.signal
        else:
            details |= wording.details(limit, breach.position, std=breach.std)
        on_delay = settings.on_delay if rule is None or rule.on_delay is None else rule.on_delay
        off_delay = settings.off_delay if rule is None or rule.off_delay is None else rule.off_delay
        if not breach.confirmed:
            on_delay = max(on_delay, settings.disputed_delay)
        return Finding(
            "limit",
            limit.subject,
            limit.severity,
            message,
            details,
            limit.aspect,
            on_delay,
            off_delay,
        )


def _worst_first(item: tuple[int, _Breach]) -> tuple[bool, float, int]:
    i, breach = item
    return not breach.confirmed, -breach.excess, i


def _name(gauge: Gauge) -> str:
    limit = gauge.limit
    return f"{limit.subject} {limit.aspect} {limit.side} {gauge.signal}"
