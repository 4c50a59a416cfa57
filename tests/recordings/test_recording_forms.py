"""A file as people really save it gives the same frames as a clean one."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import date, datetime, time

import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet

from hydrotwin import InputError, load_plant
from hydrotwin_schemas.frame import Quality
from tests.support.paths import ALPINE
from tests.support.recordings import table, unix

CLEAN = "time,level,flow\n0,1250.5,13.9\n0.5,1250.25,-0.125\n"
ROWS = [[0, 1250.5, 13.9], [0.5, 1250.25, -0.125]]

TEXTS = {
    "clean": CLEAN,
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "zeros left by a crash": CLEAN + "\0" * 500,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned with spaces": CLEAN.replace(",", "    "),
    "semicolons and points": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": 'time,level,flow\n0,"1250,5","13,9"\n"0,5","1250,25","-0,125"\n',
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "grouped thousands": "time;level;flow\n0;1.250,5;13,9\n0,5;1 250,25;−0,125\n",
    "swiss thousands": "time;level;flow\n0;1'250.5;1.39E+01\n0.5;1’250.25;0.125-\n",
    "points in the time only": "time;level;flow\n0;1250,5;13,9\n0.5;1250,25;-0,125\n",
    "title": "Export of 4 March 2026, 10:00\nPlant:,Alpine\n\n" + CLEAN,
    "title that lists the tags": "Tags:,level,flow\n" + CLEAN,
    "title with settings": "Name,Value,Unit\nRate,2,Hz\n" + CLEAN,
    "unit row": CLEAN.replace("flow\n", "flow\ns,m,m3/s\n,Upper lake,Penstock 1\n"),
    "time named below": CLEAN.replace("time,level,flow", ",level,flow\nTime,m,m3/s"),
    "blank rows": "\n,,\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "footer": CLEAN + "Average,1250.4,6.9\n,2500.75,13.8\nExported 2026-03-04\n",
    "header again": CLEAN.replace("0.5,1250.25", "time,level,flow\n0.5,1250.25"),
    "letter case": CLEAN.replace("time,level,flow", " TIME , Level ,FLOW"),
    "units in headings": CLEAN.replace("time,level,flow", "Time (s),level [m],flow in m3/s"),
    "historian paths": CLEAN.replace("level,flow", r"\\PI\level,Plant/Unit 1/flow.Value"),
    "commented header": "# " + CLEAN,
    "newest first": "time,level,flow\n0.5,1250.25,-0.125\n0,1250.5,13.9\n",
    "a row twice": CLEAN + "0,1250.5,13.9\n",
    "other columns": ",flow,T_oil,note,level,t\n0,13.9,40,,1250.5,0\n1,-0.125,41,x,1250.25,0.5\n",
    "note of two lines": 'time,level,flow,note\n0,1250.5,13.9,"a,\nb"\n0.5,1250.25,-0.125,\n',
    "milliseconds": "time_ms,level,flow\n0,1250.5,13.9\n500,1250.25,-0.125\n",
    "milliseconds below": "time,level,flow\nms,m,m3/s\n0,1250.5,13.9\n500,1250.25,-0.125\n",
    "long": "time,tag,value\n0,level,1250.5\n0,flow,13.9\n0.5,level,1250.25\n0.5,flow,-0.125\n",
    "long, tag by tag, among others": "Tag Name,Timestamp,Value\n"
    + "".join(f"oil,{t},40.5\n" for t in range(1200))
    + "FLOW,0,13.9\nFLOW,0.5,-0.125\nlevel,0,1250.5\nlevel,0.5,1250.25\n",
    "long, with jitter": "t,what,x\n0,level,1250.5\n0.004,flow,13.9\n.5,flow,-.125\n"
    "0.503,level,1250.25\n",
    "one reading a row": "time,level,flow\n0,1250.5,\n0,,13.9\n0.5,1250.25,\n0.5,,-0.125\n",
    "a time for each tag": "level Time;level ValueY;flow Time;flow ValueY\n"
    "0;1250,5;0;13,9\n0,5;1250,25;0,5;-0,125\n",
}


@pytest.mark.parametrize("form", TEXTS)
def test_text_forms(read, form):
    assert table(read(TEXTS[form])) == ROWS


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(("Höhe", e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")),
        ("уровень", "cp1251"),
        ("wysokość", "cp1250"),
        ("水位", "gbk"),
    ],
)
def test_encodings(read, name, encoding):
    assert table(read(CLEAN.replace("level", name).encode(encoding), [name, "flow"])) == ROWS


def zipped(data):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/log.csv", data)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_packed_files_are_known_by_their_content(read, pack):
    assert table(read(pack(CLEAN.encode("utf-16")))) == ROWS


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def test_workbook_with_a_cover_sheet_dates_and_errors(read):
    rows = [
        ["Trend export"],
        [],
        [None, "Date", "Time", "Level", "Flow"],
        [None, date(2026, 3, 4), time(23, 59, 59, 500000), 1250.125, "I/O Timeout"],
        [None, datetime(2026, 3, 5), time(0), 1250, "13,9"],
    ]
    start = unix("2026-03-04T23:59:59.5")
    content = workbook(About=[["Tags", "level", "flow"]], Data=rows)
    assert table(read(content)) == [[start, 1250.125, "bad"], [start + 0.5, 1250, 13.9]]


def test_two_sheets_of_readings_need_a_choice(read):
    header = ["time", "level", "flow"]
    content = workbook(March=[header, [0, 1, 2]], April=[header, *ROWS])
    with pytest.raises(InputError, match=r"'March', 'April'.*--sheet"):
        read(content)
    assert table(read(content, sheet="april")) == ROWS


def as_parquet(**columns):
    parquet.write_table(pa.table(columns), saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Oslo"])
def test_parquet_with_time_stamps_and_nulls(read, zone):
    start = unix("2026-03-04T09:59:00")
    stamps = pa.array([int(start) * 10**9 + n for n in (0, 5 * 10**8)], pa.timestamp("ns", zone))
    content = as_parquet(level=[1250.5, None], flow=[14, 15], __index_level_0__=stamps)
    assert table(read(content)) == [[start, 1250.5, 14], [start + 0.5, None, 15]]


def test_long_parquet_with_durations(read):
    content = as_parquet(
        time=pa.array([0, 0, 500, 500], pa.duration("ms")),
        tag=pa.array(["level", "flow"] * 2).dictionary_encode(),
        value=[1250.5, 13.9, 1250.25, -0.125],
    )
    assert table(read(content)) == ROWS


def test_texts_are_bad_readings_and_blanks_are_missing(read):
    recording = read("t,level,flow\n0,Bad,I/O Timeout\n1,,NaN\n2,#DIV/0!,inf\n3,TRUE,off\n4,1\n")
    expected = [[0, "bad", "bad"], [1, None, None], [2, "bad", "bad"], [3, 1, 0], [4, 1, None]]
    assert table(recording) == expected
    assert "'I/O Timeout' (1×)" in recording.notes[0]


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("Quality", "192", "0"),
        ("Quality", "Good", "Uncertain"),
        ("StatusCode", "0", "0x80340000"),
        ("Status", "", "Comm Fail"),
        ("Validity", "1", "0"),
    ],
)
def test_quality_columns(read, heading, good, bad):
    long = f"time,tag,value,{heading}\n0,level,1,{bad}\n1,level,2,{good}\n"
    wide = f"time,level,level {heading}\n0,1,{bad}\n1,2,{good}\n"
    assert table(read(long, ["level"])) == table(read(wide, ["level"])) == [[0, "bad"], [1, 2]]


def test_held_readings_stay_held(read):
    recording = read("time,level,level:quality,flow\n0,1,Good,2\n1,1,Good (held),3\n2,,,4\n")
    assert table(recording) == [[0, 1, 2], [1, 1, 3], [2, None, 4]]
    assert [frame.quality[0] for frame in recording] == [
        Quality.GOOD,
        Quality.HELD,
        Quality.MISSING,
    ]


def test_stated_units_are_converted_to_the_signals(read):
    text = "time,u1_pressure [kPa],penstock_flow,u2_pressure\n,,l/s,\n0,4750,13900,4.76 MPa\n"
    recording = read(text, load_plant(ALPINE))
    assert table(recording)[0][-3:] == pytest.approx([13.9, 47.5, 47.6])
    assert "u1_pressure is converted from kPa to bar." in recording.notes


def test_other_names_are_mapped_and_absent_signals_are_reported(read):
    recording = read("t,LT-101,flw\n0,1,2\n", columns={"level": "LT-101"})
    assert table(recording) == [[0, 1, None]]
    assert recording.missing == ["flow"]
    assert "--column 'flow=flw'" in recording.notes[0]


def test_a_last_row_that_is_cut_short_is_left_out(read):
    recording = read(CLEAN + "1,12")
    assert table(recording) == ROWS
    assert "line 4" in recording.notes[0]
