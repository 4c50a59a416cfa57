"""Tables and verdicts as HTML."""

import re
from collections import Counter
from collections.abc import Sequence
from html import escape
from numbers import Integral

from hydrotwin.reports.content import Cell, Column, Outcome, Table, Verdict
from hydrotwin.reports.units import figure, shown_unit

# Worst first. Each has a sign and a word, so that it reads without colour.
OUTCOMES: dict[Outcome, tuple[str, str]] = {
    "fail": ("✕", "Fail"),
    "warn": ("▲", "Caution"),
    "unknown": ("?", "Not checked"),
    "pass": ("✓", "Pass"),
    "info": ("•", "Note"),
}
_FIGURE = re.compile(r"–|[-−+±]?\d[\d.e+−-]*(\s[^\s\d]\S*)?")
_ROWS_IN_VIEW, _MOST_ROWS = 20, 2000
_SHORT_TEXT, _MANY_COLUMNS = 18, 8


def _badge(outcome: Outcome, text: str = "") -> str:
    sign, word = OUTCOMES[outcome]
    return f'<span class="badge {outcome}">{sign} {escape(text or word)}</span>'


def verdict_list(verdicts: Sequence[Verdict]) -> str:
    if not verdicts:
        return ""
    order = list(OUTCOMES)
    counts = Counter(verdict.outcome for verdict in verdicts)
    tally = "".join(
        _badge(outcome, f"{OUTCOMES[outcome][1]}: {counts[outcome]}")
        for outcome in order
        if counts[outcome] and outcome != "info" and len(verdicts) > 6
    )
    rows = "".join(
        f"<li>{_badge(verdict.outcome)}<div><b>{escape(verdict.title)}</b>"
        f"<p>{escape(verdict.detail)}</p></div></li>"
        for verdict in sorted(verdicts, key=lambda verdict: order.index(verdict.outcome))
    )
    return f'<p class="tally">{tally}</p><ul class="verdicts">{rows}</ul>'


def table_html(table: Table) -> str:
    """A long one is folded, except for its rows that fail or call for caution."""
    if not table.rows:
        return f"<p>{escape(table.empty)}</p>"
    columns = [Column(column) if isinstance(column, str) else column for column in table.columns]
    rows = table.rows[:_MOST_ROWS]
    looks = [_look(cells) for cells in zip(*rows, strict=True)]
    in_view = _ROWS_IN_VIEW if len(rows) > 1.5 * _ROWS_IN_VIEW else len(rows)
    folded = [i >= in_view and not any(map(_is_alarming, row)) for i, row in enumerate(rows)]
    head = "".join(
        f'<th class="{look}">{_heading(column)}</th>'
        for column, look in zip(columns, looks, strict=True)
    )
    body = "".join(
        ('<tr class="more">' if hidden else "<tr>")
        + "".join(
            f'<td class="{look}">{_cell(cell, column)}</td>'
            for cell, column, look in zip(row, columns, looks, strict=True)
        )
        + "</tr>"
        for row, hidden in zip(rows, folded, strict=True)
    )
    size = "dense" if len(columns) >= _MANY_COLUMNS else ""
    html = f'<table class="{size}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    if any(folded):
        html += f"<details><summary>{sum(folded)} more rows</summary></details>"
    if left_out := len(table.rows) - len(rows):
        html += f'<p class="note">The last {left_out} rows are not in this report.</p>'
    return html


def _look(cells: Sequence[Cell]) -> str:
    """Figures line up on the right, and short texts leave the wrapping to long ones."""
    texts = [cell for cell in cells if isinstance(cell, str | Verdict) and cell]
    if all(isinstance(text, str) and _FIGURE.fullmatch(text) for text in texts):
        return "number"
    short = all(isinstance(text, Verdict) or len(text) <= _SHORT_TEXT for text in texts)
    return "text short" if short else "text"


def _is_alarming(cell: Cell) -> bool:
    return isinstance(cell, Verdict) and cell.outcome in ("fail", "warn")


def _heading(column: Column) -> str:
    symbol = shown_unit(column.unit).symbol
    return escape(column.heading) + (f" <span>({escape(symbol)})</span>" if symbol else "")


def _cell(cell: Cell, column: Column) -> str:
    if cell is None:
        return "–"
    if isinstance(cell, Verdict):
        return _badge(cell.outcome, cell.title)
    if isinstance(cell, str):
        return escape(cell)
    counts = isinstance(cell, Integral) and shown_unit(column.unit).factor == 1
    return figure(float(cell), column.unit, column.decimals or 0 if counts else column.decimals)
