"""Look-up in tables. Each is stored as its row count, then its columns one after the other."""

from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.jit import inlined


@inlined
def clamp(value: float, lowest: float, highest: float) -> float:
    return lowest if value < lowest else highest if value > highest else value


@inlined
def cell(tables: Vector, table: int, row: int, column: int) -> float:
    return float(tables[table + 1 + column * int(tables[table]) + row])


@inlined
def find_row(tables: Vector, table: int, column: int, value: float) -> int:
    """The row that starts the interval holding `value`, or else the nearest interval."""
    row, last = 0, int(tables[table]) - 2
    while row < last and value > cell(tables, table, row + 1, column):
        row += 1
    return row


@inlined
def locate(tables: Vector, table: int, value: float) -> tuple[int, float]:
    """The row before `value` in the first column, and the share of the way to the next."""
    if tables[table] < 2:
        return 0, 0.0
    row = find_row(tables, table, 0, value)
    left, right = cell(tables, table, row, 0), cell(tables, table, row + 1, 0)
    return row, clamp((value - left) / (right - left), 0.0, 1.0)


@inlined
def interpolate(tables: Vector, table: int, value: float) -> float:
    """The second column over the first, held beyond the ends."""
    row, share = locate(tables, table, value)
    before = cell(tables, table, row, 1)
    return before + share * (cell(tables, table, row + 1, 1) - before)
