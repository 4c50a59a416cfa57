"""Figures that are worked out now and then, such as the look-ahead's margins."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from asyncua import ua

from hydrotwin_connectors.opcua.server.estimates import STOPPED
from hydrotwin_connectors.opcua.server.space import Space, Variable


class Figure(NamedTuple):
    value: float | bool | None
    unit: str | None
    """None for a yes or no."""


class Figures(NamedTuple):
    """A whole group: a figure that it no longer has loses its value."""

    t: float
    by_path: Mapping[str, Figure]
    valid_for: float = math.inf
    """Seconds from being given until they are withdrawn."""


class FigureGroup:
    def __init__(self, space: Space, path: str) -> None:
        self._space, self._path = space, path
        self._variables: dict[str, Variable] = {}
        self._expires = math.inf

    async def show(self, figures: Figures, ticks: float) -> None:
        for name, (value, unit) in figures.by_path.items():
            if name not in self._variables:
                kind = ua.VariantType.Double if unit else ua.VariantType.Boolean
                self._variables[name] = self._space.variable(f"{self._path}/{name}", kind, unit)
            await self._variables[name].set(value, figures.t)
        for name in self._variables.keys() - figures.by_path.keys():
            await self._variables[name].set(None, figures.t)
        self._expires = ticks + figures.valid_for

    async def expire(self, ticks: float, now: float) -> None:
        if ticks > self._expires:
            self._expires = math.inf
            for variable in self._variables.values():
                await variable.set(None, now, STOPPED)
