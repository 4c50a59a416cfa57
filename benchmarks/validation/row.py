"""One line of the validation table."""

from pathlib import Path
from typing import NamedTuple

MEASURED = Path(__file__).resolve().parents[3] / "shared" / "measured"


class MissingRecord(Exception):
    """Other people's measurements are not kept in this repository."""


class Row(NamedTuple):
    case: str
    reference: float
    result: float
    unit: str
    tolerance: float | None
    """As a share of `scale`. None shows a figure that nothing is claimed for."""
    source: str
    scale: float | None = None
    """What the error is a share of, where that is not the reference."""

    @property
    def error(self) -> float:
        return (self.result - self.reference) / abs(self.scale or self.reference or 1.0)

    @property
    def holds(self) -> bool:
        return self.tolerance is None or abs(self.error) <= self.tolerance


def measured(name: str) -> Path:
    if not (MEASURED / name).exists():
        raise MissingRecord(f"the measured record {name} is not beside this checkout")
    return MEASURED / name
