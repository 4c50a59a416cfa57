"""The address of a quantity: `element.quantity`, and on a pipe `@start`, `@end` or `@450m`."""

import re
from functools import lru_cache
from typing import NamedTuple

from hydrotwin_schemas.units import Dimension

_ADDRESS = re.compile(r"([\w-]+)\.(\w+)(?:@(.+))?")


class Address(NamedTuple):
    """An address that has been checked against a plant."""

    element: str
    quantity: str
    dimension: Dimension
    position: float | None = None
    """Metres from a pipe's start."""


@lru_cache(maxsize=4096)
def split_address(text: str) -> tuple[str, str, str | None]:
    match = _ADDRESS.fullmatch(text.strip())
    if match is None:
        raise ValueError(
            f"'{text[:80]}' is not an address: write element.quantity, "
            "such as surge_tank.level or penstock.head@450m"
        )
    return match[1], match[2], match[3]
