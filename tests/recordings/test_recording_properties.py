"""Seeded properties: any mix of habits reads back, and any damage is read or clearly refused."""

import csv
import gzip
import io
from contextlib import suppress
from datetime import UTC, datetime
from itertools import accumulate, pairwise

from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from hydrotwin import InputError
from tests.support.paths import RECORDINGS
from tests.support.recordings import table, times, unix

SEEDED = settings(
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.generate],  # shrinking a file takes minutes
    report_multiple_bugs=False,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)
START = unix("2026-07-23T23:58:00")
CLOCKS = [
    lambda t: [f"{t:.0f}"],
    lambda t: [f"{t * 1000:.0f}"],
    *(
        lambda t, spelling=spelling: datetime.fromtimestamp(t, UTC).strftime(spelling).split("|")
        for spelling in (
            "%Y-%m-%dT%H:%M:%S%z",
            "%d.%m.%Y|%H:%M:%S",
            "%m/%d/%Y %I:%M:%S %p",
            "%d-%b-%y %H:%M:%S.%f",
            "%B %d, %Y|%I:%M:%S %p",
        )
    ),
]
READING = st.one_of(
    st.integers(-(10**7), 10**7).map(lambda n: n / 100), st.sampled_from([None, "bad"])
)


@st.composite
def saved_recordings(draw):
    """Rows, and the bytes that somebody's program would save them as."""

    def pick(*choices):
        return draw(st.sampled_from(choices))

    steps = draw(st.lists(st.integers(1, 200), min_size=1, max_size=12))
    rows = [[START, 1250.25, 13.5]]
    rows += [[START + t, draw(READING), draw(READING)] for t in accumulate(steps)]
    clock, case = pick(*CLOCKS), pick(str.lower, str.upper, str.title)
    digits, marks = pick(".2f", ",.2f", ".9e"), pick({}, str.maketrans(".,", ",."))
    words = {None: pick("", "NaN", "null"), "bad": pick("Bad", "I/O Timeout", "#VALUE!")}

    def cell(value):
        return words[value] if value in words else format(value, digits).translate(marks)

    header = ["date", "time"][-len(clock(START)) :]
    if pick("wide", "long") == "wide":
        header += ["level", "flow", "remark"]
        body = [[*clock(t), cell(level), cell(flow), "5 °C"] for t, level, flow in rows]
    else:
        header += ["tag", "value"]
        body = [[*clock(row[0]), case(tag), cell(row[i])] for row in rows for i, tag in TAGS]
    order = draw(st.permutations(range(len(header))))
    lines = [[case(word) for word in header], *draw(st.permutations(body))]
    lines = [[line[i] for i in order] for line in lines]
    lines.insert(draw(st.integers(0, len(lines))), pick([], [""] * len(header)))
    title = pick([], [["Kraftwerk Süd, trend export"], ["Printed", "2026-07-24 08:00"]])
    csv.writer(
        text := io.StringIO(),
        delimiter=pick(",", ";", "\t"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        lineterminator=pick("\n", "\r\n"),
    ).writerows(title + lines)
    data = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    return rows, pick(bytes, gzip.compress)(data)


TAGS = [(1, "level"), (2, "flow")]


@SEEDED
@given(saved=saved_recordings())
def test_any_mix_of_habits_reads_back(read, saved):
    rows, data = saved
    assert table(read(data)) == rows


SAMPLES = [
    (RECORDINGS / "healthy_wincc.csv").read_bytes()[:700].replace(b"lake_level", b"level"),
    b"Date;Time;level;flow\n24.03.2026;13:59:00;1,5;2\n24.03.2026;13:59:01;1,5;Bad\n",
    b"time,level [m],flow,Quality\n0,1.5,2,192\n0.1,1.5,2,0\n0.2,1.6,2,192\n",
]
DAMAGE = st.tuples(
    st.floats(0, 1),
    st.integers(0, 12),
    st.one_of(
        st.binary(max_size=3), st.text('0123456789.,;:"-e\n\t /', max_size=6).map(str.encode)
    ),
)


@SEEDED
@given(data=st.sampled_from(SAMPLES), damage=st.lists(DAMAGE, min_size=1, max_size=4))
def test_damage_gives_rising_frames_or_an_input_error(read, data, damage):
    for where, lost, gained in damage:
        at = int(where * len(data))
        data = data[:at] + gained + data[at + lost :]
    with suppress(InputError):
        recording = read(data)
        assert len(times(recording)) == len(recording)
        assert all(a < b for a, b in pairwise(times(recording)))
