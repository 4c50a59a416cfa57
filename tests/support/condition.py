"""Made-up plants and snapshots whose every number is known, for the tests of asset condition."""

import numpy as np

from hydrotwin_connectors.stores.packing import pack, unpack
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Snapshot
from hydrotwin_solvers.condition.monitor import ConditionMonitor
from tests.support.paths import EXAMPLES

MIDNIGHT = 1_780_012_800.0
"""29 May 2026, in UTC."""
DAY = 86400.0

# A level penstock with a stress of 1 MPa for each metre of head, and one Pelton unit.
RIG = """
name: Rig
gravity: 10 m/s2
elements:
  lake: {type: reservoir, node: intake, level: 100 m}
  penstock:
    type: pipe
    from: intake
    to: nozzle
    length: 40 m
    diameter: 2 m
    elevation: 0 m
    wall_thickness: 10 mm
    wave_speed: 1000 m/s
    friction_factor: 0
    max_pressure: 20 bar
    fatigue: {detail_category: 71 MPa}
  unit:
    type: pelton
    node: nozzle
    elevation: 0 m
    rated_head: 100 m
    rated_flow: 10 m3/s
    rated_power: 9 MW
    rated_speed: 300 rpm
    closing_time: 20 s
signals:
  needle: {drives: unit.opening, unit: "1", sigma: 0.0003}
"""
RATED_SPEED = 10 * np.pi


def edited(text, more="", **changes):
    """Each change is a pair of old and new text."""
    for old, new in changes.values():
        assert old in text
        text = text.replace(old, new)
    return Plant.parse(text + more)


def rig(more="", **changes):
    return edited(RIG, more, **changes)


def example(name, more="", **changes):
    return edited((EXAMPLES / f"{name}.yaml").read_text(encoding="utf-8"), more, **changes)


def at_opening(opening, efficiency=0.9):
    """The rig's estimates while it generates."""
    return {
        "unit.opening": opening,
        "unit.flow": 10 * opening,
        "penstock.flow@start": 10 * opening,
        "penstock.flow@end": 10 * opening,
        "unit.power": 1e7 * efficiency * opening,
        "unit.breaker": float(opening > 0.01),
        "unit.speed": RATED_SPEED * (opening > 0.01),
    }


class Bench:
    """Feeds a monitor. Estimates and readings keep their values until others are given."""

    def __init__(self, plant, t=MIDNIGHT):
        self.plant, self.layout, self.t = plant, Layout(plant), t
        self.monitor, self.findings = ConditionMonitor(plant, self.layout), []
        self.values = np.array([float(a.endswith("_ratio")) for a in self.layout.addresses])
        self.readings = np.full(len(plant.signals), np.nan)
        self.set({"water.density": 1000, "head": 100})
        if plant.name == "Rig":
            self.set({"lake.level": 100, "unit.net_head": 100})

    def set(self, given):
        """By address or signal id, in SI; `head` sets every station's."""
        for name, value in given.items():
            if name in self.plant.signals:
                self.readings[list(self.plant.signals).index(name)] = value
            else:
                self.values[self.layout.heads if name == "head" else self.layout.index[name]] = (
                    value
                )

    def step(self, given=(), period=1.0, std=0.0, correction=0.0, peak=0.0, **fields):
        self.set(dict(given))
        values, readings = self.values.copy(), self.readings.copy()
        heads = values[self.layout.heads]
        usual = {
            "frame": Frame.of(self.t, readings),
            "status": "tracking",
            "reason": "",
            "values": values,
            "std": np.full(len(values), std),
            "forecast": values - correction,
            "head_high": heads + max(peak, 0),
            "head_low": heads + min(peak, 0),
            "measured": readings,
            "expected": readings,
            "signal_state": np.isfinite(readings).astype(np.uint8),
        }
        self.findings = self.monitor.step(Snapshot(**(usual | fields)))
        self.t += period

    def hold(self, seconds, given=(), period=10.0, **fields):
        self.set(dict(given))
        for _ in range(round(seconds / period)):
            self.step((), period, **fields)

    def move(self, start, end, seconds):
        for opening in np.linspace(start, end, seconds):
            self.step(at_opening(opening))

    def restart(self, plant=None):
        """Through the bytes of a checkpoint, and perhaps with another plant file."""
        saved = unpack(pack(self.monitor.save()), "the checkpoint")
        if plant:
            old = dict(zip(self.layout.addresses, self.values, strict=True))
            self.__init__(plant, self.t)
            self.set({name: value for name, value in old.items() if name in self.layout.index})
        self.monitor = ConditionMonitor(self.plant, self.layout)
        self.monitor.restore(saved)

    def alerts(self, kind):
        return [finding for finding in self.findings if finding.kind == kind]

    def report(self, **options):
        return self.monitor.report(**options)


def eurocode_damage(cycles, category=71e6, cutoff=True):
    """EN 1993-1-9, written out: `cycles` holds rows of range and count."""
    knee = 0.4 ** (1 / 3) * category
    least = 0.05**0.2 * knee if cutoff else 0.0
    return sum(n * (s / knee) ** (3 if s > knee else 5) / 5e6 for s, n in cycles if s >= least)
