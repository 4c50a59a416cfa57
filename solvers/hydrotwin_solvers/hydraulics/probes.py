"""Reading addresses from states."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hydrotwin_schemas.elements.surfaces import Forebay, Gallery
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.layout import along_pipe
from hydrotwin_solvers.hydraulics.assembly import Assembly
from hydrotwin_solvers.hydraulics.kernel.records import Vector


class Probes:
    """value = (weights · two slots + offset), times the water's density for a pressure."""

    def __init__(self, parts: Assembly, addresses: Sequence[str]) -> None:
        self.addresses = tuple(addresses)
        terms = np.array([_terms(parts, text) for text in addresses]).reshape(-1, 6).T
        self.left, self.right = terms[:2].astype(np.int64)
        self.left_weight, self.right_weight, self.offset = terms[2:5].copy()
        self.by_density = np.flatnonzero(terms[5])
        self.density = parts.slots["water.density"]
        self.slots = np.unique([*self.left, *self.right, self.density]).astype(np.int64)
        """All that `read_trace` needs of a state."""

    def read(self, states: Vector) -> Vector:
        """[..., slot] to [..., address]."""
        return self._combine(states, self.left, self.right, self.density)

    def read_trace(self, trace: Vector) -> Vector:
        """Like `read`, from the values of `slots` alone."""
        wanted = self.left, self.right, self.density
        return self._combine(trace, *(np.searchsorted(self.slots, slots) for slots in wanted))

    def _combine(self, source: Vector, left: Any, right: Any, density: Any) -> Vector:
        values: Vector = source.take(left, -1) * self.left_weight
        values += source.take(right, -1) * self.right_weight
        values += self.offset
        if len(self.by_density):
            values[..., self.by_density] *= source.take(density, -1)[..., None]
        return values


def _terms(parts: Assembly, text: str) -> tuple[int, int, float, float, float, bool]:
    try:
        address = parts.plant.address(text)
    except InputError as error:
        raise InputError(f"the probe '{text[:80]}': {error.cause}") from None
    if address.position is None:
        slot = parts.slots.get(f"{address.element}.{address.quantity}")
        if slot is None:
            raise InputError(f"the model does not compute {text}")
        # Flow counts in the direction that it normally has.
        part = parts.plant.elements.get(address.element)
        turned = part is not None and (
            isinstance(part, Forebay | Gallery) or part.type == "tailwater"
        )
        return slot, slot, -1.0 if turned and address.quantity == "flow" else 1.0, 0.0, 0.0, False
    base, factor, datum = along_pipe(parts.plant, address)
    reaches = parts.grid.pipes[address.element].reaches
    place = address.position / parts.row("pipes", address.element)["spacing"]
    reach = min(int(place + 1e-9), reaches - 1)
    slot = parts.spans[address.element].start + reach + (parts.points if base == "flow" else 0)
    share, weighs = place - reach, address.quantity in ("pressure", "stress")
    return slot, slot + 1, factor * (1 - share), factor * share, -factor * datum, weighs
