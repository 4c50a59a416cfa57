"""Keeps the filter running through gaps, changes of rate and failures, and reports its estimate."""

import math
from collections.abc import Sequence

import numpy as np

from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Snapshot, Status
from hydrotwin_solvers.assimilation.filter import Filter
from hydrotwin_solvers.assimilation.instruments import Instruments
from hydrotwin_solvers.assimilation.kernel.reading import read, sound
from hydrotwin_solvers.assimilation.kernel.records import ASSIMILATED, NONE, SWITCH, Matrix
from hydrotwin_solvers.assimilation.kernel.screening import IDLE, USED, screen
from hydrotwin_solvers.assimilation.lags import Lags
from hydrotwin_solvers.assimilation.outputs import Outputs
from hydrotwin_solvers.assimilation.resolution import Pace, model_for
from hydrotwin_solvers.assimilation.scales import scales

# A longer gap is not simulated. After a shorter one, this much of it leaves the state unknown.
_LONGEST_GAP, _BLIND_GAP = 90.0, 30.0
_STARTING_TIME, _STARTING_FRAMES = 3.0, 5
# A second failure within this time suggests that the parameters are to blame.
_RELAPSE = 60.0
_ROOT_FRAMES = 20
_LOST_BOOST = 100.0


class Tracker:
    def __init__(
        self, plant: Plant, layout: Layout, seed: int, free_run: bool, probes: Sequence[str]
    ) -> None:
        self.plant, self.layout, self.free_run, self._probes = plant, layout, free_run, probes
        self.sizes = scales(plant)
        self.instruments = Instruments(plant, layout, self.sizes, free_run)
        self.lags = Lags(plant, self.instruments)
        self.random, self.pace = np.random.default_rng(seed), Pace()
        self.t = self.started_at = self.failed_at = -math.inf
        self.frames = 0
        """Since the last start or gap."""
        self.must_start = True
        self.build()
        signals = self.instruments.signals
        self._shown = np.flatnonzero((signals["role"] != ASSIMILATED) & (signals["column"] != NONE))
        self._columns = signals["column"][self._shown]
        self._assimilated = np.array(self.instruments.assimilated, int)

    def build(self) -> None:
        """Make a filter for the present frame rate."""
        model = model_for(self.plant, self.pace.period)
        self.filter = Filter(model, self.sizes, self.instruments, self.lags, self.random)
        self.outputs = Outputs(self.filter, self.layout, self._probes, self.lags.shared)
        own = self.filter.own
        self._lost, self._boost, self._starting = own["lost"], own["boost"], own["starting"]

    def step(self, frame: Frame) -> Snapshot:
        t, dt = float(frame.t), float(frame.t) - self.t
        if not dt > 0:
            raise InputError(f"a frame at {t:.3f} s cannot follow the one at {self.t:.3f} s")
        if dt < math.inf and self.pace.changes(dt):
            self._regrid()
        self.t = t
        measured, states = self._screen(frame, min(dt, _LONGEST_GAP))
        predicted = self._forecast(dt)
        forecast = self.outputs.forecast()
        if self.free_run:
            states[self._assimilated] = np.where(
                (own := states[self._assimilated]) == USED, IDLE, own
            )
        else:
            self._starting[0] = t - self.started_at < _STARTING_TIME
            self.filter.correct(predicted, states)
        if self.frames < _ROOT_FRAMES or self.frames % _ROOT_FRAMES == 0:
            self.filter.refresh_root()
        expected = np.full(len(measured), np.nan)
        expected[self._shown] = forecast[self._columns]
        expected[self._assimilated] = self.filter.expected
        values, std, high, low = self.outputs.estimate(forecast, dt if self.frames else math.inf)
        self.frames += 1
        status, reason = self._status()
        return Snapshot(
            frame, status, reason, values, std, forecast, high, low, measured, expected, states
        )

    def _screen(self, frame: Frame, dt: float) -> tuple[Matrix, np.ndarray]:
        signals = self.instruments.signals
        if len(frame.values) != len(signals) or len(frame.quality) != len(signals):
            raise InputError(f"a frame must hold the plant's {len(signals)} signals")
        measured, states = np.empty(len(signals)), np.empty(len(signals), np.uint8)
        readings, quality = np.array(frame.values, np.float64), np.array(frame.quality, np.uint8)
        screen(signals, self.t, dt, readings, quality, measured, states)
        return measured, states

    def _forecast(self, dt: float) -> Matrix:
        """Bring the lanes to the frame's time. Returns what they expect the sensors to read."""
        ensemble = self.filter
        surprised = ensemble.steer(self.t, min(dt, _LONGEST_GAP))
        if surprised or self.must_start or dt > _LONGEST_GAP:
            self._start(dt)
        else:
            blind = dt - 3 * self.pace.period - 1
            ensemble.advance(dt, min(max(blind / _BLIND_GAP, 0.0), 1.0) if blind > 0 else 0.0)
            if blind > 0:
                self.started_at, self.frames = self.t, 0
        if not sound(ensemble.lanes, ensemble.model.elevation, 20 * self.sizes.head + 1e3):
            self._recover()
        if ensemble.trapped.changed(ensemble.lanes[0]):
            self.outputs.mark_trapped()
        return ensemble.predict(self.t)

    def _start(self, elapsed: float) -> None:
        self.filter.start(self.t, elapsed if elapsed < math.inf else 0.0, not self.free_run)
        self.started_at, self.frames, self.must_start = self.t, 0, False

    def _recover(self) -> None:
        """Start again after a blow-up, from the drawings if the parameters may be at fault."""
        ensemble = self.filter
        learnt = list(ensemble.learnt().values())
        ensemble.forget()
        if self.t - self.failed_at > _RELAPSE and np.isfinite(learnt).all():
            for k, (value, _) in enumerate(learnt):
                ensemble.assume(k, value, math.inf)
        self.failed_at = self.t
        self._start(0.0)
        np.nan_to_num(ensemble.lanes, copy=False, posinf=0.0, neginf=0.0)

    def _regrid(self) -> None:
        old = self.filter
        self.build()
        new = self.filter
        new.lanes[:] = new.model.adopt(old.model, old.lanes)
        new.covariance[:], new.own[:] = old.covariance, old.own
        for field in "known", "lost", "distrusted", "level", "trend", "slope", "doubt":
            new.inputs[field] = old.inputs[field][: len(new.inputs)]
        for field in "anchor", "lag":
            new.parameters[field] = old.parameters[field]
        new.recall.reset(self.t, read(new.gauges, new.lanes))
        self.frames = 0

    def _status(self) -> tuple[Status, str]:
        if self._lost[0]:
            inputs = self.filter.inputs
            lost = (inputs["lost"] > inputs["distrusted"]) & (inputs["kind"] <= SWITCH)
            names = [self.filter.input_names[k] for k in np.flatnonzero(lost)]
            more = f" and {len(names) - 3} more" if len(names) > 3 else ""
            return "uncertain", f"No reliable signal for {', '.join(names[:3])}{more}."
        if self.frames <= _STARTING_FRAMES or self.t - self.started_at < _STARTING_TIME:
            return "starting", "Finding the state of the waterway."
        if self._boost[0] > _LOST_BOOST:
            return "uncertain", "The readings disagree with the model."
        return "tracking", ""
