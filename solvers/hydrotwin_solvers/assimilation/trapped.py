"""Water that is shut in between gates.

Its pressure follows from leaks and bypasses that no drawing gives, so it is taken from a sensor
where there is one, and is unknown elsewhere. Such a sensor says nothing about the rest.
"""

from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.valves import Stroked
from hydrotwin_solvers.assimilation.instruments import Instruments
from hydrotwin_solvers.assimilation.kernel.records import Indices, Matrix
from hydrotwin_solvers.assimilation.regions import free_surfaces, regions
from hydrotwin_solvers.assimilation.scales import per_metre
from hydrotwin_solvers.hydraulics.model import Model

_NEARLY_SHUT = 0.02


class Pocket(NamedTuple):
    pipes: list[str]
    heads: Indices
    """The slots of all its heads."""
    gauges: list[tuple[int, float]]
    """Its pressure sensors, with what each reads for a metre of head."""


class Trapped:
    def __init__(self, model: Model, instruments: Instruments) -> None:
        self._model, self._instruments = model, instruments
        self._gates = list(model.plant.all(Stroked))
        self._openings = np.array([model.slots[f"{name}.opening"] for name in self._gates], int)
        self._shut: bytes | None = None
        self.pockets: list[Pocket] = []

    def changed(self, state: Matrix) -> bool:
        """Find the pockets anew, and mute their sensors, if a gate has opened or shut."""
        shut = state[self._openings] < _NEARLY_SHUT
        if shut.tobytes() == self._shut:
            return False
        self._shut = shut.tobytes()
        self._instruments.sensors["muted"] = False
        closed = {name for name, is_shut in zip(self._gates, shut, strict=True) if is_shut}
        self.pockets = [self._pocket(nodes) for nodes in self._cut_off(closed)]
        return True

    def follow_gauges(self, lanes: Matrix, predicted: Matrix) -> None:
        sensors, signals = self._instruments.sensors, self._instruments.signals
        for pocket in self.pockets:
            for j, factor in pocket.gauges:
                signal = signals[sensors[j]["signal"]]
                if signal["usable"] and not signal["excluded"]:
                    rise = (signal["value"] - sensors[j]["offset"] - predicted[:, j]) / factor
                    lanes[:, pocket.heads] += 0.5 * rise[:, None]
                    break

    def _cut_off(self, closed: set[str]) -> list[set[str]]:
        plant = self._model.plant
        return [nodes for nodes in regions(plant, closed) if not nodes & free_surfaces(plant)]

    def _pocket(self, nodes: set[str]) -> Pocket:
        model, instruments = self._model, self._instruments
        pipes = [name for name, pipe in model.plant.all(Pipe).items() if pipe.start in nodes]
        heads = [model.slots[f"node {node}.head"] for node in sorted(nodes)]
        heads += [slot for name in pipes for slot in range(model.points)[model.heads(name)]]
        gauges = []
        for j, (name, i) in enumerate(
            zip(instruments.sensor_ids(), instruments.assimilated, strict=True)
        ):
            element = instruments.addresses[i].element
            if nodes.intersection(model.plant.elements[element].nodes):
                factor = per_metre(model.plant, model.plant.signals[name].address)
                instruments.sensors[j]["muted"] = factor is not None
                gauges += [(j, factor)] if factor and element in pipes else []
        return Pocket(pipes, np.array(heads), gauges)
