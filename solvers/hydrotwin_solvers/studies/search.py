"""The values of one parameter, such as a delay, at which a case is worst for each limit."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from hydrotwin_solvers.studies.peaks import Peaks, worst_of

_MOST_VALUES = 4
_HALVINGS = 6
# A limit is served by a value that comes within this share of its worst rise.
_NEAR_ENOUGH = 0.005
# Beside stated limits, a quantity without one weighs as if it had this many rises to spare.
_UNSTATED_ROOM = 10.0


def worst_values(
    evaluate: Callable[[float], Peaks | None], samples: Iterable[float], stated: NDArray[np.bool_]
) -> list[float]:
    """A few values that between them give every limit its worst.

    The samples must be close enough to see every crest. The limit whose use of its room is most
    understated by the values so far has its crest narrowed down, until none is left.
    """
    tried = {x: peaks for x in sorted(set(samples)) if (peaks := evaluate(x)) is not None}
    chosen: list[float] = []
    while tried and len(chosen) < _MOST_VALUES:
        worst, _ = worst_of(tried.values())
        rise = np.abs(worst.rise) + 1e-9 * np.abs(worst.initial) + 1e-12
        reached = np.max([tried[x].excess for x in chosen], axis=0) if chosen else worst.initial
        missed = worst.excess - reached
        if chosen and not (missed > _NEAR_ENOUGH * rise).any():
            break
        room = np.where(stated, np.maximum(-worst.excess, 0), _UNSTATED_ROOM * rise)
        urgency = np.where(missed > _NEAR_ENOUGH * rise, missed / (rise + room), 0.0)
        chosen.append(_narrow(evaluate, tried, int(np.argmax(urgency))))
    return chosen


def _narrow(
    evaluate: Callable[[float], Peaks | None], tried: dict[float, Peaks], limit: int
) -> float:
    def best() -> float:
        return max(sorted(tried), key=lambda x: tried[x].excess[limit])

    for _ in range(_HALVINGS):
        values, top = sorted(tried), best()
        i = values.index(top)
        neighbours = sorted({*values[max(i - 1, 0) : i + 2]} - {top})
        drops = [tried[top].excess[limit] - tried[x].excess[limit] for x in neighbours]
        if max(drops, default=0.0) <= _NEAR_ENOUGH * abs(tried[top].rise[limit]):
            break
        for neighbour in neighbours:
            if (peaks := evaluate(middle := (top + neighbour) / 2)) is not None:
                tried[middle] = peaks
    return best()
