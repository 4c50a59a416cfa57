"""Numbers in registers, and the requests that fetch them."""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hydrotwin_schemas.modbus_source import BIT_TABLES, Point, Table

_FORMATS = {
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "int64": ">q",
    "uint64": ">Q",
    "float32": ">f",
    "float64": ">d",
}


def decode(point: Point, words: Sequence[int]) -> float:
    """The reading, from the point's registers in the order in which they came."""
    if point.table in BIT_TABLES:
        return words[0] * point.scale + point.offset
    if point.order in ("CDAB", "DCBA"):
        words = words[::-1]
    data = struct.pack(f"{'<' if point.order in ('BADC', 'DCBA') else '>'}{len(words)}H", *words)
    if point.bit is None:
        raw: float = struct.unpack(_FORMATS[point.kind], data)[0]
    else:
        raw = int.from_bytes(data) >> point.bit & 1
    return raw * point.scale + point.offset


@dataclass(eq=False)
class Block:
    """One request, for the points of one table of one device."""

    points: dict[str, Point]
    """By signal, in rising address."""
    unanswered: int = 0
    """Times in a row that it has timed out."""
    rests_until: float = 0.0

    def __post_init__(self) -> None:
        first = next(iter(self.points.values()))
        self.table: Table = first.table
        self.start = first.start
        self.count = max(point.start + point.width for point in self.points.values()) - self.start

    def halves(self) -> list["Block"]:
        """Two smaller requests, or none if all its points are in the same place."""
        places = sorted({(point.start, point.width) for point in self.points.values()})
        if len(places) == 1:
            return []
        middle = places[len(places) // 2]
        return [
            Block({s: p for s, p in self.points.items() if ((p.start, p.width) < middle) == low})
            for low in (True, False)
        ]


def plan(points: Mapping[str, Point], max_registers: int, max_gap: int) -> list[Block]:
    """The fewest requests for one device's points. No value is split over two of them."""
    groups: list[dict[str, Point]] = []
    table, start, end = None, 0, 0
    for signal, point in sorted(points.items(), key=lambda item: (item[1].table, item[1].start)):
        most = max_registers * (16 if point.table in BIT_TABLES else 1)
        stop = point.start + point.width
        if point.table != table or point.start - end > max_gap or stop - start > most:
            groups.append({})
            table, start, end = point.table, point.start, stop
        groups[-1][signal] = point
        end = max(end, stop)
    return [Block(group) for group in groups]
