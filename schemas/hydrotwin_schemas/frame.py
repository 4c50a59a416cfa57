"""What goes into the twin: samples from sources, and the frames that they are aligned into."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Quality(IntEnum):
    """Stored with every reading, so the numbers never change."""

    MISSING = 0
    """Nothing arrived for this frame."""
    GOOD = 1
    """A fresh reading."""
    HELD = 2
    """Nothing new, but a live link vouches that the last reading still stands."""
    BAD = 3
    """The source marked the reading as invalid."""


class Sample(NamedTuple):
    signal: str
    t: float
    """Unix seconds."""
    value: float
    """As read: in the signal's own unit, before the plant file's scale and offset."""
    quality: Quality = Quality.GOOD


class Frame(NamedTuple):
    """All signals at one time, in the order of the plant file."""

    t: float
    """Unix seconds, or seconds from the start of a recording that has no dates."""
    values: NDArray[np.float64]
    """As read, like a sample's value. NaN where the quality is MISSING or BAD."""
    quality: NDArray[np.uint8]

    @classmethod
    def of(cls, t: float, values: NDArray[np.float64]) -> "Frame":
        """A frame in which every number is a fresh reading."""
        return cls(t, values, np.isfinite(values).astype(np.uint8))
