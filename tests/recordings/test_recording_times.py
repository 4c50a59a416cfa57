from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from hydrotwin import InputError
from tests.support.recordings import table, times, unix

START = unix("2026-03-24T13:59:00")


def log(*stamps, heading="time"):
    return f"{heading};level\n" + "".join(f"{stamp};{i}\n" for i, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    "spelling",
    [
        "2026-03-24T13:59:0{}",
        "2026-03-24 13:59:0{}.000000000Z",
        "2026-03-24T14:59:0{}+01:00",
        "2026-03-24 08:29:0{} -0530",
        "2026-03-24 14:59:0{} CET",
        "2026/3/24 13:59:0{},000",
        "24.03.2026 13:59:0{}",
        "24.3.2026 13.59.0{}",
        "24/03/26 13:59:0{}:000",
        "3/24/2026 1:59:0{} PM",
        "3/24/2026, 1:59:0{}\u202fp.m.",
        "24-MAR-26 13:59:0{}",
        "Tue Mar 24 13:59:0{} 2026",
        "Tuesday, March 24th, 2026 at 1:59:0{} pm",
        "24. März 2026 13:59:0{} Uhr",
        "mar. 24 mars 2026 13:59:0{}",
        "13:59:0{} 24/03/2026",
        "2026年3月24日 13:59:0{}",
        "20260324T13590{}Z",
        "2026032413590{}",
        "2026-03-24_13-59-0{}",
        "177436074{}",
        "177436074{}000",
        "177436074{}000000000",
    ],
)
def test_spelled_times(read, spelling):
    recording = read(log(spelling.format(0), spelling.format(1)))
    assert times(recording) == [START, START + 1]
    assert recording.dated


@pytest.mark.parametrize("step", [0.1, 1, 60, 600])
def test_excel_serial_dates(read, step):
    expected = [START + i * step for i in range(5)]
    assert times(read(log(*(f"{t / 86400 + 25569:.10f}" for t in expected)))) == expected


def test_seconds_of_the_size_of_a_serial_date_stay_seconds(read):
    recording = read(log(46085.0, 46085.1, 46085.2))
    assert times(recording) == [46085.0, 46085.1, 46085.2]
    assert not recording.dated


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Date;Time", "24.03.2026;13:59:0{}"),
        ("Tid;Dato", "13.59.0{};24.03.2026"),
        ("Date;Time", "2026-03-24 00:00:00;1899-12-30 13:59:0{}"),
        ("Date;Time", "46105;13:59:0{}"),
        ("Date;Time;Millitm", "03/24/2026;13:59:00;{}000"),
        ("Local time;Time UTC", "2026-03-24 14:59:0{0};2026-03-24 13:59:0{0}"),
        ("Elapsed;Stamp", "{0};2026-03-24 13:59:0{0}"),
        ("Stamp;Epoch", "2026-03-24 13:59;177436074{}"),
    ],
)
def test_time_in_several_columns(read, heading, row):
    assert times(read(log(row.format(0), row.format(1), heading=heading))) == [START, START + 1]


def test_a_serial_date_beside_a_fraction_of_the_day(read):
    recording = read(log("46105;0.5", "46105;0.75", heading="Date;Time"))
    assert times(recording) == [unix("2026-03-24T12:00"), unix("2026-03-24T18:00")]


def test_times_of_day_run_on_through_midnight(read):
    assert times(read(log("23:59:59", "00:00:00", "00:00:01"))) == [86399, 86400, 86401]
    assert times(read(log("59:59.5", "00:00.0"))) == [3599.5, 3600]
    assert times(read(log("0 days 23:59:59", "1 days 00:00:00"))) == [86399, 86400]


def test_day_and_month_in_either_order_need_the_option(read):
    text = log("04/03/2026 9:59:00", "04/03/2026 9:59:01")
    with pytest.raises(InputError, match=r"line 2.*04/03/2026.*--date-order dmy for 2026-03-04"):
        read(text)
    assert read(text, date_order="dmy").start == unix("2026-03-04T09:59")
    assert read(text, date_order="mdy").start == unix("2026-04-03T09:59")


def test_a_later_row_settles_the_order(read):
    early = [f"03/12/2026 9:{i // 60:02}:{i % 60:02}" for i in range(1500)]
    assert read(log(*early, "03/13/2026 9:00:00")).start == unix("2026-03-12T09:00")


def test_running_through_midnight_settles_the_order(read):
    recording = read(log("03/04/2026 23:59:59", "03/05/2026 00:00:00"))
    assert recording.start == unix("2026-03-04T23:59:59")
    assert "mdy" in recording.notes[0]


def test_dotted_dates_are_day_first_and_say_so(read):
    recording = read(log("04.03.26 9:59:00"))
    assert recording.start == unix("2026-03-04T09:59")
    assert "2026-03-04" in recording.notes[0]


def wall(t, zone):
    return f"{datetime.fromtimestamp(t, ZoneInfo(zone)):%Y-%m-%d %H:%M:%S}"


CHANGES = [
    ("Europe/Oslo", "2026-03-29T01:00"),
    ("Europe/Oslo", "2026-10-25T01:00"),
    ("America/Vancouver", "2025-11-02T09:00"),
    ("Pacific/Auckland", "2026-09-26T14:00"),
]
ORDERS = {
    "in time": lambda rows: rows,
    "newest first": lambda rows: rows[::-1],
    "tag by tag": lambda rows: sorted(rows, key=lambda row: row[1]),
    "by the wall clock": lambda rows: sorted(rows, key=lambda row: row[0]),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("zone", "change"), CHANGES)
def test_local_time_across_a_clock_change(read, zone, change, order):
    moments = [unix(change) + 120 * i for i in range(-45, 45)]
    rows = [(wall(t, zone), tag, t) for t in moments for tag in ("level", "flow")]
    text = "time,tag,value\n" + "".join("{},{},{}\n".format(*row) for row in ORDERS[order](rows))
    assert table(read(text, timezone=zone)) == [[t, t, t] for t in moments]

    unaided = read(text)
    shift = unaided.start - moments[0]
    assert table(unaided) == [[t + shift, t, t] for t in moments]
    assert "The clock was set" in unaided.notes[0]


@pytest.mark.parametrize("minutes", [(-10, 10), (-70, -10), (30, 70)])
def test_a_recording_that_starts_or_ends_in_the_repeated_hour(read, minutes):
    moments = [unix("2026-10-25T01:00") + 60 * i for i in range(*minutes)]
    text = log(*(wall(t, "Europe/Oslo") for t in moments))
    assert times(read(text, timezone="Europe/Oslo")) == moments


def test_an_hours_gap_on_another_day_stays_a_gap(read):
    recording = read(log("2026-03-28 01:59:58", "2026-03-28 01:59:59", "2026-03-28 03:00:00"))
    assert recording.end - recording.start == 3602


def test_a_time_that_the_zone_skips_is_refused(read):
    with pytest.raises(InputError, match=r"line 3.*--timezone skips"):
        read(log("2026-03-29 01:59:59", "2026-03-29 02:00:00"), timezone="Europe/Oslo")


def test_a_mistyped_year_shows_as_a_gap(read):
    stamps = "2026-10-24 02:59:50", "4026-10-24 02:59:51", "2026-10-24 02:59:52"
    recording = read(log(*stamps), timezone="Europe/Oslo")
    assert times(recording)[:2] == [unix("2026-10-24T00:59:50"), unix("2026-10-24T00:59:52")]
    assert "after 2026-10-24 00:59:52" in recording.notes[0]
