import re
from html.parser import HTMLParser

import numpy as np
import pytest

from hydrotwin.reports.content import (
    TIME,
    Axis,
    Bars,
    Column,
    Line,
    Mark,
    Plot,
    Report,
    Section,
    Table,
    Verdict,
)
from hydrotwin.reports.folder import result_files
from hydrotwin.reports.scales import Scale
from hydrotwin.reports.thinning import thin_band, thin_line
from hydrotwin.reports.units import quantity
from hydrotwin.reports.writer import render
from hydrotwin_schemas.address import Address
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.units import Dimension

MARKUP = '"><img src=x>&amp;'


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def showing(*items):
    return render(Report("Title", sections=[Section("Results", items)]))


def test_every_text_stays_text_and_nothing_is_fetched(tmp_path):
    def report(text):
        plant = tmp_path / "plant.yaml"
        plant.write_text(f"name: {text}")
        axis, mark, verdict = Axis(text, text), Mark(text, 0.5), Verdict("fail", text, text)
        items = [
            text,
            Plot(text, axis, axis, [Line(text, [0, 1], [0, 1])], [mark], [mark], text),
            Bars(text, axis, {text: 1.0}, mark, text),
            Table(text, [text, Column(text, text)], [[text, verdict]], text),
            Table(text, [], [], empty=text),
        ]
        inputs = {text: text, "Plant": plant}
        return Parsed(render(Report(text, text, [verdict], [Section(text, items)], [text], inputs)))

    marked = report(MARKUP)
    assert marked.tags == report("plain").tags
    assert MARKUP in marked.texts
    assert "script" not in marked.tags
    assert all(link.startswith(("#", "data:")) for link in marked.links)


def test_the_worst_verdict_comes_first_then_results_assumptions_and_inputs():
    verdicts = [Verdict("pass", "Speed"), Verdict("warn", "Surge"), Verdict("fail", "Pressure")]
    report = Report("T", "", verdicts, [Section("S", ["Result"])], ["Assumed"], {"Plant": "Given"})
    order = ["Pressure", "Surge", "Speed", "Result", "Assumed", "Given"]
    assert [text for text in Parsed(render(report)).texts if text in order] == order


def test_thinning_keeps_single_sample_peaks_and_gaps():
    t = np.arange(1_000_000) * 0.01
    y = np.random.default_rng(0).normal(size=t.size)
    y[123_457], y[765_431], y[400_000:450_000] = 50, -40, np.nan
    at, kept = thin_line(t, y, 800)
    assert len(at) <= 1602
    assert (at[np.nanargmax(kept)], np.nanmax(kept), np.nanmin(kept)) == (t[123_457], 50, -40)
    assert np.isnan(kept[(at > 4001) & (at < 4499)]).all()
    at, low, high = thin_band(t, y - 1, y + 1, 400)
    assert (at[0], at[-1], np.nanmin(low), np.nanmax(high)) == (0, t[-1], -41, 51)
    assert len(showing(Plot("Long", TIME, Axis("y"), [Line("y", t, y, "line", y - 1, y)]))) < 80_000


def test_a_curve_that_doubles_back_keeps_its_extremes_both_ways():
    angle = np.linspace(0, 40, 100_000)
    x, y = angle * np.cos(angle), angle * np.sin(angle)
    at, kept = thin_line(x, y, 200)
    assert (at.min(), at.max(), kept.min(), kept.max()) == (x.min(), x.max(), y.min(), y.max())


@pytest.mark.parametrize(
    "y",
    [
        [],
        [3.0],
        [0, 0],
        [1e3, 1e3 + 1e-12],
        [np.nan, np.nan],
        [1, np.inf],
        [1e-200, 1e200],
        [-1, 0],
    ],
)
@pytest.mark.parametrize("log", [False, True])
def test_odd_series_draw_without_a_broken_number(y, log):
    axis = Axis("y", log=log)
    lines = [Line("y", range(len(y)), y, style, y, y) for style in ("steps", "points", "measured")]
    bars = Bars("B", axis, {str(i): value for i, value in enumerate(y)})
    html = showing(Plot("P", TIME, axis, lines, [Mark("Limit", np.nan)]), bars)
    assert not re.search(r'="[^"]*(nan|inf)\b', html)


def test_a_far_limit_is_named_rather_than_flattening_the_curve():
    line = Line("p", [0, 1], [50e5, 51e5])
    limits = [Mark("Design", 52e5), Mark("Vapour", -1e5)]
    texts = Parsed(showing(Plot("P", TIME, Axis("p", Dimension.PRESSURE), [line], limits))).texts
    assert {"Design 52.00 bar", "Vapour −1.000 bar, off the scale", "p (bar)"} <= set(texts)


def test_a_long_table_is_folded_but_never_a_row_that_fails():
    rows = [[i, Verdict("fail" if i == 77 else "pass", "Limit")] for i in range(100)]
    html = showing(Table("Checks", ["Case", "Result"], rows))
    assert re.findall(r'<tr><td class="number">(\d+)', html) == [*map(str, range(20)), "77"]
    assert "79 more rows" in html


def test_ticks_stand_where_their_values_are():
    scale = Scale(Axis("Power", Dimension.POWER), 0, 50e6, 100, 600)
    assert scale.ticks(64) == [(100 + 100 * i, str(10 * i)) for i in range(6)]
    clock = Scale(Axis("Time", origin=1_700_000_000), 0, 600, 0, 600)
    assert clock.ticks(64)[0] == (40, "22:14")


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (4.831e6, Dimension.PRESSURE, "48.31 bar"),
        (120e6, Address("penstock", "stress", Dimension.PRESSURE), "120.0 MPa"),
        (np.pi * 50 / 3, Dimension.ROTATION, "500.0 rpm"),
        (1255.04, Dimension.LENGTH, "1255.0 m"),
        (-12.0, Dimension.FLOW, "−12.00 m³/s"),
        (-1.5e-26, Dimension.FLOW, "0 m³/s"),
        (0.0125, Dimension.FLOW, "0.0125 m³/s"),
        (np.nan, Dimension.FLOW, "–"),
    ],
)
def test_quantities_are_in_engineering_units(value, unit, text):
    assert quantity(value, unit) == text


def test_a_report_that_cannot_be_written_says_why_and_leaves_nothing(tmp_path):
    (tmp_path / "report.html").mkdir()
    with (
        pytest.raises(InputError, match="cannot be written: Is a directory"),
        result_files(tmp_path, ["report.html"]) as files,
    ):
        files["report.html"].write(render(Report("T")))
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
