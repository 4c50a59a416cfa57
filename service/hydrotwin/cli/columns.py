"""Tables in plain text, never cut to the terminal's width: their cells get copied."""

from collections.abc import Sequence


def print_columns(rows: Sequence[Sequence[str]]) -> None:
    # What a device sends must not steer the terminal.
    cells = [["".join(c if c.isprintable() else "?" for c in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
