"""A snapshot's numbers."""

from collections.abc import Sequence

import numpy as np

from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.assimilation.filter import Filter
from hydrotwin_solvers.assimilation.kernel.reading import extremes, read, summarise
from hydrotwin_solvers.assimilation.kernel.records import Matrix
from hydrotwin_solvers.assimilation.scales import per_metre
from hydrotwin_solvers.assimilation.slots import probe_records

# The share of the plant's head by which shut-in water may lie from the model's, without a gauge.
_POCKET_DOUBT = 0.4


class Outputs:
    """The layout's addresses, and then any further probes."""

    def __init__(self, ensemble: Filter, layout: Layout, extra: Sequence[str], lag: float) -> None:
        self._filter, self._layout, self._lag = ensemble, layout, lag
        addresses = [*layout.addresses, *extra]
        self._probes = probe_records(ensemble.model, addresses)
        self._laid_out = self._probes[: len(layout.addresses)]
        self._stations = self._probes[layout.heads]
        self._variance, self._trailing = np.zeros((2, len(addresses)))
        self._elements = np.array([address.split(".")[0] for address in addresses])
        self._per_metre = np.array([per_metre(layout.plant, text) or 0.0 for text in addresses])
        self.extra_values = self.extra_std = np.full(len(extra), np.nan)

    def forecast(self) -> Matrix:
        forecast: Matrix = read(self._laid_out, self._filter.lanes[:1])[0]
        return forecast

    def estimate(self, forecast: Matrix, dt: float) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        """Values, standard deviations, and highest and lowest heads since the last frame."""
        ensemble, heads, count = self._filter, self._layout.heads, len(self._laid_out)
        values, std = summarise(
            self._probes, ensemble.lanes, ensemble.members, ensemble.root, self._variance
        )
        if self._lag:
            # The plant is ahead of the model by about as much as has changed within the lag.
            self._trailing += (values - self._trailing) / (1 + self._lag / dt)
            std = np.hypot(std, values - self._trailing)
        highest, lowest = ensemble.envelope
        high, low = extremes(self._stations, highest[0], lowest[0], forecast[heads], values[heads])
        self.extra_values, self.extra_std = values[count:], std[count:]
        return values[:count], std[:count], high, low

    def mark_trapped(self) -> None:
        sensors, floor = self._filter.instruments.sensors, np.zeros(len(self._probes))
        for pocket in self._filter.trapped.pockets:
            gauged = [sensors[j]["sigma"] / factor for j, factor in pocket.gauges]
            doubt = min(gauged, default=_POCKET_DOUBT * self._filter.sizes.head)
            floor[np.isin(self._elements, pocket.pipes)] = doubt
        self._probes["floor"] = floor * self._per_metre

    def arrays(self) -> Saved:
        """Of the layout's addresses only, since other probes may come and go."""
        count = len(self._laid_out)
        return {"variance": self._variance[:count], "trailing": self._trailing[:count]}
