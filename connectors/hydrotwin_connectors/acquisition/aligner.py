"""Samples from several sources become frames at whole multiples of the period."""

import math
from collections.abc import Sequence

import numpy as np

from hydrotwin_connectors.acquisition.inlet import Inlet
from hydrotwin_schemas.frame import Frame

MOST_BACKLOG = 30.0
"""Seconds of frames that are made up for after a hold-up. Older ones are skipped."""


class Aligner:
    """Reads no clock: it is told the time."""

    def __init__(
        self,
        signals: Sequence[str],
        inlets: Sequence[Inlet],
        period: float,
        wait: float,
        now: float,
    ) -> None:
        self._columns = {signal: column for column, signal in enumerate(signals)}
        self._inlets, self._period, self._wait = inlets, period, wait
        self._next = math.floor(now / period) + 1
        self._awaited = inlets
        self.frames = 0
        self.skipped = 0

    @property
    def due(self) -> float:
        """The time of the next frame."""
        return round(self._next * self._period, 6)

    def release(self, now: float) -> Frame | None:
        """The next frame, once every source has had its say or its time."""
        if now - self.due > MOST_BACKLOG + self._period + self._wait:
            present = math.floor((now - self._wait) / self._period)
            self.skipped += present - self._next
            self._next, self._awaited = present, self._inlets
        t = self.due
        if now < t:
            return None
        self._awaited = [
            inlet
            for inlet in self._awaited
            if now < t + self._wait + inlet.transit and not inlet.settled(t)
        ]
        if self._awaited:
            return None
        self._awaited = self._inlets
        self._next += 1
        self.frames += 1
        return self._frame(t)

    def _frame(self, t: float) -> Frame:
        values, quality = [math.nan] * len(self._columns), bytearray(len(self._columns))
        for inlet in self._inlets:
            inlet.released, vouched = t, inlet.vouched >= t
            for signal, tag in inlet.tags.items():
                column = self._columns[signal]
                values[column], quality[column] = tag.track.at(t, self._period, vouched)
        return Frame(t, np.array(values, float), np.array(quality, np.uint8))
