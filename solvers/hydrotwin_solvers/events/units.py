"""What each unit is doing, as far as events are concerned."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrotwin_schemas.elements.machines import Machine, Pump
from hydrotwin_schemas.elements.valves import Stroked, Valve
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.snapshot import SignalState, Snapshot
from hydrotwin_solvers.events.trips import closes_fast_only_on_trips
from hydrotwin_solvers.hydraulics.kernel.records import Vector

OFF, GENERATING, PUMPING = 0.0, 1.0, -1.0
# Two thresholds, so that the noise on a nearly shut unit starts and stops nothing.
OPEN, _SHUT = 0.03, 0.015
_OWN, _INLET = 0, 1


class Posture(NamedTuple):
    """By unit."""

    openings: Vector
    """The lesser of its own and its inlet valve's."""
    modes: Vector


class Units:
    """The machines, and the valves that belong to none."""

    def __init__(self, layout: Layout) -> None:
        plant = layout.plant
        inlets = {unit.inlet_valve for unit in plant.all(Machine).values()}
        gates = {
            name: gate
            for name, gate in plant.all(Stroked).items()
            if isinstance(gate, Machine) or (isinstance(gate, Valve) and name not in inlets)
        }
        self.names = list(gates)
        self.shafts = [getattr(gate, "shaft", None) or name for name, gate in gates.items()]
        self.is_pump = np.array([isinstance(gate, Pump) for gate in gates.values()], bool)
        # Two spare columns after a snapshot's values stand for what a unit does not have.
        zero, one = len(layout.addresses), len(layout.addresses) + 1
        self._columns = np.array(
            [
                [
                    layout.index[f"{name}.opening"],
                    layout.index.get(f"{getattr(gate, 'inlet_valve', '')}.opening", one),
                    layout.index.get(f"{name}.breaker", one),
                    layout.index.get(f"{name}.deflector", zero),
                    layout.index.get(f"{name}.pumping", one if isinstance(gate, Pump) else zero),
                ]
                for name, gate in gates.items()
            ],
            int,
        ).reshape(-1, 5)
        self.full_rates = np.array(
            [
                1 / gate.stroke[-1][0]
                if gate.stroke and closes_fast_only_on_trips(plant, name)
                else np.inf
                for name, gate in gates.items()
            ]
        )
        """Closing this fast marks a trip, where no signal tells of the breaker."""
        ids = list(plant.signals)
        self._signals = [
            [
                [ids.index(signal) for signal in signals]
                for signals in (
                    plant.opening_signals(name),
                    plant.signals_on(getattr(gate, "inlet_valve", None) or "", "opening"),
                    *(plant.signals_on(name, q) for q in ("breaker", "deflector", "pumping")),
                )
            ]
            for name, gate in gates.items()
        ]

    def unheard(self, snapshot: Snapshot) -> NDArray[np.bool_]:
        """By unit and part of its posture: where the twin has only a guess, for lack of signals."""
        if snapshot.status == "tracking":
            return np.zeros(self._columns.shape, bool)
        lost = np.isin(snapshot.signal_state, (SignalState.STALE, SignalState.BAD)).tolist()
        parts = [bool(own) and all(lost[i] for i in own) for unit in self._signals for own in unit]
        return np.array(parts, bool).reshape(self._columns.shape)

    def unseen(self, unheard: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The units whose load is a guess. A pump's is set by its valve."""
        return np.asarray(unheard[:, _OWN] | (unheard[:, _INLET] & self.is_pump))

    def posture(
        self, values: Vector, unheard: NDArray[np.bool_], before: Posture | None
    ) -> Posture:
        own, inlet, breaker, deflector, pumping = np.append(values, (0.0, 1.0))[self._columns].T
        openings = np.where(unheard[:, _INLET], own, np.minimum(own, inlet))
        least = OPEN if before is None else np.where(before.modes == OFF, OPEN, _SHUT)
        runs = (openings > least) & (breaker > 0.5) & (deflector < 0.5)
        return Posture(openings, runs * np.where(pumping > 0.5, PUMPING, GENERATING))
