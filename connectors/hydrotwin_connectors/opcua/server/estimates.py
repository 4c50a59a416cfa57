"""A plant's estimates and profiles as variables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from asyncua import ua
from asyncua.ua.status_codes import StatusCodes
from numpy.typing import NDArray

from hydrotwin_connectors.opcua.server.space import GOOD, Space, Variable
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.snapshot import Snapshot, Status

STOPPED = StatusCodes.BadNoCommunication
QUALITY: dict[Status, int] = {
    "tracking": GOOD,
    "starting": StatusCodes.UncertainInitialValue,
    "uncertain": StatusCodes.UncertainSubNormal,
}

_DOUBLE = ua.VariantType.Double
_PROFILES = {
    "head": "m",
    "flow": "m3/s",
    "pressure": "Pa",
    "pressure:std": "Pa",
    "pressure_high": "Pa",
    "pressure_low": "Pa",
}


class Latest(NamedTuple):
    """The last snapshot, with the extremes of all those since the one that was shown before."""

    snapshot: Snapshot
    head_high: NDArray[np.float64]
    head_low: NDArray[np.float64]


class _Estimate(NamedTuple):
    columns: list[int]
    weights: NDArray[np.float64]
    offset: float
    value: Variable
    std: Variable


def offered(layout: Layout, probes: Sequence[str]) -> list[str]:
    """Every element's quantities, the ends of every pipe, and the site file's probes."""
    ends = [
        f"{pipe}.{quantity}@{end}"
        for pipe in layout.stations
        for quantity in ("head", "pressure", "flow")
        for end in ("start", "end")
    ]
    return list(dict.fromkeys([*layout.addresses[: layout.heads.start], *ends, *probes]))


class Estimates:
    def __init__(self, space: Space, plant_id: str, layout: Layout, probes: Sequence[str]) -> None:
        self._space, self._id, self._layout = space, plant_id, layout
        self._beats = 0
        self._heartbeat = space.variable(f"{plant_id}/heartbeat", ua.VariantType.UInt32)
        self._status = space.variable(f"{plant_id}/status", ua.VariantType.String)
        self._reason = space.variable(f"{plant_id}/reason", ua.VariantType.String)
        self.addresses: dict[str, tuple[str, bool]] = {}
        """For each variable with a history: its address, and whether it is the deviation."""
        self._estimates = [self._estimate(address) for address in offered(layout, probes)]
        self._profiles = {
            (pipe, name): self._profile(pipe, name, unit)
            for pipe in layout.stations
            for name, unit in _PROFILES.items()
        }
        pipes = layout.plant.all(Pipe)
        self._elevation = {
            name: pipes[name].along("elevation", x) for name, x in layout.stations.items()
        }

    def _estimate(self, address: str) -> _Estimate:
        recipe, checked = self._layout.recipe(address), self._layout.plant.address(address)
        path, unit = f"{self._id}/estimates/{address.replace('.', '/', 1)}", checked.dimension.value
        self.addresses |= {path: (address, False), f"{path}:std": (address, True)}
        return _Estimate(
            [self._layout.index[column] for column in recipe.columns],
            np.array(recipe.weights),
            recipe.offset,
            self._space.variable(path, _DOUBLE, unit, history=True),
            self._space.variable(f"{path}:std", _DOUBLE, unit, history=True),
        )

    def _profile(self, pipe: str, name: str, unit: str) -> Variable:
        length = len(self._layout.stations[pipe])
        return self._space.variable(f"{self._id}/profiles/{pipe}/{name}", _DOUBLE, unit, length)

    async def start(self, now: float) -> None:
        for pipe, positions in self._layout.stations.items():
            await self._profile(pipe, "position", "m").set(positions.tolist(), now)
        await self._status.set("starting", now)

    async def show(self, latest: Latest) -> None:
        snapshot, t = latest.snapshot, latest.snapshot.t
        quality = QUALITY[snapshot.status]
        for columns, weights, offset, value, std in self._estimates:
            await value.set(float(snapshot.values[columns] @ weights + offset), t, quality)
            await std.set(float(snapshot.std[columns] @ weights), t, quality)
        for pipe in self._layout.stations:
            for name, values in self._along(pipe, latest).items():
                known = values.tolist() if np.isfinite(values).all() else None
                await self._profiles[pipe, name].set(known, t, quality)
        await self._status.set(snapshot.status, t)
        await self._reason.set(snapshot.reason, t)
        self._beats = (self._beats + 1) % 2**32
        await self._heartbeat.set(self._beats, t)

    def _along(self, pipe: str, latest: Latest) -> dict[str, NDArray[np.float64]]:
        layout, snapshot, span = self._layout, latest.snapshot, self._layout.spans[pipe]
        weight = layout.plant.water.density * layout.plant.gravity
        head, elevation = snapshot.values[layout.heads][span], self._elevation[pipe]
        return {
            "head": head,
            "flow": snapshot.values[layout.flows][span],
            "pressure": weight * (head - elevation),
            "pressure:std": weight * snapshot.std[layout.heads][span],
            "pressure_high": weight * (latest.head_high[span] - elevation),
            "pressure_low": weight * (latest.head_low[span] - elevation),
        }

    async def withdraw(self, now: float) -> None:
        """The twin has fallen silent. The heartbeat stands still, and no old value is left."""
        pairs = [(estimate.value, estimate.std) for estimate in self._estimates]
        for variable in *(one for pair in pairs for one in pair), *self._profiles.values():
            await variable.set(None, now, STOPPED)
        await self._status.set("stopped", now)
        await self._reason.set("The twin delivers no estimates", now)
