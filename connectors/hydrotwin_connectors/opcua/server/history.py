"""Raw history reads after OPC 10000-11, answered from the twin's store."""

import math
import struct
from datetime import datetime
from typing import Any, NamedTuple, Protocol

import numpy as np
from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

from hydrotwin_connectors.opcua.server.estimates import QUALITY
from hydrotwin_connectors.opcua.server.space import moment, status_code
from hydrotwin_connectors.stores.errors import StoreUnavailable
from hydrotwin_connectors.stores.history import History
from hydrotwin_schemas.errors import InputError

_PAGE = 2000
_TICK = 1e-6
_LAST_TIME = 2.0**33
_CALCULATED = 0x401
"""The info bits of a value that stands for several, here the mean of a roll-up."""


class ReadHistory(Protocol):
    def __call__(self, probes: list[str], *, start: float, end: float, points: int) -> History: ...


class Stored(NamedTuple):
    """One variable's past."""

    read: ReadHistory
    period: float
    address: str
    is_std: bool

    def answer(
        self, details: ua.ReadRawModifiedDetails, resume: bytes | None
    ) -> ua.HistoryReadResult:
        """Blocks. The continuation point is the time to go on from, so we keep nothing for it."""
        start, end = _seconds(details.StartTime), _seconds(details.EndTime)
        if [start, end, details.NumValuesPerNode or None].count(None) > 1:
            return refusal(StatusCodes.BadHistoryOperationInvalid)
        if start is None:
            start, end = end or 0.0, 0.0
        elif end is None:
            end = _LAST_TIME
        backwards = end < start
        if start != end:  # the end is left out
            end += _TICK if backwards else -_TICK
        if resume:
            start = struct.unpack("d", resume)[0] if len(resume) == 8 else math.nan
            if not 0 <= start <= _LAST_TIME:
                return refusal(StatusCodes.BadContinuationPointInvalid)
        try:
            return self._page(start, end, backwards, details.NumValuesPerNode or _PAGE)
        except StoreUnavailable:
            return refusal(StatusCodes.BadDataUnavailable)
        except InputError:  # nothing of it has been stored yet
            return refusal(StatusCodes.GoodNoData)

    def _page(self, start: float, end: float, backwards: bool, most: int) -> ua.HistoryReadResult:
        history, low, high = self._finest(min(start, end), max(start, end), backwards)
        inside = (history.t > low - _TICK / 2) & (history.t < high + _TICK / 2)
        rows = np.flatnonzero(inside)[:: -1 if backwards else 1]
        reached = history.t[rows[most - 1]] if len(rows) > most else low if backwards else high
        data: Any = ua.HistoryData([self._value(history, row) for row in rows[:most]])
        result = ua.HistoryReadResult(HistoryData=data)
        if abs(end - reached) > _TICK / 2:
            onward = reached + (-_TICK if backwards else _TICK)
            result.ContinuationPoint = ua.ByteString(struct.pack("d", onward))
        elif not len(rows):
            result.StatusCode = status_code(StatusCodes.GoodNoData)
        return result

    def _finest(self, low: float, high: float, backwards: bool) -> tuple[History, float, float]:
        """The store thins a long range: close in on its first data until it no longer does."""
        while True:
            history = self.read([self.address], start=low, end=high, points=_PAGE)
            if history.resolution is None or not len(history.t):
                return history, low, high
            reach = max(history.resolution, 0.9 * _PAGE * self.period)
            if backwards:
                last = min(high, history.t[-1] + history.resolution)
                narrower = max(low, last - reach), last
            else:
                first = max(low, history.t[0])
                narrower = first, min(high, first + reach)
            if not 0 <= narrower[1] - narrower[0] < high - low - self.period:
                return history, low, high
            low, high = narrower

    def _value(self, history: History, row: int) -> ua.DataValue:
        series = history.probes[self.address]
        value = float((series.std if self.is_std else series.mean)[row])
        stamp: Any = moment(history.t[row])
        if math.isnan(value):
            return ua.DataValue(None, status_code(StatusCodes.BadNoData), stamp, stamp)
        status = QUALITY["tracking" if history.tracking[row] == 1 else "uncertain"]
        status |= _CALCULATED if history.resolution else 0
        return ua.DataValue(ua.Variant(value), status_code(status), stamp, stamp)


def refusal(code: int) -> ua.HistoryReadResult:
    data: Any = ua.HistoryData()
    return ua.HistoryReadResult(status_code(code), HistoryData=data)


def _seconds(stamp: datetime | None) -> float | None:
    if stamp is None or stamp.year <= 1601:
        return None
    return min(max(stamp.timestamp(), 0.0), _LAST_TIME)
