"""Alpine's simulated recordings, which have water hammer, and Trollheim's measured one."""

import gzip

import numpy as np
import pytest

from benchmarks import calibration, trollheim
from hydrotwin import load_plant, replay
from hydrotwin.calibrating.run import calibrate
from tests.support.paths import ALPINE, EXAMPLES, RECORDINGS, measured

ANOMALIES = {"leak", "head_loss", "closure", "sensor", "divergence"}


def excerpt(name, start, end, folder):
    header, *rows = gzip.decompress((RECORDINGS / f"{name}.csv.gz").read_bytes()).splitlines(True)
    (folder / f"{name}.csv").write_bytes(b"".join([header, *rows[10 * start : 10 * end]]))
    return folder / f"{name}.csv"


def test_alpine_from_its_closure_predicts_a_recording_it_has_not_seen(tmp_path):
    result = calibrate(ALPINE, excerpt("healthy", 640, 820, tmp_path), tmp_path / "fitted.yaml")
    truth = {"penstock.wave_speed": 0.95 * 1200, "surge_tank.area": 20}
    for name, value in truth.items():
        assert result.values[name].value == pytest.approx(value, rel=0.01)
    assert result.values["tunnel.friction_factor"].value == pytest.approx(1.2 * 0.016, rel=0.03)
    assert result.values["branch1.wave_speed"].status == "undetermined"

    unseen = excerpt("rockfall", 0, 300, tmp_path)  # before its fault
    before, after = (
        replay(plant, unseen, tmp_path / "out", free_run=True).errors
        for plant in (ALPINE, result.plant)
    )
    # The flow meter's noise, and its other offset in this recording, exceed a third of its error.
    assert all(after[name] < before[name] / 3 for name in before if name != "penstock_flow")


def test_the_ringing_after_a_trip_does_not_bend_the_flow_curves(tmp_path):
    """On a grid the ringing dies too soon, and more flow before the trip would make up for it."""
    drawings = load_plant(EXAMPLES / "ernen.yaml")
    scenario = EXAMPLES / "scenarios" / "ernen" / "load_rejection.yaml"
    trip = calibration.record(calibration.departed(drawings), scenario, tmp_path / "trip.csv")
    held = ["unit3.efficiency_curve", "valve?.*", "spiral?.*", "branch3", "*.offset"]
    result = calibrate(drawings, trip, tmp_path / "fitted.yaml", hold=held)
    true = calibration.DEPARTURES["rated_flow"]
    assert result.values["unit1.flow_curve[1]"].value == pytest.approx(true, rel=0.01)
    # Nor must the speed, as it falls through the rated one, bend the efficiency, which is as drawn.
    efficiency = np.interp(0.5 / true, *np.transpose(drawings.elements["unit1"].efficiency_curve))
    assert result.values["unit1.efficiency_curve[0.5]"].value == pytest.approx(efficiency, rel=0.02)
    assert "wall_damping: null" not in result.plant.source.text
    assert result.errors["penstock_flow"] < 1.2 * drawings.signals["penstock_flow"].sigma


@pytest.fixture(scope="module")
def record():
    return measured("trollheim/start_and_load.csv")


def test_trollheim_running_free_is_within_half_a_metre(record, tmp_path):
    _, error = trollheim.replay(EXAMPLES / "trollheim.yaml", record, tmp_path, free_run=True)
    assert trollheim.rms(error) < 0.5


def test_trollheim_raises_no_anomaly_but_for_the_flow_before_the_run_up(record, tmp_path):
    result, error = trollheim.replay(EXAMPLES / "trollheim.yaml", record, tmp_path, free_run=False)
    assert trollheim.rms(error) < 0.5
    raised = [(a.raised_at, a.message) for a in result.alerts if a.kind in ANOMALIES]
    assert [alert for alert in raised if not 700 < alert[0] < 770] == []


def test_the_trollheim_example_is_what_calibration_gives(record, tmp_path):
    fitted = trollheim.fit(record, tmp_path / "fitted.yaml").values
    shipped = load_plant(EXAMPLES / "trollheim.yaml").elements
    for name in "headrace.friction_factor", "upper_surface.area", "lower_penstock.local_loss":
        element, key = name.split(".")
        assert fitted[name].low < getattr(shipped[element], key) < fitted[name].high
