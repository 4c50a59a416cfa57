"""Every place where a limit is checked, as rows that one vector operation reads from a snapshot."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.address import Address
from hydrotwin_schemas.layout import Layout, along_pipe
from hydrotwin_schemas.snapshot import Snapshot
from hydrotwin_solvers.alerts.limits import ABOVE, Limit
from hydrotwin_solvers.hydraulics.kernel.records import Vector

_BY_HEAD = ("head", "pressure", "stress")
# Beside an estimate, a reading counts only where its noise cannot explain it.
_NOISE = 3.0


class Gauge(NamedTuple):
    """One limit as the estimate shows it, or as one signal does."""

    limit: Limit
    rows: slice
    signal: str = ""
    """Empty for the estimate."""
    signal_index: int = -1
    noise: float = 0.0
    modelled: bool = True


class _Row(NamedTuple):
    """value = weights · two of the highs, lows and readings + offset."""

    columns: tuple[int, ...]
    weights: tuple[float, ...]
    offset: float
    bound: float
    position: float | None
    by_density: bool = False


class Gauges:
    def __init__(self, layout: Layout, limits: list[Limit]) -> None:
        self._layout, self._plant = layout, layout.plant
        self._density = layout.index["water.density"]
        self._addresses = [self._plant.address(s.address) for s in self._plant.signals.values()]
        self.all: list[Gauge] = []
        rows: list[_Row] = []
        for limit in limits:
            for gauge, own in self._gauges_of(limit):
                if limit.either_way:
                    own += [row._replace(weights=tuple(-w for w in row.weights)) for row in own]
                self.all.append(gauge._replace(rows=slice(len(rows), len(rows) + len(own))))
                rows += own
        self.positions = [row.position for row in rows]
        self.bounds = np.array([row.bound for row in rows])
        self._columns = np.array([(*r.columns, *r.columns)[:2] for r in rows], int).reshape(-1, 2).T
        # A row of one term reads it twice at half weight, since zero times infinity would warn.
        pairs = [r.weights if len(r.weights) == 2 else (r.weights[0] / 2,) * 2 for r in rows]
        self._weights = np.array(pairs).reshape(-1, 2).T
        self._offsets = np.array([row.offset for row in rows])
        self._by_density = np.array([row.by_density for row in rows], bool)
        sizes = [gauge.rows.stop - gauge.rows.start for gauge in self.all]
        self._owners = np.repeat(np.arange(len(sizes)), sizes)
        self._senses = np.repeat([float(gauge.limit.sense) for gauge in self.all], sizes)
        self._bands = np.repeat([-gauge.limit.dead_band for gauge in self.all], sizes)
        self._scale_to(self._plant.water.density)

    def excess(self, snapshot: Snapshot, high: Vector, low: Vector) -> Vector:
        """By how much each row is past its bound; NaN where there is no reading."""
        density = snapshot.values[self._density]
        if density != self._scaled_for:
            self._scale_to(density)
        terms = np.concatenate((high, low, snapshot.measured)).take(self._columns)
        terms *= self._scaled_weights
        excess: Vector = terms[0] + terms[1]
        excess += self._scaled_offsets
        return excess

    def near(self, excess: Vector) -> list[int]:
        """The gauges with a row in its dead band or past it."""
        rows = (excess > self._bands).nonzero()[0]
        return list(dict.fromkeys(self._owners[rows].tolist())) if len(rows) else []

    def std(self, snapshot: Snapshot, rows: slice) -> Vector:
        """Of rows that read the estimate. Neighbouring stations err together."""
        spread = snapshot.std.take(self._columns[:, rows], mode="wrap")
        return np.asarray(np.abs((spread * self._scaled_weights[:, rows]).sum(axis=0)))

    def _scale_to(self, density: float) -> None:
        factors = self._senses * np.where(self._by_density, density / self._plant.water.density, 1)
        self._scaled_for, self._scaled_weights = density, self._weights * factors
        self._scaled_offsets = self._offsets * factors - self._senses * self.bounds

    def _gauges_of(self, limit: Limit) -> Iterator[tuple[Gauge, list[_Row]]]:
        if limit.bounds is None:
            return
        modelled = limit.positions is not None or limit.address() in self._layout.index
        if modelled:
            yield Gauge(limit, slice(0)), list(self._estimated_rows(limit, limit.bounds))
        for i, (name, signal) in enumerate(self._plant.signals.items()):
            address = self._addresses[i]
            if signal.measures and (row := self._measured_row(limit, address, i)):
                sigma = signal.sigma * self._plant.conversion(name).factor / signal.scale
                noise = _NOISE * abs(sigma * row.weights[0]) if modelled else 0.0
                yield Gauge(limit, slice(0), name, i, noise, modelled), [row]

    def _estimated_rows(self, limit: Limit, bounds: Vector) -> Iterator[_Row]:
        index = self._layout.index
        first = 0 if limit.sense == ABOVE else len(index)
        if limit.positions is None:
            terms = {limit.address(): 1.0}
            if limit.dry_area:
                terms[f"{limit.subject}.air_drawn"] = -1 / limit.dry_area
            columns = tuple(first + index[address] for address in terms)
            yield _Row(columns, tuple(terms.values()), 0.0, bounds[0], None)
            return
        places = limit.places(self._layout.stations[limit.subject])
        for place, bound in zip(places.tolist(), limit.bound_at(places), strict=True):
            recipe = self._layout.recipe(limit.address(place))
            columns = tuple(first + index[address] for address in recipe.columns)
            by_density = limit.quantity in ("pressure", "stress")
            yield _Row(columns, recipe.weights, recipe.offset, bound, place, by_density)

    def _measured_row(self, limit: Limit, address: Address, signal: int) -> _Row | None:
        column, place = (2 * len(self._layout.index) + signal,), address.position
        # A transmitter may read head where the limit is a pressure, or flow for a velocity.
        converts = place is not None and (address.quantity in _BY_HEAD) == (
            limit.quantity in _BY_HEAD
        )
        wanted = address._replace(quantity=limit.quantity) if converts else address
        if (limit.positions is None) != (place is None) or (
            bound := limit.bound_on(wanted)
        ) is None:
            return None
        if not converts:
            return _Row(column, (1.0,), 0.0, bound, place)
        (read, read_datum), (factor, datum) = self._scale(address), self._scale(wanted)
        return _Row(column, (factor / read,), factor * (read_datum - datum), bound, place)

    def _scale(self, address: Address) -> tuple[float, float]:
        _, factor, datum = along_pipe(self._plant, address)
        weighs = address.quantity in ("pressure", "stress")
        return factor * (self._plant.water.density if weighs else 1.0), datum
