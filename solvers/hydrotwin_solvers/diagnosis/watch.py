"""Faults that a signal shows by itself, and the return of sensors that have recovered."""

from collections.abc import Iterator

import numpy as np

from hydrotwin_schemas.elements.valves import Stroked
from hydrotwin_schemas.snapshot import Saved, Snapshot
from hydrotwin_solvers.assimilation.filter import Filter
from hydrotwin_solvers.assimilation.kernel import records
from hydrotwin_solvers.assimilation.kernel.records import Record
from hydrotwin_solvers.diagnosis.faults import REPAIR_TIME, Faults, SensorFault, Symptom
from hydrotwin_solvers.diagnosis.history import History
from hydrotwin_solvers.hydraulics.grid import travel_times

_STUCK_TIME, _STUCK_READINGS = 8.0, 10
_INVALID_TIME = 12.0
# Standard deviations of noise, as a multiple of the usual. Ringing that slow frames alias looks
# white too, and reaches about three at a gauge in mid-pipe.
_NOISY, _RESTLESS = 3.6, 2.0
_NOISE_READINGS = 40
_NOISE_TIME = 10.0
# Seconds for which water rings behind a gate that has shut, and the share of its flow that is shut.
_RINGING, _SHUT = 600.0, 0.04
_READINGS_A_CROSSING = 8
_SMOOTHING = 5.0
# Standard deviations: no working sensor's whole range is this wide.
_ABSURD = 10_000


class SensorWatch:
    """Looks about once a second."""

    def __init__(self, ensemble: Filter, faults: Faults, history: History) -> None:
        self._filter, self._faults, self._history = ensemble, faults, history
        instruments = ensemble.instruments
        self._ids, self._signals, self._sensors = (
            instruments.ids,
            instruments.signals,
            instruments.sensors,
        )
        self._sensor_of = {i: j for j, i in enumerate(instruments.assimilated)}
        self._input_of = {int(entry["signal"]): k for k, entry in enumerate(ensemble.inputs)}
        self.noisy_for = np.zeros(len(self._sensors))
        plant, gates = ensemble.model.plant, ensemble.sizes.regulating
        self._flows = [ensemble.model.slots[f"{name}.flow"] for name in gates]
        self._rated = np.array([plant.all(Stroked)[name].rated_flow for name in gates])
        self._passing, self._shut_at = np.zeros(len(gates), bool), -np.inf
        self._aliasing = max(travel_times(plant).values(), default=0.0) / _READINGS_A_CROSSING
        self._feels_waves = np.array([kind != "level" for kind in instruments.quantities], bool)

    def look(self, snapshot: Snapshot, dt: float) -> None:
        for name, fault in list(self._faults.sensors.items()):
            i = self._ids.index(name)
            fault.sound_for = fault.sound_for + dt if self._agrees(i, fault, snapshot, dt) else 0.0
            if fault.sound_for >= REPAIR_TIME:
                del self._faults.sensors[name]
                self._signals[i]["excluded"] = False
        noisy = self._noisy(self._rings(snapshot.t), dt)
        for fault in [*self._stuck(snapshot), *self._out_of_range(snapshot), *noisy]:
            self.exclude(fault)

    def save(self) -> Saved:
        return {
            "noisy_for": self.noisy_for.copy(),
            "passing": self._passing.tolist(),
            "shut_at": self._shut_at,
        }

    def restore(self, saved: Saved) -> None:
        self.noisy_for[:], self._passing[:] = saved["noisy_for"], saved["passing"]
        self._shut_at = saved["shut_at"]

    def exclude(self, fault: SensorFault) -> None:
        self._faults.sensors.setdefault(fault.signal, fault)
        self._signals[self._ids.index(fault.signal)]["excluded"] = True

    def symptom(self, name: str, error: float, sudden: bool) -> Symptom:
        """What to call a sensor's error."""
        i = self._ids.index(name)
        signal = self._signals[i]
        if abs(error) > _ABSURD * signal["sigma"]:
            return "out_of_range"
        if signal["repeats"] >= 5 + 2 * signal["longest_run"]:
            return "stuck"
        sensor = self._sensor_of.get(i)
        lately = (
            np.zeros(0) if sensor is None else self._history.misses(len(self._sensors), sensor, 6)
        )
        if len(lately) and np.median(np.abs(np.diff(lately))) > max(
            abs(error) / 3, 3 * signal["sigma"]
        ):
            return "noisy"
        return "jumping" if sudden else "drifting"

    def _stuck(self, snapshot: Snapshot) -> Iterator[SensorFault]:
        frozen = np.flatnonzero(self._signals["frozen"])
        if not len(frozen):
            self._faults.frozen_source = False
            return
        signals = self._signals[frozen]
        # Only while it is heard: a stalled link repeats its last values until that is noticed.
        long = signals["heard_at"] - signals["changed_at"] > _STUCK_TIME
        long &= signals["repeats"] >= _STUCK_READINGS
        long &= signals["repeats"] > 8 * signals["longest_run"]
        together = (
            np.abs(signals["changed_at"] - np.median(signals["changed_at"])) < _STUCK_TIME / 2
        )
        if together.sum() >= max(3, len(self._ids) / 3):
            self._faults.frozen_source |= bool(long[together].any())
            long &= ~together
        for i in frozen[long]:
            error = float(np.nan_to_num(self._signals[i]["value"] - snapshot.expected[i]))
            yield SensorFault(self._ids[i], self.symptom(self._ids[i], error, True), error)

    def _out_of_range(self, snapshot: Snapshot) -> Iterator[SensorFault]:
        for i in np.flatnonzero(
            self._signals["invalid_since"] < snapshot.t - _INVALID_TIME
        ).tolist():
            if np.isfinite(snapshot.measured[i]) and self._should_be_valid(
                i, float(snapshot.expected[i])
            ):
                yield SensorFault(
                    self._ids[i], "out_of_range", float(snapshot.measured[i] - snapshot.expected[i])
                )

    def _should_be_valid(self, i: int, expected: float) -> bool:
        """A sensor may well saturate, if the plant is beyond its range."""
        signal, spread = self._signals[i], 0.0
        if i in self._sensor_of:
            sensor = self._sensors[self._sensor_of[i]]
            if sensor["muted"] or sensor["least_reading"] or self._filter.own[0]["boost"] > 2:
                return False
            spread = sensor["spread"]
        elif (
            i not in self._input_of
            or self._filter.inputs[self._input_of[i]]["kind"] > records.SWITCH
        ):
            return False
        elif signal["pinned_at_ends"]:
            return True
        ends = (
            np.array([signal["range_low"], signal["range_high"]]) * signal["factor"]
            + signal["shift"]
        )
        margin = 5 * max(spread, signal["sigma"]) + (
            0.03 * np.ptp(ends) if np.isfinite(ends).all() else 0
        )
        return bool(ends.min() + margin < expected < ends.max() - margin)

    def _rings(self, t: float) -> bool:
        shares = np.abs(self._filter.lanes[0, self._flows]) / self._rated
        shut = shares < _SHUT
        if (shut & self._passing).any():
            self._shut_at = t
        self._passing = ~shut & (self._passing | (shares > 3 * _SHUT))
        return bool(t - self._shut_at < _RINGING)

    def _noisy(self, rings: bool, dt: float) -> Iterator[SensorFault]:
        sensors = self._sensors
        usual = np.maximum(sensors["sigma"] ** 2, sensors["noise"])
        excess = sensors["scatter"] / usual
        if not excess.max(initial=0) > _NOISY**2:
            self.noisy_for[:] = 0
            return
        signals = self._signals[sensors["signal"]]
        excess = np.minimum(excess, signals["roughness"] / usual) * (
            signals["excluded"] + sensors["muted"] == 0
        )
        # Waves that the model misses reach several sensors, and are not white.
        alone = (excess > _NOISY**2) & (
            np.sort(np.append(excess, 0))[-2] < np.maximum(_RESTLESS**2, excess / 10)
        )
        # To a slow signal, ringing that the model has lost step with is white noise.
        alone &= ~(rings & self._feels_waves & (signals["interval"] > self._aliasing))
        self.noisy_for[:] = alone * (self.noisy_for + dt)
        for j in np.flatnonzero(self.noisy_for > _NOISE_TIME).tolist():
            misses = self._history.misses(len(sensors), j, 3 * _NOISE_READINGS)
            if _is_white(
                misses[
                    -max(_NOISE_READINGS // 2, int(self.noisy_for[j] / signals[j]["interval"])) :
                ],
                usual[j],
            ):
                yield SensorFault(
                    self._ids[sensors[j]["signal"]], "noisy", float(np.sqrt(sensors[j]["scatter"]))
                )

    def _agrees(self, i: int, fault: SensorFault, snapshot: Snapshot, dt: float) -> bool:
        signal: Record = self._signals[i]
        heard = snapshot.t - signal["heard_at"] < 3 * signal["interval"] + 1
        if signal["frozen"] or not heard or signal["invalid_since"] < np.inf:
            return False
        if i in self._sensor_of:
            sensor = self._sensors[self._sensor_of[i]]
            miss, spread = sensor["miss"], sensor["spread"]
            if sensor["scatter"] > _RESTLESS**2 * max(
                sensor["sigma"] ** 2, sensor["noise"], spread**2
            ):
                return False
        elif i in self._input_of and self._filter.inputs[self._input_of[i]]["walk"] > 0:
            miss, spread = signal["value"] - snapshot.expected[i], snapshot.std[signal["column"]]
        else:
            return True
        if (
            fault.symptom == "stuck"
            and signal["repeats"] >= _STUCK_READINGS
            and abs(signal["value"]) > signal["rests_at_zero"]
        ):
            return False
        fault.miss += (float(miss) - fault.miss) * dt / (dt + _SMOOTHING)
        allowed = 3 * spread
        if fault.symptom in ("jumping", "drifting"):
            allowed = min(allowed, 0.5 * abs(fault.error))
        return bool(abs(fault.miss) < max(allowed, 2.5 * signal["sigma"]))


def _is_white(misses: records.Matrix, usual: float) -> bool:
    """No sine wave is uncorrelated at both of the first two lags. Nor may a few spikes be all."""
    if len(misses) < _NOISE_READINGS // 2:
        return False
    centred = misses - misses.mean()
    correlations = [centred[lag:] @ centred[:-lag] / (centred @ centred) for lag in (1, 2, 3)]
    return bool(
        np.abs(correlations).max() < 0.35 and np.median(centred**2) > usual * _RESTLESS**2 / 2
    )
