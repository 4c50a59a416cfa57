"""A report as one HTML file."""

import hashlib
import time
from collections.abc import Iterable, Mapping
from html import escape
from importlib import metadata
from pathlib import Path

from hydrotwin.reports.content import Bars, Item, Report, Table
from hydrotwin.reports.plots import draw_bars, draw_plot
from hydrotwin.reports.tables import table_html, verdict_list
from hydrotwin.reports.units import moment
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.text import read_text

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_MOST_LISTED_BYTES = 100_000


def render(report: Report) -> str:
    parts = [("Verdicts", verdict_list(report.verdicts))]
    parts += [(section.title, "".join(map(_item, section.items))) for section in report.sections]
    parts += [("Assumptions", _list(report.assumptions)), ("Inputs", _inputs(report.inputs))]
    parts = [(escape(title), body) for title, body in parts if body]
    links = "".join(f'<a href="#s{i}">{title}</a>' for i, (title, _) in enumerate(parts))
    sections = "\n".join(
        f'<section id="s{i}"><h2>{title}</h2>{body}</section>'
        for i, (title, body) in enumerate(parts)
    )
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
<title>{escape(report.title)}</title>
<style>{Path(__file__).with_name("report.css").read_text(encoding="utf-8")}</style></head>
<body><header><h1>{escape(report.title)}</h1><p>{escape(report.subtitle)}</p>
<nav>{links}</nav></header>
{sections}
<footer>Written by {_product()} on {moment(time.time())}. The results come from a model. They are
advice, and replace neither the plant's protection nor an engineer's review.</footer>
</body></html>
"""


def _product() -> str:
    try:
        return f"hydrotwin {metadata.version('hydrotwin')}"
    except metadata.PackageNotFoundError:
        return "hydrotwin"


def _item(item: Item) -> str:
    if isinstance(item, str):
        return f"<p>{escape(item)}</p>"
    if isinstance(item, Table):
        look, body = "table", table_html(item)
    elif isinstance(item, Bars):
        look, body = "wide", draw_bars(item)
    else:
        look, body = "wide" if item.wide else "narrow", draw_plot(item)
    caption = f"<figcaption>{escape(item.title)}</figcaption>" if item.title else ""
    note = f'<p class="note">{escape(item.note)}</p>' if item.note else ""
    return f'<figure class="{look}">{caption}{body}{note}</figure>\n'


def _list(sentences: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences)
    return items and f"<ul>{items}</ul>"


def _inputs(inputs: Mapping[str, str | Path]) -> str:
    rows = "".join(
        f"<dt>{escape(name)}</dt><dd>{_file(given) if isinstance(given, Path) else escape(given)}"
        "</dd>"
        for name, given in inputs.items()
    )
    return rows and f"<dl>{rows}</dl>"


def _file(path: Path) -> str:
    """Enough to tell later which file it was. Its folder is nobody else's business."""
    name = escape(path.name)
    try:
        if not path.is_file():
            return name
        size = path.stat().st_size
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        listed = path.suffix.lower() in (".yaml", ".yml") and size <= _MOST_LISTED_BYTES
        text = escape(read_text(path)) if listed else ""
    except (OSError, InputError):
        return name
    listing = text and f"<details><summary>Its text</summary><pre>{text}</pre></details>"
    return f'{name} <span class="note">{size} bytes, SHA-256 {digest[:16]}…</span>{listing}'
