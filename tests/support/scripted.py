"""Snapshots written by hand, so that a monitor is tested without an estimator."""

import numpy as np

from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import SignalState, Snapshot
from hydrotwin_solvers.hydraulics.model import Model
from tests.support.paths import ALPINE


def alpine(more="", **edits):
    """Alpine with more top-level keys. Each edit is a pair of old and new text."""
    text = ALPINE.read_text()
    for old, new in edits.values():
        assert old in text
        text = text.replace(old, new)
    return Plant.parse(text + more)


class Scripted:
    """A plant at rest, but for what each snapshot is told."""

    def __init__(self, plant):
        self.plant, self.layout, model = plant, Layout(plant), Model(plant)
        self._rest = model.probes(self.layout.addresses).read(model.steady_state())

    def snapshot(self, t, values=(), *, high=(), low=(), read=(), status="tracking", std=0.0):
        """`high` and `low` are heads at stations. A reading is SI, or SI and its state."""
        layout, signals = self.layout, list(self.plant.signals)

        def changed(base, changes):
            base = base.copy()
            for address, value in dict(changes).items():
                base[layout.index[address]] = value
            return base

        now = changed(self._rest, values)
        measured, states = np.full(len(signals), np.nan), np.zeros(len(signals), np.uint8)
        for name, reading in dict(read).items():
            value, state = reading if isinstance(reading, tuple) else (reading, SignalState.USED)
            measured[signals.index(name)], states[signals.index(name)] = value, state
        return Snapshot(
            frame=Frame.of(t, measured),
            status=status,
            reason="",
            values=now,
            std=np.full(len(now), std),
            forecast=now,
            head_high=changed(now, high)[layout.heads],
            head_low=changed(now, low)[layout.heads],
            measured=measured,
            expected=np.zeros(len(signals)),
            signal_state=states,
        )
