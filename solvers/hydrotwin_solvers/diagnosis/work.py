"""Computations that can pause, so that no frame takes long."""

from collections.abc import Callable, Generator, Iterator
from typing import TypeVar

import numpy as np

from hydrotwin_solvers.assimilation.kernel.records import Matrix

T = TypeVar("T")
Work = Generator[float, None, T]
"""It yields about how many seconds its last piece has taken, as counted from its size, since the
twin knows no clock."""

LONGEST_PIECE = 3e-3
# Seconds for each number that is converted, and for each term of a matrix product.
_CONVERSION_COST, PRODUCT_COST = 1e-8, 1e-10


def finish(work: Work[T]) -> T:
    """Do it without a pause."""
    while True:
        try:
            next(work)
        except StopIteration as done:
            result: T = done.value
            return result


def pieces(first: int, last: int, cost: float) -> Iterator[tuple[slice, float]]:
    """Cut a range of items that each cost so much. Gives each piece and its cost."""
    count = max(int(LONGEST_PIECE / (cost + 1e-12)), 1)
    for start in range(first, last, count):
        stop = min(start + count, last)
        yield slice(start, stop), (stop - start) * cost


def each(convert: Callable[[Matrix], Matrix], series: list[Matrix]) -> Work[Matrix]:
    converted = np.empty(0)
    for k, one in enumerate(series):
        result = convert(one)
        converted = converted if k else np.empty((len(series), *result.shape))
        converted[k] = result
        yield 3e-5 + one.size * _CONVERSION_COST
    return converted
