import csv
import re

import numpy as np
import pytest
import rainflow

import hydrotwin as api
from tests.support.command_line import hydrotwin
from tests.support.paths import ALPINE, EXAMPLES, RECORDINGS

SCENARIO = """\
duration: 60 s
time_step: 1 ms
output_step: 10 ms
schedule:
  unit1.opening: [[0 s, 0.9], [1 s, 0.9], [11 s, 0]]
  unit2.opening: 50 %
events:
  - {at: 5 s, action: shutdown, unit: unit2}
"""


def simulate(tmp_path, text, *more, plant=ALPINE):
    (tmp_path / "case.yaml").write_text(text)
    return hydrotwin("simulate", plant, tmp_path / "case.yaml", "--out", tmp_path / "out", *more)


def table(path):
    with path.open() as file:
        header, *rows = csv.reader(file)
    return header, rows


def test_the_files_are_as_documented(tmp_path):
    probes = ["unit1.opening", "unit2.opening", "penstock.stress@450m"]
    status, out, _ = simulate(tmp_path, SCENARIO, *(f"--probe={probe}" for probe in probes))
    header, rows = table(tmp_path / "out" / "states.csv")
    t, first, second, stress = np.array(rows, dtype=float).T
    assert status == 0
    assert "Overflow" in out
    assert header == ["t", *probes]
    assert t == pytest.approx(np.arange(6001) / 100)
    assert first == pytest.approx(np.interp(t, [1, 11], [0.9, 0]), abs=1e-9)
    assert second == pytest.approx(np.interp(t, [5, 15], [0.5, 0]), abs=1e-9)

    # EN 1993-1-9 for a detail of 71 MPa, with no cut-off.
    knee = 71e6 * 0.4 ** (1 / 3)
    cycles = rainflow.count_cycles(stress)
    damage = sum(n / 5e6 * (size / knee) ** (3 if size > knee else 5) for size, n in cycles)
    header, rows = table(tmp_path / "out" / "fatigue.csv")
    assert header == ["element", "position_m", "damage"]
    assert {float(row[1]): float(row[2]) for row in rows}[450] == pytest.approx(damage, rel=0.01)
    assert "<svg" in (tmp_path / "out" / "report.html").read_text()


def test_a_unit_that_nothing_positions_starts_shut_and_that_is_said(tmp_path):
    status, _, err = simulate(tmp_path, SCENARIO.replace("  unit2.opening: 50 %\n", ""))
    assert status == 0
    assert "Nothing gives the opening of unit2, so it starts shut" in err


def test_a_valve_needs_its_initial_position(tmp_path):
    plant = tmp_path / "plant.yaml"
    plant.write_text((EXAMPLES / "ernen.yaml").read_text().replace("    opening: 1\n", ""))
    status, _, err = simulate(tmp_path, "duration: 1 s", plant=plant)
    assert status == 2
    assert "valve1 has no initial position" in err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("60 s", "60", "line 1: duration: the unit is missing"),
        ("time_step: 1 ms", "time_step: 1 ns", "line 2: time_step: .* reaches"),
        ("unit1.opening", "unit3.opening", "line 5: .*no element 'unit3'"),
        ("unit1.opening", "unit1.flow", "line 5: .*cannot be set"),
        ("[11 s, 0]", "[0.5 s, 0]", "line 5: .*times must not fall"),
        ("50 %", "50", "line 6: .*must be at most 1, not 50"),
        ("unit: unit2", "unit: tunnel", "line 8: .*no unit or valve 'tunnel'"),
        ("shutdown", "pump_trip", "line 8: .*unit2 cannot pump"),
        ("shutdown", "breaker_open", "line 8: .*needs the inertia of unit2"),
        ("shutdown", "start", "line 8: .*needs the opening"),
        ("at: 5 s", "at: 5 min", "line 8: .*after the scenario's end"),
    ],
)
def test_a_faulty_scenario_is_named_with_its_line_and_writes_nothing(tmp_path, old, new, message):
    status, _, err = simulate(tmp_path, SCENARIO.replace(old, new))
    assert status == 2
    assert re.search(rf"case\.yaml, {message}", err), err
    assert not (tmp_path / "out").exists()


def test_a_faulty_probe_is_named(tmp_path):
    status, _, err = simulate(tmp_path, SCENARIO, "--probe", "penstock.head")
    assert status == 2
    assert "the probe 'penstock.head': say where" in err


def test_a_broken_limit_is_said(tmp_path):
    slam = "duration: 5 s\nschedule: {unit1.opening: [[0 s, 1], [0.1 s, 0]], unit2.opening: 1}"
    status, out, _ = simulate(tmp_path, slam)
    assert status == 0
    assert "LIMIT BROKEN" in out


def test_a_peak_between_two_output_rows_is_kept():
    schedule = {"unit1.opening": [["0 s", 1], ["2 s", 0]], "unit2.opening": 0}
    fine, coarse = (
        api.simulate(
            ALPINE,
            {"duration": "9 s", "time_step": "5 ms", "output_step": step, "schedule": schedule},
        )
        for step in ("5 ms", "9 s")
    )
    assert len(coarse.t) == 2
    assert coarse.peaks == fine.peaks


def test_a_power_setpoint_sets_the_initial_opening():
    schedule = {"unit1.power_setpoint": "5 MW", "unit2.power_setpoint": "3 MW"}
    result = api.simulate(
        EXAMPLES / "gletsch_oberwald.yaml", {"duration": "10 s", "schedule": schedule}
    )
    assert result.values["unit1.power"] == pytest.approx(5e6, rel=1e-6)
    assert result.values["unit2.power"] == pytest.approx(3e6, rel=1e-6)


def test_from_a_recording_it_starts_where_the_plant_was(tmp_path):
    recording = RECORDINGS / "healthy_wincc.csv"
    status, _, _ = simulate(
        tmp_path, "duration: 5 s", "--from", recording, "--probe", "surge_tank.level"
    )
    truth = np.loadtxt(RECORDINGS / "healthy_truth.csv.gz", delimiter=",", skiprows=1)
    _, rows = table(tmp_path / "out" / "states.csv")
    assert status == 0
    assert float(rows[0][1]) == pytest.approx(np.interp(120, truth[:, 0], truth[:, 5]), abs=0.15)
