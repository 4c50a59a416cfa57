"""One frame in, one snapshot out."""

from collections.abc import Sequence

import numpy as np

from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.frame import Frame, Quality
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Saved, SignalState, Snapshot, Status
from hydrotwin_solvers.hydraulics.grid import loose_grid
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.hydraulics.model import Model

_MEMBERS = 32
_SPREADS = {"friction_ratio": 0.15, "wave_speed_ratio": 0.03, "discharge_ratio": 0.02}


class Estimator:
    """A deterministic ensemble Kalman filter (Sakov and Oke 2008)."""

    def __init__(
        self,
        plant: Plant,
        layout: Layout,
        seed: int = 0,
        free_run: bool = False,
        probes: Sequence[str] = (),
    ) -> None:
        self._model = model = Model(plant, loose_grid(plant))
        self._random, self._free_run, self._layout = np.random.default_rng(seed), free_run, layout
        signals = list(plant.signals.values())
        self._factor, self._shift = np.reshape([*map(plant.conversion, plant.signals)], (-1, 2)).T
        self._sigma = np.abs(self._factor * [s.sigma / s.scale for s in signals])
        self._drives = np.flatnonzero([bool(s.drives) for s in signals])
        self._measures = np.flatnonzero(
            [bool(s.measures) and "turbid" not in s.address for s in signals]
        )
        self._slots = np.array([model.input_slot(signals[i].address) for i in self._drives], int)
        self._sensors = model.probes([signals[i].address for i in self._measures])
        self._outputs = model.probes([*layout.addresses, *probes])
        self._spread = np.zeros(model.size)
        for name, slot in model.slots.items():
            self._spread[slot] = _SPREADS.get(name.split(".")[1], 0.0)
        self._states, self._t = np.tile(model.blank_state(), (_MEMBERS, 1)), -np.inf
        self.probe_values = self.probe_std = np.zeros(len(probes))
        """Of the extra probes, at the last frame."""

    def step(self, frame: Frame) -> Snapshot:
        x, dt, self._t = self._states, frame.t - self._t, frame.t
        measured = frame.values * self._factor + self._shift
        wanted = measured[self._drives]
        noise = self._sigma[self._drives] * self._random.normal(size=(_MEMBERS, len(wanted)))
        noise *= (wanted > 3 * self._sigma[self._drives]) & (wanted != 1)
        targets = np.ascontiguousarray(
            np.where(np.isnan(wanted), x[:, self._slots], wanted + noise)
        )
        status: Status = "tracking" if dt < 60 else "starting"
        if status == "starting":
            x[:] = self._model.blank_state() + self._spread * self._random.normal(size=x.shape)
            x[:, self._slots] = targets
            for member in x:
                self._model.settle(member, check=False)
        else:
            x += (
                self._spread
                * self._random.normal(size=(_MEMBERS, _MEMBERS)).take(
                    np.cumsum(self._spread > 0) % _MEMBERS, 1
                )
                * 0.01
                * np.sqrt(dt)
            )
            self._model.advance(x, dt, self._slots, targets)
        count = len(self._layout.addresses)
        forecast, predicted = self._outputs.read(x.mean(0))[:count], self._sensors.read(x)
        expected = np.full(len(measured), np.nan)
        expected[self._measures], expected[self._drives] = predicted.mean(0), targets.mean(0)
        fresh = frame.quality == Quality.GOOD
        if not self._free_run and (used := fresh[self._measures]).any():
            chosen = self._measures[used]
            self._analyse(predicted[:, used], measured[chosen], 2 * self._sigma[chosen])
        outputs = self._outputs.read(x)
        values, std = outputs.mean(0), outputs.std(0)
        self.probe_values, self.probe_std = values[count:], std[count:]
        heads = values[self._layout.heads]
        state = np.where(fresh, SignalState.USED, SignalState.IDLE).astype(np.uint8)
        reason = "" if status == "tracking" else "Finding the plant's state."
        return Snapshot(
            frame,
            status,
            reason,
            values[:count],
            std[:count],
            forecast,
            heads,
            heads,
            measured,
            expected,
            state,
        )

    def _analyse(self, predicted: Vector, readings: Vector, sigma: Vector) -> None:
        spread = (predicted - predicted.mean(0)) / sigma
        gain = np.linalg.solve(spread.T @ spread + (_MEMBERS - 1) * np.eye(len(sigma)), spread.T)
        misses = (readings - predicted.mean(0)) / sigma - spread / 2
        self._states += misses @ (gain @ (self._states - self._states.mean(0)))

    def findings(self) -> list[Finding]:
        """The anomalies that hold now."""
        return []

    def set_density(self, density: float) -> None:
        """For a density that follows from sediment."""
        self._states[:, self._model.slots["water.density"]] = density

    def ensemble(self, members: int = 16) -> tuple[Model, Vector]:
        """A copy: the best estimate, then equally likely states. The model is not to be stepped."""
        return self._model, np.vstack([self._states.mean(0), self._states[: members - 1]])

    def save(self) -> Saved:
        return {
            "version": 0,
            "t": self._t,
            "states": self._states.copy(),
            "random": self._random.bit_generator.state,
        }

    def restore(self, saved: Saved) -> None:
        if saved["states"].shape == self._states.shape:
            self._t, self._states = saved["t"], saved["states"].copy()
            self._random.bit_generator.state = saved["random"]
