import csv

import pytest

from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import Plant, load_plant
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_solvers.hydraulics.grid import loose_grid
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.scenarios import initial_state
from hydrotwin_solvers.studies.cases import load_cases, waters
from hydrotwin_solvers.studies.manoeuvres import later, script
from hydrotwin_solvers.studies.study import Bench, run_study
from hydrotwin_solvers.studies.sweep import parse_sweep
from tests.support.command_line import hydrotwin
from tests.support.futures import PENSTOCK
from tests.support.paths import ALPINE, EXAMPLES
from tests.support.scripted import alpine

KAPLAN = """
name: Low head
elements:
  pond: {type: reservoir, node: intake, level: 130 m}
  intake: {type: pipe, from: intake, to: vanes, length: 120 m, diameter: 5 m,
    elevation: [115 m, 98 m], wave_speed: 1000 m/s, strickler: 80, max_pressure: 5 bar}
  unit: {type: kaplan, from: vanes, to: draft, rated_head: 29 m, rated_flow: 60 m3/s,
    rated_power: 15.5 MW, rated_speed: 214.3 rpm, closing_time: 8 s, blade_time: 30 s,
    cam: [[0, 0], [1, 1]], inertia: 200 t m2, max_speed: 450 rpm}
  draft: {type: pipe, from: draft, to: river, length: 30 m, diameter: 6 m, elevation: 93 m,
    wave_speed: 1000 m/s, strickler: 80}
  river: {type: reservoir, node: river, level: 100 m, highest_level: 103 m}
"""
PUMPS = """
name: Pumping station
elements:
  sump: {type: reservoir, node: sump, level: 10 m}
  pump: {type: pump, from: sump, to: volute, rated_head: 100 m, rated_flow: 1 m3/s,
    rated_power: 1.15 MW, rated_speed: 1000 rpm, inertia: 600 kg m2, run_up_time: 10 s}
  flap: {type: check_valve, from: volute, to: foot, rated_flow: 1 m3/s, rated_head: 0.5 m}
  main: {type: pipe, from: foot, to: top, length: 800 m, diameter: 0.9 m, elevation: [5 m, 90 m],
    wave_speed: 1000 m/s, friction_factor: 0.015, max_pressure: 25 bar}
  basin: {type: reservoir, node: top, level: 108 m}
"""


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture
def penstock(tmp_path):
    (path := tmp_path / "penstock.yaml").write_text(PENSTOCK)
    return path


def test_verdicts_envelopes_and_report(penstock, tmp_path):
    status, out, _ = hydrotwin(
        "study", penstock, "--out", tmp_path, "--case", "trip", "--case", "part_load_trip"
    )
    assert status == 0
    assert [line.split()[0] for line in out.splitlines()[:4]] == ["Pass", "Pass", "Fail", "Pass"]
    (failed,) = (row for row in rows(tmp_path / "cases.csv") if row["verdict"] == "fail")
    assert (failed["case"], failed["water"]) == ("part_load_trip", "high water")
    assert failed["address"].startswith("penstock.pressure@")
    highest = max(float(row["head_high_m"]) for row in rows(tmp_path / "envelopes.csv"))
    assert highest * 9810 == pytest.approx(float(failed["value"]), rel=1e-5)
    assert "past the limit of 42.00 bar" in (tmp_path / "report.html").read_text()


def test_a_sweep_finds_the_closing_times_that_are_slow_enough(penstock, tmp_path):
    sweep = "valve.closing_time=10s:40s:4"
    _, out, _ = hydrotwin(
        "study", penstock, "--out", tmp_path, "--case", "part_load_trip", "--sweep", sweep
    )
    assert "every limit is kept at 30 to 40 s" in out
    found = [row for row in rows(tmp_path / "sweep.csv") if row["aspect"] == "pressure"]
    # Michaud's rise is inversely proportional to the closing time.
    products = [(float(row["value"]) - 400 * 9810) * float(row["parameter"]) for row in found]
    assert products == pytest.approx([2 * 1200 * 1000 * 2 / 0.7854] * 4, rel=0.01)


def test_a_sweep_reaches_several_elements_nested_keys_and_closing_laws():
    plants = parse_sweep(alpine(), "unit*.closing_time=1 min, 0.5 min").plants
    assert [[p.elements[u].closing_time for u in ("unit1", "unit2")] for p in plants] == [
        [30, 30],
        [60, 60],
    ]
    plants = parse_sweep(alpine(), "surge_tank.throttle.inflow_loss=0s2/m5:0.1s2/m5:2").plants
    assert [p.elements["surge_tank"].throttle.inflow_loss for p in plants] == [0, 0.1]
    plants = parse_sweep(
        load_plant(EXAMPLES / "pump_turbine.yaml"), "unit.closing_time=14s,56s"
    ).plants
    assert plants[0].elements["unit"].stroke == ((0, 1), (4, 0.45), (14, 0))


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_sweep_changes_nothing_else(path):
    plant = load_plant(path)
    name, pipe = next((n, part) for n, part in plant.elements.items() if part.type == "pipe")
    same = parse_sweep(plant, f"{name}.local_loss={pipe.local_loss},99").plants[0]
    assert same.model_dump(warnings=False) == plant.model_dump(warnings=False)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--case", "trp"], "did you mean 'trip'"),
        (["--case", "pump_trip"], "has no load case 'pump_trip'"),
        (["--sweep", "closing_time"], "ELEMENT.KEY=VALUES"),
        (["--sweep", "unti1.closing_time=1s,2s"], "did you mean 'unit1'"),
        (["--sweep", "unit1.closing_tme=1s,2s"], "did you mean 'closing_time'"),
        (["--sweep", "unit1.closing_time=10,20"], "unit is missing"),
        (["--sweep", "unit1.closing_time=10s,1min"], "the same unit"),
        (["--sweep", "unit1.closing_time=0s:10s:3"], "must be above 0 s"),
        (["--sweep", "unit1.closing_time=1s:10s"], "FIRST:LAST:COUNT"),
        (["--sweep", "unit1.closing_time=1s:10s:5000"], "between 2 and 50"),
        (["--sweep", "unit1.governor.gain=1,2"], "no section 'governor'"),
        (["--frequency-control", "--case", "trip"], "not for frequency control"),
    ],
)
def test_bad_arguments_are_named_and_write_nothing(arguments, cause, tmp_path):
    status, _, err = hydrotwin("study", ALPINE, "--out", tmp_path / "out", *arguments)
    assert (status, cause in err, (tmp_path / "out").exists()) == (2, True, False), err


def test_a_case_that_lacks_a_size_says_which_and_passes_nothing():
    plant = Plant.parse(PUMPS.replace(", run_up_time: 10 s", ""))
    results = {result.case.id: result for result in run_study(plant, ["pump_trip", "pump_start"])}
    assert "run_up_time of pump" in results["pump_start"].problem
    assert results["pump_trip"].peaks and not results["pump_start"].peaks


def test_a_plant_for_which_no_case_runs_is_bad_input(penstock, tmp_path):
    penstock.write_text(PENSTOCK.replace("closing_time: 20 s", "opening: 1"))
    status, _, err = hydrotwin("study", penstock, "--out", tmp_path / "out")
    assert (status, "closing_time of valve" in err) == (2, True)


@pytest.mark.parametrize(("left_out", "cause"), [("valve", "no unit"), ("penstock", "no pipe")])
def test_a_plant_with_nothing_to_study(left_out, cause):
    data = Plant.parse(PENSTOCK).model_dump(by_alias=True, exclude_unset=True, warnings=False)
    data["elements"]["valve"]["node"] = "intake"
    del data["elements"][left_out]
    with pytest.raises(InputError, match=cause):
        run_study(Plant.from_data(data))


def test_a_kaplan_plant_at_both_tailwaters():
    plant = Plant.parse(KAPLAN)
    assert [water.plant.elements["river"].level for water in waters(plant)] == [100, 103]
    high, low, *start = run_study(plant, ["trip", "start"])
    speeds = [
        next(p.value for p in r.peaks if p.aspect == "overspeed") for r in (high, low, *start)
    ]
    rated = plant.elements["unit"].rated_speed
    assert speeds[0] > speeds[1] > 1.1 * rated
    assert speeds[2:] == pytest.approx([rated, rated], rel=0.01)


def test_a_pumping_station_has_the_pump_cases_only():
    results = run_study(Plant.parse(PUMPS))
    assert [r.case.id for r in results] == [
        "pump_trip",
        "pump_stop",
        "pump_start",
        "pump_start_then_trip",
    ]
    assert not any(result.problem for result in results)
    # The downsurge at the pump cannot pass Joukowsky's, and with this light rotor is a good part.
    envelope = results[0].envelopes["main"]
    assert 0.2 < (envelope.initial[0] - envelope.lowest[0]) / (1000 * 1.57 / 9.81) < 1


@pytest.mark.parametrize("name", ["ernen", "pump_turbine", "hongrin_leman"])
def test_every_case_of_an_example_starts_as_it_says(name):

    plant = load_plant(EXAMPLES / f"{name}.yaml")
    model = Model(plant, loose_grid(plant))
    flows = model.probes(
        [f"{n}.flow" for n, part in plant.elements.items() if hasattr(part, "rated_speed")]
    )
    for case in load_cases(plant):
        state, _ = initial_state(model, Scenario.model_construct(schedule=case.initial))
        at_rest = case.id.startswith(("start", "pump_start"))
        assert (abs(flows.read(state)).max() < 1e-6) == at_rest, case.title
        assert script(model, state, [*case.events, *later(case.then, 200)]).busy > 0


def test_a_turbine_that_closes_just_after_a_pump_trip_is_the_worst():
    """As published for Hongrin-Léman: Michaud's peak, some seconds after the pumps' trip."""
    plant = waters(load_plant(EXAMPLES / "hongrin_leman.yaml"))[0].plant

    bench = Bench("high water", plant)
    together, _, searched = (
        bench.run(case) for case in [c for c in load_cases(plant) if "Short" in c.title][:3]
    )
    i = next(
        i for i, p in enumerate(searched.peaks) if (p.subject, p.aspect) == ("feeder_b", "pressure")
    )
    assert searched.peaks[i].value > together.peaks[i].value + 3e5
    assert 2 < float(searched.timings[i].split()[1]) < 10


@pytest.mark.parametrize(
    ("section", "cause"),
    [
        ("{skip: [strat]}", "did you mean 'start'"),
        (
            "{cases: {trip: {events: [STOP]}}}",
            "standard case has",
        ),
        ("{cases: {c: {events: [{at: 0 s, action: shutdown, unit: unit9}]}}}", "no unit or valve"),
        (
            "{cases: {c: {initial: {unit1.opening: 90}, events: [STOP]}}}",
            "between 0 and 1",
        ),
        ("{basin_levels: {lake: [1 m, 2 m]}}", "no forebay or gallery"),
    ],
)
def test_wrong_settings_are_named_with_their_line(section, cause):
    with pytest.raises(InputError, match=f"line 6[0-9]: studies.*{cause}"):
        alpine("studies: " + section.replace("STOP", "{at: 0 s, action: shutdown, unit: unit1}"))


def test_skipped_cases_are_not_listed(tmp_path):
    (path := tmp_path / "plant.yaml").write_text(
        ALPINE.read_text() + "studies: {skip: [start_then_trip]}"
    )
    _, out, _ = hydrotwin("study", path, "--list")
    assert "stop_then_start" in out
    assert "start_then_trip" not in out
