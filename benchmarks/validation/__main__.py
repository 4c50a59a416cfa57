"""Rewrite the table in docs/validation.md. Exits with 1 if a row misses its tolerance."""

import sys
from pathlib import Path

from benchmarks.validation import topics
from benchmarks.validation.row import MissingRecord, Row

PAGE = Path(__file__).resolve().parents[2] / "docs" / "validation.md"
MARK = "<!-- Everything below is generated. -->\n"


def figure(value: float, unit: str) -> str:
    return f"{float(f'{value:.5g}'):g} {unit}".strip()


def line(row: Row) -> str:
    relative = row.scale or row.reference
    error = f"{round(100 * row.error, 3) + 0.0:+.3g}%" if relative else f"{row.error:+.2g}"
    allowed = "–" if row.tolerance is None else f"{100 * row.tolerance:.3g}%"
    if not relative and row.tolerance is not None:
        allowed = f"{row.tolerance:g}"
    cells = [row.case, figure(row.reference, row.unit), figure(row.result, row.unit), error]
    return (
        "| "
        + " | ".join([*cells, allowed + ("" if row.holds else " **missed**"), row.source])
        + " |"
    )


def main() -> int:
    table = ["| Case | Reference | Result | Error | Allowed | Reference from |", "|---" * 6 + "|"]
    held = True
    for topic in topics():
        try:
            rows = list(topic.rows())
        except MissingRecord as reason:
            sys.exit(f"The page is left as it is: {reason}.")
        table += [
            f"| **{topic.__doc__.splitlines()[0].rstrip('.')}** | | | | | |",
            *map(line, rows),
        ]
        held &= all(row.holds for row in rows)
    print(*table, sep="\n")
    PAGE.write_text(PAGE.read_text().split(MARK)[0] + MARK + "\n" + "\n".join(table) + "\n")
    return 0 if held else 1


sys.exit(main())
