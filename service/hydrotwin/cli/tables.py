"""A report's table, in the terminal."""

from hydrotwin.reports.content import Cell, Column, Table, Verdict
from hydrotwin.reports.units import quantity


def print_table(table: Table) -> None:
    columns = [Column(c) if isinstance(c, str) else c for c in table.columns]
    rows = [[_text(*pair) for pair in zip(row, columns, strict=True)] for row in table.rows]
    rows.insert(0, [column.heading for column in columns])
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    numeric = [
        any(isinstance(row[i], int | float) for row in table.rows) for i in range(len(columns))
    ]
    if table.title:
        print(table.title)
    for row in rows:
        cells = zip(row, widths, numeric, strict=True)
        print(" ", "  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in cells).rstrip())
    print()


def _text(cell: Cell, column: Column) -> str:
    if isinstance(cell, float):
        return quantity(cell, column.unit, column.decimals)
    return cell.title if isinstance(cell, Verdict) else "–" if cell is None else str(cell)
