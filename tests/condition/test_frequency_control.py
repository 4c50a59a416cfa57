import json
from pathlib import Path

import numpy as np
import pytest

from hydrotwin.frequency_control.record import read_frequency
from hydrotwin.frequency_control.run import study_frequency_control
from hydrotwin_connectors.recordings.options import ReadingOptions
from hydrotwin_schemas.errors import InputError
from hydrotwin_solvers.condition.frequency.reserves import find_reserves
from hydrotwin_solvers.condition.frequency.rig import Rig
from hydrotwin_solvers.condition.frequency.service import follow_record
from tests.support.condition import example, rig
from tests.support.paths import measured

SHORT = "condition: {frequency_control: {hold: 60 s, power: {unit: 4.5 MW}}"
# The power is then 9 MW times the opening, and the water has next to no inertia.
LINEAR = "    efficiency_curve: [[0.01, 0.9], [1, 0.9]]\n"


def governed(
    keys="mode: power, gain: 2, integral_time: 0.5 s",
    more="}",
    unit="",
    stroke=20,
    test="",
    **changes,
):
    governor = f"    governor: {{droop: 4 %, servo_time: 0 s, {keys}}}\n"
    unit = ("    closing_time: 20 s\n", f"{LINEAR}{unit}{governor}    closing_time: {stroke} s\n")
    more = SHORT.replace("hold", f"{test}hold") + more
    return Rig(rig(more, unit=unit, pipe=("diameter: 2 m", "diameter: 8 m"), **changes))


def time_to(share, droop=0.04):
    """Of a PI governor with a gain of 2 and an integral time of 0.5 s."""
    return 0.5 * (1 + 2 * droop) / (2 * droop) * np.log(1 / (1 + 2 * droop) / (1 - share))


def write(tmp_path, heading, values, step=1):
    path = tmp_path / "grid.csv"
    path.write_text(
        f"time,volts,{heading}\n" + "".join(f"{step * i},230,{x}\n" for i, x in enumerate(values))
    )
    return path


@pytest.mark.parametrize("mode", ["power", "opening"])
def test_the_response_is_that_of_a_pi_governor_with_droop(mode):
    found = find_reserves(governed(f"mode: {mode}, gain: 2, integral_time: 0.5 s"), "unit")
    assert found.stated == pytest.approx(0.9e6, rel=0.005)
    assert (found.half_after, found.full_after) == pytest.approx(
        (time_to(0.475), time_to(0.95)), rel=0.03
    )
    assert found.qualifies
    assert time_to(0.95, found.as_set.droop) == pytest.approx(30, rel=0.03)
    assert (found.water, found.stability) == (pytest.approx(4.5e6, rel=0.005), None)


def test_the_reserve_follows_the_droop_on_a_60_hz_grid_with_another_full_deviation():
    grid = ("name: Rig", "name: Rig\ngrid_frequency: 60 Hz")
    found = find_reserves(governed(test="full_deviation: 0.3 Hz, ", grid=grid), "unit")
    assert found.stated == pytest.approx(9e6 * 0.3 / 60 / 0.04, rel=0.005)
    assert found.full_after == pytest.approx(time_to(0.95), rel=0.03)


@pytest.mark.parametrize(("key", "share"), [("half_within", 0.475), ("full_within", 0.95)])
@pytest.mark.parametrize("leeway", [0.9, 1.1])
def test_a_unit_qualifies_by_the_times_that_the_file_allows(key, share, leeway):
    plant = governed(test=f"{key}: {leeway * time_to(share)} s, ")
    assert find_reserves(plant, "unit").qualifies == (leeway > 1)


def test_a_slow_governor_fails_and_a_slow_gate_limits_the_response():
    found = find_reserves(governed("mode: power, gain: 2, integral_time: 2 s", stroke=150), "unit")
    assert not found.qualifies
    assert found.as_set.reserve_w < found.stated
    assert found.response == pytest.approx(9e6 * 30 / 150, rel=0.01)


def test_a_small_basin_limits_the_reserve():
    basin = "{type: forebay, node: intake, level: 100 m, bottom: 99.9 m, top: 101 m, area: 600 m2}"
    plant = governed(basin=("{type: reservoir, node: intake, level: 100 m}", basin))
    assert find_reserves(plant, "unit").water == pytest.approx(0.9e6 * 60 / 60, rel=0.02)


def test_the_gain_is_half_that_at_which_an_island_oscillates():
    # Routh's criterion for Tm·s·Δn = Δy·(1 − Tw·s)/(1 + Tw·s/2), with a PI governor and no droop.
    long_pipe = {"length": ("length: 40 m", "length: 400 m"), "stiff": ("1000 m/s", "3000 m/s")}
    plant = governed(unit="    inertia: 73 t m2\n", **long_pipe).plant
    pipe = plant.elements["penstock"].model_copy(update={"diameter": 1.6})
    governor = plant.elements["unit"].governor.model_copy(
        update={"droop": 1e-3, "integral_time": 8.0}
    )
    unit = plant.elements["unit"].model_copy(update={"governor": governor})
    plant = plant.model_copy(update={"elements": plant.elements | {"penstock": pipe, "unit": unit}})
    tw, tm, ti = 400 * 5 / (10 * np.pi * 0.8**2 * 100), 73e3 * (10 * np.pi) ** 2 / 9e6, 8.0
    critical = tm * (ti - 1.5 * tw) / (tw * (ti - tw))
    assert 2 * find_reserves(Rig(plant), "unit").stability.gain == pytest.approx(critical, rel=0.1)


def test_a_swinging_frequency_adds_the_travel_that_the_droop_implies():
    prices = ", units: {unit: {costs: {per_hour: {generating: 5, regulating: 7}, per_stroke: 2}}}}"
    times = np.arange(0, 1200.5, 1.0)
    service = follow_record(
        governed(more=prices), times, 50 + 0.1 * np.sin(np.pi * times / 150), lambda _: None
    )
    wear = service.units["unit"]
    assert (wear.reversals, wear.strokes) == (8, pytest.approx(16 * 0.05, rel=0.03))
    assert wear.cost_per_hour == pytest.approx(2 + 2 * 3 * wear.strokes)


def test_a_record_loses_its_spikes_and_ends_at_a_blackout(tmp_path):
    values = [50.01] * 10 + [0, ""] + [49.95] * 10 + [45] * 100 + [50] * 5
    record = read_frequency(rig(), write(tmp_path, "Netzfrequenz [Hz]", values), ReadingOptions())
    assert (record.times[-1], len(record.times), record.frequencies.min()) == (21, 20, 49.95)
    assert len(record.notes) == 3
    named = ReadingOptions(columns={"frequency": "AI7"})
    assert len(read_frequency(rig(), write(tmp_path, "AI7", [50] * 9), named).times) == 9


@pytest.mark.parametrize(
    ("heading", "values", "cause"),
    [
        ("f", [60] * 9, "near 50 Hz; its median is 60"),
        ("f", [50], "near 50 Hz"),
        ("AI7", [50] * 9, "frequency"),
    ],
)
def test_a_record_that_cannot_be_used_says_why(tmp_path, heading, values, cause):
    with pytest.raises(InputError, match=cause):
        read_frequency(rig(), write(tmp_path, heading, values), ReadingOptions())


def test_a_plant_without_a_governor_is_told_so():
    with pytest.raises(InputError, match="governor has a droop"):
        study_frequency_control(example("alpine"), None, ReadingOptions(), Path("unused"))


def test_the_toledo_record_runs_through_gletsch_oberwald_up_to_the_blackout(tmp_path):
    record = measured("grid_frequency/toledo_2025-04-28_2s.csv")
    study_frequency_control(example("gletsch_oberwald"), record, ReadingOptions(), tmp_path)
    figures = json.loads((tmp_path / "frequency_control.json").read_text())
    unit = figures["units"]["unit1"]
    assert figures["record_s"] == 3600 + 33 * 60 + 18
    assert (unit["stated_reserve_w"], unit["qualifies"]) == (pytest.approx(0.75e6), True)
    assert 0 < unit["added"]["pressure_swing"] < 0.024
    states = np.genfromtxt(tmp_path / "states.csv", delimiter=",", names=True, deletechars="")
    asked = 4.5e6 - 3.75e6 * (states["grid.frequency"] - 50)
    assert np.std(states["unit1.power"] - asked) < 0.3 * np.std(asked)
    assert "qualifies for ±0.75" in (tmp_path / "report.html").read_text(encoding="utf-8")
