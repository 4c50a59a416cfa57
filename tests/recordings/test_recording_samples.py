"""Whole files: a WinCC tag log, a power analyser's export, and a long one in flat memory."""

import tracemalloc

import numpy as np
import pytest

from hydrotwin import InputError, load_plant
from hydrotwin_connectors.recordings.options import ReadingOptions
from hydrotwin_connectors.recordings.recording import Recording
from tests.support.paths import ALPINE, RECORDINGS, measured
from tests.support.recordings import table, unix


def test_the_wincc_log_equals_the_plain_recording():
    plant, start = load_plant(ALPINE), unix("2026-03-04T09:59")
    plain = np.loadtxt(RECORDINGS / "healthy.csv.gz", delimiter=",", skiprows=1)
    assert table(Recording(RECORDINGS / "healthy.csv.gz", plant)) == plain.tolist()
    expected = [[start + t, *values] for t, *values in plain[:1201:10].tolist()]
    expected[60][7] = "bad"
    recording = Recording(RECORDINGS / "healthy_wincc.csv", plant)
    assert table(recording) == expected
    assert (len(recording), recording.period, recording.notes) == (121, 1.0, [])


def test_wincc_dates_alone_are_ambiguous():
    options = ReadingOptions(time_column="TimeString")
    with pytest.raises(InputError, match="--date-order"):
        Recording(RECORDINGS / "healthy_wincc.csv", ["lake_level"], options)


def test_toledo():
    path = measured("grid_frequency/toledo_2025-04-28_2s.csv")
    options = ReadingOptions(columns={"frequency": "AnalyzerL1Frequency"}, timezone="Europe/Madrid")
    rows = table(Recording(path, ["frequency"], options))
    assert [t for t, _ in rows] == [unix("2025-04-28T09:00") + 2 * i for i in range(3600)]
    assert sum(value is None for _, value in rows) == 10
    expected = np.genfromtxt(path, delimiter=",", skip_header=1, usecols=3)
    np.testing.assert_array_equal(np.array([value for _, value in rows], float), expected)


def test_memory_does_not_grow_with_the_file_and_progress_is_reported(tmp_path):
    def peak(rows):
        path = tmp_path / "newest_first.csv"
        path.write_text(
            "t,level,note\n" + "".join(f"{t},{t}.5,{'x' * 30}\n" for t in range(rows, 0, -1))
        )
        fractions = []
        tracemalloc.start()
        try:
            recording = Recording(path, ["level"], progress=fractions.append)
            assert sum(frame.values[0] == frame.t + 0.5 for frame in recording) == rows
            assert fractions == sorted(fractions) and len(set(fractions)) > 2
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(30_000) < 1.2 * peak(10_000)
