"""From the columns that a layout stores to the addresses and signals that are asked for."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from hydrotwin_connectors.stores.columns import Selection, SeriesKind, StoredLayout
from hydrotwin_connectors.stores.database import Session
from hydrotwin_connectors.stores.rollups import Buckets
from hydrotwin_schemas.errors import InputError, suggest
from hydrotwin_schemas.layout import Recipe

Wanted = tuple[SeriesKind, str]


def _recipe(layout: StoredLayout, kind: SeriesKind, name: str) -> Recipe | None:
    """By the plant file of that time. None for what the plant then did not have."""
    if (kind, name) in layout.places:
        return Recipe((name,), (1.0,))
    if kind == "estimate" and layout.model:
        with suppress(InputError):
            recipe = layout.model.recipe(name)
            if all((kind, column) in layout.places for column in recipe.columns):
                return recipe
    return None


def check_known(
    session: Session,
    layout_of: Callable[[int], StoredLayout],
    plant: str,
    likely: list[StoredLayout],
    wanted: list[Wanted],
) -> None:
    """Refuse a name that the plant has never had."""
    unknown = [key for key in wanted if not any(_recipe(layout, *key) for layout in likely)]
    if not unknown:
        return
    sql = "SELECT layout FROM runs WHERE plant = ? GROUP BY layout ORDER BY max(token) DESC"
    ids = [row[0] for row in session.execute(sql, plant)]
    for kind, name in unknown:
        if ids and not any(_recipe(layout_of(i), kind, name) for i in ids):
            latest = layout_of(ids[0])
            if kind == "estimate" and latest.model:
                latest.model.recipe(name)
            what = "estimate" if kind == "estimate" else "signal"
            hint = suggest(name, latest.names(kind))
            raise InputError(f"{plant} has no stored {what} '{name[:200]}'; {hint}")


class Mixer:
    """Turns one layout's columns into the series that were asked for."""

    def __init__(self, layout: StoredLayout, wanted: Sequence[Wanted]) -> None:
        self._recipes = [(kind, _recipe(layout, kind, name)) for kind, name in wanted]
        needed = {(kind, name) for kind, r in self._recipes if r for name in r.columns}
        slots = sorted(layout.places[key] for key in needed)
        self.selection = Selection(tuple(layout.columns[slot] for slot in slots))
        self._index = {(c.kind, c.name): i for i, c in enumerate(self.selection.columns)}

    def mix(self, rows: Buckets) -> Buckets:
        shape = len(rows.t), len(self._recipes)
        low, mean, high, std = (np.full(shape, np.nan) for _ in range(4))
        counts = np.zeros(shape, np.int64)
        for i, (kind, recipe) in enumerate(self._recipes):
            if recipe is None:
                continue
            used, weights = [self._index[kind, name] for name in recipe.columns], recipe.weights
            for mixed, stored in ((low, rows.low), (mean, rows.mean), (high, rows.high)):
                mixed[:, i] = (stored[:, used] * weights).sum(axis=1) + recipe.offset
            std[:, i] = (rows.std[:, used] * weights).sum(axis=1)
            counts[:, i] = rows.counts[:, used].min(axis=1)
        return Buckets(rows.t, rows.frames, rows.tracking, low, mean, high, std, counts)
