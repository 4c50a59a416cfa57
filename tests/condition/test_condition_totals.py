import csv
import io
import json

import numpy as np
import pytest

from hydrotwin_connectors.stores.packing import pack
from hydrotwin_schemas.condition import Inspection
from hydrotwin_schemas.errors import InputError
from tests.support.condition import DAY, MIDNIGHT, Bench, at_opening, rig

EVERYTHING = """
  power: {measures: unit.power, unit: W, sigma: 1000}
  cloud: {measures: water.turbidity, unit: FNU, sigma: 1}
  gauge: {measures: penstock.pressure@end, unit: Pa, sigma: 100}
condition:
  sediment:
    particle_density: 2650 kg/m3
    particle_size: 30 um
    shape_factor: 2
    hard_share: 0.7
    turbidity: {per_concentration: 100 FNU}
    pressure: {signal: gauge, surface: lake}
    shutdown: {above: 2 g/l, delay: 2 min}
  units:
    unit:
      zones: {rope: {load: [0.3, 0.6], longest_stay: 1 min}}
      damage_chart: {load: [0, 1], damage_per_hour: [[1e-5, 0]]}
      costs: {per_start: {labour: 10}}
      efficiency: {learning_time: 5 min}
"""


def busy_day(interrupt):
    """The findings at every frame, and the last report."""
    bench, random, history = Bench(rig(EVERYTHING), MIDNIGHT - 1500), np.random.default_rng(3), []
    course = np.interp(
        np.arange(3000), 100 * np.arange(30), np.repeat([0, 0.5, 0.5, 0.5, 0.9, 0] * 3, 2)[:30]
    )
    for i, opening in enumerate(course):
        readings = {"needle": opening, "power": 9e6 * opening, "cloud": i / 8, "gauge": 1e6}
        bench.step(at_opening(opening) | readings | {"head": 100 + 30 * random.normal()}, std=1.0)
        history.append((bench.findings, bench.monitor.density))
        interrupt(bench, i)
    return history, bench.report()


def leaves(tree, path=""):
    if not isinstance(tree, dict | list | tuple):
        return {path: tree}
    items = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {k: v for key, branch in items for k, v in leaves(branch, f"{path}/{key}").items()}


def test_restarts_reports_and_repeated_frames_change_nothing():
    def interrupt(bench, i):
        if i % 97 == 0:
            bench.restart()
            bench.t -= 5
            bench.hold(5, period=1)
        if i % 41 == 0:
            bench.report()

    (history, report), (same_history, same_report) = busy_day(lambda *_: None), busy_day(interrupt)
    assert {finding.kind for findings, _ in history for finding in findings} == {"zone", "sediment"}
    assert report.units["unit"].starts == 3
    assert same_history == history
    assert leaves(same_report.model_dump()) == {
        path: pytest.approx(leaf, rel=1e-9, abs=1e-18) if isinstance(leaf, float) else leaf
        for path, leaf in leaves(report.model_dump()).items()
    }


def test_a_report_before_the_first_frame_is_empty_and_valid():
    bench = Bench(rig(EVERYTHING))
    bench.restart()
    report = json.loads(bench.report().model_dump_json())
    assert (report["t"], report["coverage"], report["by_day"]) == (None, 0, [])
    assert report["sediment"]["concentration_g_l"] is report["units"]["unit"]["mode"] is None
    assert bench.monitor.totals()["penstock.damage"] == 0


def test_days_follow_the_plants_clock_and_say_how_much_of_them_was_counted():
    bench = Bench(rig("condition: {time_zone: Asia/Tokyo}"), MIDNIGHT + 14 * 3600)
    bench.hold(7200, at_opening(0.5), period=30)
    bench.hold(3600, status="starting", period=30)
    bench.hold(3600, period=30)
    rows = [
        row for row in csv.DictReader(io.StringIO(bench.report().csv())) if row["element"] == "unit"
    ]
    assert [(row["period"], row["mode"], row["damage"]) for row in rows] == [
        ("2026-05-29", "generating", ""),
        ("2026-05-30", "generating", ""),
    ]
    assert [float(row["hours"]) for row in rows] == pytest.approx([1, 2], abs=0.01)
    assert [float(row["coverage"]) for row in rows] == pytest.approx([1, 2 / 3], abs=0.01)


def test_nothing_is_counted_while_every_signal_is_stale():
    bench = Bench(rig())
    bench.hold(600, at_opening(0.5))
    bench.hold(600, status="uncertain", signal_state=np.array([2], np.uint8))
    assert bench.report().coverage == pytest.approx(0.5, abs=0.01)


def test_a_coarse_archive_gives_hours_and_starts_with_a_warning():
    bench = Bench(rig())
    for opening in 0, 0.9, 0, 0.9:
        bench.hold(7200, at_opening(opening) | {"needle": opening}, period=900, status="starting")
    report = bench.report()
    assert (report.units["unit"].starts, report.units["unit"].running_hours) == (2, 4)
    assert report.uncertain_hours == report.counted_hours
    assert any("900 s apart" in note for note in report.notes)


def test_memory_stays_bounded_and_old_days_live_on_in_their_months():
    bench, sizes = Bench(rig()), []
    for day in range(300):
        bench.t = MIDNIGHT + day * DAY
        bench.hold(120, at_opening(0.5), period=30)
        sizes.append(len(pack(bench.monitor.save())))
    report = bench.report()
    assert sizes[299] < 1.1 * sizes[110]
    assert len({row.period for row in report.by_day}) == pytest.approx(100, abs=1)
    for table in report.by_month, report.by_mode:
        assert sum(row.hours for row in table if row.element == "unit") == pytest.approx(7.5)


def test_totals_outlast_an_elements_absence_from_the_plant_file():
    bench = Bench(rig())
    for head in 100, 171, 100:
        bench.step({"head": head})
    bench.restart(rig(gone=("    fatigue: {detail_category: 71 MPa}\n", "")))
    bench.hold(180)
    assert bench.report().pipes == {}
    bench.restart(rig())
    assert bench.monitor.totals()["penstock.damage"] == pytest.approx(1 / 2e6)


def test_totals_of_a_newer_release_are_refused():
    monitor = Bench(rig()).monitor
    with pytest.raises(InputError, match="newer"):
        monitor.restore(monitor.save() | {"format": 2})


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"element": "penstok", "damage": 0}, "did you mean 'penstock'"),
        ({"element": "penstock"}, "say what was found"),
        ({"element": "penstock", "crack_depth": "1 mm"}, "needs a pipe with a crack"),
        ({"element": "penstock", "damage": 0, "position": "41 m"}, "only 40 m long"),
        ({"element": "penstock", "damage": 0, "day": "2026-05-30"}, "future"),
        ({"element": "unit", "damage": 0.5}, "needs a damage_chart"),
        ({"element": "unit", "recoated": True}, "needs a unit with erosion"),
    ],
)
def test_an_inspection_that_cannot_apply_is_refused(keys, cause):
    bench = Bench(rig())
    bench.step()
    with pytest.raises(InputError, match=cause):
        bench.monitor.inspect(Inspection(**keys), "ann")
    assert not bench.report().inspections


def test_an_outage_is_not_counted_even_if_the_twin_bridges_it():
    bench = Bench(rig())
    bench.hold(60, at_opening(0.5), period=0.5)
    bench.t += 30
    bench.hold(2, period=0.5, status="uncertain")
    bench.hold(60, period=0.5)
    assert 3600 * bench.report().counted_hours == pytest.approx(119)
