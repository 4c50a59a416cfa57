import csv

import numpy as np
import pytest
import rainflow

from benchmarks import fatigue as campaign
from hydrotwin_schemas.condition import Inspection
from hydrotwin_schemas.event import RecordedEvent
from tests.support.command_line import hydrotwin
from tests.support.condition import DAY, MIDNIGHT, Bench, eurocode_damage, rig
from tests.support.paths import ALPINE, RECORDINGS

ONE_CYCLE = 1 / 2e6
CRACK = (
    "crack: {position: 13 m, depth: 2 mm, critical_depth: 8 mm, geometry_factor: 1,"
    " growth_rate: 1e-11 m, exponent: 3, walker_exponent: 1}"
)


def with_fatigue(keys, more=""):
    return rig(more, fatigue=("71 MPa}", f"71 MPa, {keys}}}"))


def swing(bench, cycles, metres=71, **fields):
    for _ in range(cycles):
        for head in 100, 100 + metres:
            bench.step({"head": head}, **fields)
    bench.step({"head": 100}, **fields)


def wall(bench):
    return bench.report().pipes["penstock"]


def test_replay_of_the_healthy_recording_is_within_15_percent_of_the_true_damage(tmp_path):
    assert hydrotwin("replay", ALPINE, RECORDINGS / "healthy.csv.gz", "--out", tmp_path).status == 0
    with (tmp_path / "fatigue.csv").open() as file:
        found = {float(row["position_m"]): float(row["damage"]) for row in csv.DictReader(file)}
    truth = np.loadtxt(RECORDINGS / "healthy_truth.csv.gz", delimiter=",", skiprows=1)
    for column, position, thickness in (1, 450, 0.021), (2, 900, 0.030):
        stress = 1.3 * 9810 * truth[:, column] * 2.0 / (2 * thickness)
        true = eurocode_damage(rainflow.count_cycles(stress), cutoff=False)
        assert found[position] / true == pytest.approx(1, abs=0.15)


def test_a_noisy_steady_plant_has_no_damage_even_without_a_cut_off():
    plant = campaign.example("alpine", noise=3)
    frames, _ = campaign.simulate(plant, campaign.needles(lambda t: 0.7, 120), 0.1)
    assert {damage for *_, damage in campaign.counted(plant, frames)} == {0.0}


def test_another_plants_load_rejection_is_within_15_percent_of_the_true_damage():
    plant, scenario = campaign.shipped("gletsch_oberwald", "load_rejection")
    frames, true = campaign.simulate(plant, scenario, 0.2)
    found = campaign.counted(plant, frames)
    assert [a[2] / b[2] for a, b in zip(found, true, strict=True)] == pytest.approx(
        [1] * len(true), abs=0.15
    )


def test_swings_within_the_uncertainty_or_made_by_corrections_are_no_cycles():
    bench = Bench(with_fatigue("cutoff: false"))
    swing(bench, 50, metres=3, std=1.0)
    for head, correction in [(140, 40), (100, -40)] * 20:
        bench.step({"head": head}, correction=correction)
    assert wall(bench).damage == wall(bench).sections[0].cycles == 0


def test_peaks_between_frames_count():
    bench = Bench(rig())
    for peak in 0, 71, 0, 71, 0:
        bench.step(peak=peak)
    assert wall(bench).damage == pytest.approx(2 * ONE_CYCLE)


def test_a_twin_that_is_lost_counts_only_what_lies_beyond_its_doubt():
    bench = Bench(rig())
    bench.step()
    bench.step({"head": 900}, std=300, status="uncertain")
    bench.step({"head": np.nan})
    bench.step({"head": 5000}, status="starting")
    bench.step({"head": 100})
    assert wall(bench).damage == 0
    bench.step({"head": 100 + 71 + 4 * 5}, std=5, status="uncertain")
    bench.step({"head": 100})
    assert wall(bench).damage == pytest.approx(ONE_CYCLE)
    assert bench.report().uncertain_hours == pytest.approx(2 / 3600)


def test_a_thin_ring_between_stations_is_the_worst_section_and_sets_the_remaining_life():
    ring = "[[0 m, 20 mm], [7 m, 20 mm], [7.1 m, 10 mm], [7.2 m, 20 mm], [40 m, 20 mm]]"
    bench = Bench(rig(wall=("10 mm", ring), used=("71 MPa}", "71 MPa, initial_damage: 0.5}")))
    swing(bench, 500)
    found = wall(bench)
    assert (found.worst_position_m, found.damage) == pytest.approx((7.1, 0.5 + 500 * ONE_CYCLE))
    assert found.remaining_years * 365.25 * DAY == pytest.approx(2 * (1e6 - 500))


def test_swings_below_a_share_of_the_design_pressure_can_be_ignored():
    bench = Bench(with_fatigue("cutoff: false, ignore_below: 5 %"))
    swing(bench, 5, metres=9.9)
    assert wall(bench).damage == 0
    swing(bench, 5, metres=10.1)
    assert wall(bench).damage > 0


def test_the_costliest_events_are_ranked_and_name_their_recorded_event():
    bench = Bench(rig())
    for metres in [71, 142, *[60] * 12]:
        bench.hold(300)
        start = bench.t
        swing(bench, 3, metres)
        bench.hold(100)
        event = RecordedEvent(
            id=f"trip-{metres}",
            kind="trip",
            subjects=[],
            lead_in=0,
            start=start,
            end=bench.t,
            extremes=[],
            errors={},
        )
        bench.step(events=[event])
    first, second, *others = wall(bench).costliest
    assert (first.event, second.event, len(others)) == ("trip-142", "trip-71", 8)
    assert (first.damage, first.stress_range_pa) == pytest.approx((24 * ONE_CYCLE, 142e6))
    assert second.start <= MIDNIGHT + 300 < second.end


def test_a_crack_grows_at_its_own_place_and_an_inspection_corrects_it():
    bench = Bench(with_fatigue(CRACK))
    swing(bench, 2000, metres=200)
    rate = 1e-11 * (200 * np.sqrt(np.pi)) ** 3
    crack = wall(bench).crack
    assert crack.depth_m - 0.002 == pytest.approx(
        (0.002**-0.5 - rate * 1000) ** -2 - 0.002, rel=1e-3
    )
    cycles_left = 2 * (crack.depth_m**-0.5 - 0.008**-0.5) / rate
    assert crack.remaining_years * 365.25 * DAY == pytest.approx(2 * cycles_left, rel=1e-3)

    bench.monitor.inspect(Inspection(element="penstock", crack_depth="7 mm"), "ann")
    bench.restart()
    bench.step()
    assert wall(bench).crack.depth_m == pytest.approx(0.007, rel=1e-3)
    assert [alert.aspect for alert in bench.alerts("fatigue")] == ["crack"]


def test_an_inspection_replaces_the_damage_and_keeps_what_came_after_its_day():
    bench = Bench(with_fatigue("initial_damage: 0.9"), MIDNIGHT - 100)
    swing(bench, 10)
    assert bench.alerts("fatigue")[0].severity == "medium"
    bench.hold(200)
    swing(bench, 4)
    dated = "condition: {inspections: [{element: penstock, day: 2026-05-28, damage: 0.1}]}"
    for _ in range(2):
        bench.restart(with_fatigue("initial_damage: 0.9", dated))
        bench.hold(120)
    assert wall(bench).damage - 0.1 == pytest.approx(4 * ONE_CYCLE)
    assert len(bench.report().inspections) == 1
    assert not bench.alerts("fatigue")

    bench.monitor.inspect(Inspection(element="penstock", damage=1.2, position="38 m"), "ann")
    assert (wall(bench).worst_position_m, wall(bench).damage) == (40, pytest.approx(1.2))


def test_a_changed_wall_keeps_the_damage_and_makes_no_false_swing():
    bench = Bench(rig())
    swing(bench, 10)
    bench.restart(rig(wall=("10 mm", "[[0 m, 20 mm], [5 m, 20 mm], [40 m, 20 mm]]")))
    bench.hold(60)
    assert [s.damage for s in wall(bench).sections] == pytest.approx([10 * ONE_CYCLE] * 3)
    swing(bench, 1, metres=142)
    assert wall(bench).damage == pytest.approx(11 * ONE_CYCLE)
