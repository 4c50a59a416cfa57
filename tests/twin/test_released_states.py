"""A twin that any release has saved carries on in this one. The samples are never written again.

Each followed burst.csv at 1 Hz from 400 to 559 s, and its leak was then acknowledged.
"""

import lzma

import pytest

from benchmarks.campaign.world import frames
from hydrotwin import Twin, load_plant
from hydrotwin_connectors.stores.packing import unpack
from tests.support.estimation import recorded
from tests.support.paths import ROOT

SAMPLES = ROOT / "tests" / "data" / "saved_twins"


def test_the_present_format_has_a_sample():
    saved = Twin(load_plant(SAMPLES / "alpine.yaml")).save()
    assert (SAMPLES / f"format{saved['format']}.xz").exists()


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("*.xz")), ids=lambda path: path.stem)
def test_it_keeps_its_alerts_faults_parameters_and_totals(sample):
    twin = Twin(load_plant(SAMPLES / "alpine.yaml"))
    twin.restore(unpack(lzma.decompress(sample.read_bytes()), "a twin"))
    friction, _ = twin.estimator.tracker.filter.learnt()["tunnel.friction_ratio"]
    assert friction == pytest.approx(1.2, abs=0.05)
    for frame in frames(*recorded("burst", start=560, end=600, every=10)):
        assert "raised" not in [change.change for change in twin.step(frame).alerts]
    (leak,) = twin.alerts.open()
    assert (leak.kind, leak.subject, leak.acknowledged_by) == ("leak", "penstock", "shift-a")
    assert leak.cleared_at is None and leak.details["flow_m3s"] == pytest.approx(0.32, rel=0.15)
    totals = twin.condition.report()
    assert totals.since == 400 and totals.counted_hours * 3600 == pytest.approx(200, abs=15)


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("*.xz")), ids=lambda path: path.stem)
def test_it_still_knows_from_where_a_parameter_may_creep(sample):
    def benchmarks(saved):
        state = saved["estimator"]
        columns = state["diagnosis"]["benchmarks"].T.tolist()
        return dict(zip(state["tracker"]["parameters"], columns, strict=True))

    saved = unpack(lzma.decompress(sample.read_bytes()), "a twin")
    twin = Twin(load_plant(SAMPLES / "alpine.yaml"))
    twin.restore(saved)
    assert benchmarks(saved).items() <= benchmarks(twin.save()).items()
