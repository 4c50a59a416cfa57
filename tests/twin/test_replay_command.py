import csv
import json
import tracemalloc

import numpy as np
import pytest

from hydrotwin import replay
from hydrotwin.replaying.sketch import Sketch
from tests.support.command_line import hydrotwin
from tests.support.futures import healthy_truth
from tests.support.paths import ALPINE, RECORDINGS
from tests.support.scripted import alpine

FILES = ["alerts.jsonl", "fatigue.csv", "report.html", "states.csv"]


def states(folder):
    return np.genfromtxt(folder / "states.csv", delimiter=",", names=True, deletechars="")


def alerts(folder):
    return [json.loads(line) for line in (folder / "alerts.jsonl").read_text().splitlines()]


@pytest.fixture
def weak_plant(tmp_path):
    (path := tmp_path / "weak.yaml").write_text(ALPINE.read_text().replace("62 bar", "51 bar"))
    return path


def test_the_files_of_a_replay(excerpt, weak_plant, tmp_path):
    out, probes = tmp_path / "new" / "out", ["penstock.head@450m", "surge_tank.level"]
    status, said, _ = hydrotwin(
        "replay",
        weak_plant,
        excerpt(640, 780),
        "--out",
        out,
        "--probe",
        probes[0],
        "--probe",
        probes[1],
    )
    assert (status, sorted(path.name for path in out.iterdir())) == (0, FILES)
    table = states(out)
    assert table.dtype.names == ("t", *probes, *(f"{probe}:std" for probe in probes))
    assert table["t"].tolist() == [i / 10 for i in range(1401)]
    truth = healthy_truth()
    assert np.std((table[probes[0]] - truth[probes[0]][6400:7801])[100:]) < 0.4

    raised, cleared = alerts(out)
    assert (raised["state"], raised["kind"], raised["subject"]) == ("raised", "limit", "penstock")
    assert (cleared["state"], cleared["id"]) == ("cleared", raised["id"])
    first_over = np.argmax(truth["penstock.head@end"] > 752 + 51e5 / 9810) / 10 - 640
    assert raised["t"] == pytest.approx(first_over, abs=0.2)
    assert raised.keys() >= {"severity", "message", "details"}
    assert cleared["message"] in said

    fatigue = list(csv.DictReader((out / "fatigue.csv").read_text().splitlines()))
    assert list(fatigue[0]) == ["element", "position_m", "damage"]
    assert all(float(row["damage"]) > 0 for row in fatigue)
    assert "Limit alert on penstock" in (out / "report.html").read_text()


def test_a_dated_log_with_the_usual_probes(tmp_path):
    log = RECORDINGS / "healthy_wincc.csv"
    rule = "alerts: {rules: {wide: {address: unit1.opening, above: 80 %}}}"
    shares = []
    result = replay(alpine(rule), log, tmp_path, condition=True, progress=shares.append)
    assert (result.frames, result.end - result.start) == (121, 120)
    assert shares == sorted(shares) and shares[-1] == 1
    assert {"surge_tank.level", "branch1.pressure@end", "penstock.head@450m"} < set(
        states(tmp_path).dtype.names
    )
    (line,) = alerts(tmp_path)
    assert line["t"] == pytest.approx(69, abs=1)
    assert line["time"].startswith("2026-03-04T10:00:")
    assert result.alerts[0].raised_at == result.start + line["t"]
    assert json.loads((tmp_path / "condition.json").read_text())["coverage"] > 0.8


def test_a_free_run_ignores_the_measurements(excerpt, tmp_path):
    recording = excerpt(0, 30)
    table = np.genfromtxt(recording, delimiter=",", names=True)
    table["surge_level"] += 0.5
    np.savetxt(
        shifted := tmp_path / "shifted.csv",
        table,
        "%.9g",
        ",",
        header=",".join(table.dtype.names),
        comments="",
    )
    for name, path in ("a", recording), ("b", shifted):
        assert hydrotwin("replay", ALPINE, path, "--out", tmp_path / name, "--free-run").status == 0
    assert (tmp_path / "a/states.csv").read_bytes() == (tmp_path / "b/states.csv").read_bytes()


def test_looking_ahead_is_an_option(excerpt, weak_plant, tmp_path):
    recording = excerpt(660, 680)
    for flags, kinds in ([], []), (["--look-ahead"], ["margin"]):
        assert hydrotwin("replay", weak_plant, recording, "--out", tmp_path, *flags).status == 0
        assert [line["kind"] for line in alerts(tmp_path)] == kinds


def test_a_look_ahead_that_cannot_run_says_so(excerpt, tmp_path):
    plant = tmp_path / "plant.yaml"
    plant.write_text(ALPINE.read_text().replace("    closing_time: 20 s\n", ""))
    run = hydrotwin("replay", plant, excerpt(0, 10), "--out", tmp_path, "--look-ahead")
    assert "gave no result" in run.out + run.err and "closing_time" in run.out + run.err


def test_a_single_frame_proves_nothing(excerpt, tmp_path):
    assert replay(ALPINE, excerpt(0, 0), tmp_path).tracking == 0
    assert "No limit was broken" not in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--probe", "penstock.head"], "say where on penstock"),
        (["--probe", "penstock.head@2km"], "is not on penstock"),
        (["--probe", "water.turbidity"], "does not compute"),
        (["--look-ahead-period", "0"], "at least 1 s apart"),
        (["--column", "surge_level=nothing"], "nothing"),
    ],
)
def test_bad_input_leaves_earlier_results_whole(flags, cause, excerpt, tmp_path):
    (tmp_path / "states.csv").write_text("earlier")
    status, _, err = hydrotwin("replay", ALPINE, excerpt(0, 1), "--out", tmp_path, *flags)
    assert (status, cause in err) == (2, True), err
    assert (tmp_path / "states.csv").read_text() == "earlier"


def test_an_interrupted_replay_leaves_nothing_half_written(excerpt, tmp_path):
    def interrupt(share):
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        replay(ALPINE, excerpt(0, 60), tmp_path / "out", progress=interrupt)
    assert list((tmp_path / "out").iterdir()) == []


def test_the_recording_is_never_overwritten(excerpt, tmp_path):
    recording = excerpt(0, 1).rename(tmp_path / "states.csv")
    assert "would overwrite" in hydrotwin("replay", ALPINE, recording, "--out", tmp_path).err
    assert "need a folder" in hydrotwin("replay", ALPINE, recording, "--out", recording).err


def test_memory_does_not_grow_with_the_recording(excerpt, tmp_path):
    sizes = []

    def measure(share):
        if share > 0.1 and not tracemalloc.is_tracing() and share < 0.5:
            tracemalloc.start()
        elif share > 0.1:
            sizes.append(tracemalloc.get_traced_memory()[0])
        if share == 1:
            tracemalloc.stop()

    replay(ALPINE, excerpt(0, 200), tmp_path, progress=measure)
    # A snapshot has 4 kB, so keeping those of 1,000 frames would show.
    assert max(sizes[-3:]) - max(sizes[:3]) < 1e6


def test_a_sketch_keeps_peaks_and_skips_gaps():
    times, values = np.arange(100_000.0), np.ones((100_000, 1))
    values[54_321], values[:500] = 7, np.nan
    sketch = Sketch(1, len(times))
    for start in range(0, len(times), 333):
        sketch.add(times[start : start + 333], values[start : start + 333])
    trace = sketch.trace(0)
    assert len(trace.t) <= 2000
    assert (trace.high.max(), trace.low.min(), trace.t[0]) == (7, 1, 524.5)
    assert trace.t[trace.high.argmax()] == pytest.approx(54_321, abs=50)
