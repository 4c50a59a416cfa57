import numpy as np
import pytest

from benchmarks.campaign.trials import follow
from benchmarks.campaign.world import frames
from hydrotwin_connectors.stores.packing import pack, unpack
from hydrotwin_schemas.errors import InputError
from hydrotwin_solvers.diagnosis import diagnostician
from tests.support.estimation import PLANT, TRUE, estimator, recorded, with_signals


def test_it_resumes_bit_for_bit_before_during_and_after_an_investigation():
    plant = with_signals(PLANT, surge_level={"average": 0.3})
    recording = list(frames(*recorded("burst", start=440, end=505)))
    whole, resumed = estimator(plant), estimator(plant)
    for row, frame in enumerate(recording):
        if row in (0, 1, 2, 200) or (row > 400 and row % 37 == 0) or row in (425, 426, 446):
            saved, resumed = unpack(pack(resumed.save()), "state"), estimator(plant, seed=7)
            resumed.restore(saved)
        whole.ensemble()
        one, other = whole.step(frame), resumed.step(frame)
        for field in "values", "std", "head_high", "expected", "signal_state":
            assert np.array_equal(getattr(one, field), getattr(other, field)), (row, field)
        assert whole.findings() == resumed.findings()
    assert [found.kind for found in resumed.findings()] == ["leak"]


def test_it_resumes_bit_for_bit_during_a_review(monkeypatch):
    monkeypatch.setattr(diagnostician, "_ALARM", np.inf)
    whole, resumed = estimator(), estimator()
    for row, frame in enumerate(frames(*recorded("rockfall", start=300, end=600, every=10))):
        if row > 180 and row % 13 == 0:
            saved, resumed = unpack(pack(resumed.save()), "state"), estimator(seed=7)
            resumed.restore(saved)
        assert np.array_equal(whole.step(frame).values, resumed.step(frame).values), row
    assert [(found.kind, found.subject) for found in resumed.findings()] == [
        ("head_loss", "tunnel")
    ]


@pytest.fixture(scope="module")
def leaking():
    twin = estimator()
    follow(PLANT, frames(*recorded("burst", start=400, end=500)), estimator=twin)
    return twin


def test_a_changed_plant_file_keeps_what_still_applies(leaking):
    tunnel = PLANT.elements["tunnel"].model_copy(update={"friction_factor": 0.0192})
    plant = PLANT.model_copy(update={"elements": PLANT.elements | {"tunnel": tunnel}})
    twin = estimator(plant, probes=TRUE)
    twin.restore(leaking.save())
    before, after = leaking.tracker.filter.learnt(), twin.tracker.filter.learnt()
    assert after["tunnel.friction_ratio"][0] == 1 != before["tunnel.friction_ratio"][0]
    for name in "penstock.friction_ratio", "u1_pressure.offset":
        assert after[name][0] == before[name][0]
    result = follow(plant, frames(*recorded("burst", start=500, end=560)), estimator=twin)
    assert [(t, found.kind) for t, found in result.raised] == [(500, "leak")]
    assert twin.findings()[0].details["flow_m3s"] == pytest.approx(0.32, rel=0.2)


@pytest.mark.parametrize(
    ("change", "cause"), [({"version": 99}, "newer version"), ({"tracker": {}}, "damaged")]
)
def test_a_state_that_cannot_be_read_changes_nothing(leaking, change, cause):
    tracker = leaking.tracker
    with pytest.raises(InputError, match=cause):
        leaking.restore(leaking.save() | change)
    assert leaking.tracker is tracker


def test_creep_is_watched_anew_once_the_plant_file_has_changed(leaking):
    """Offsets that made up for a wrong lake level return, and that is no drift."""
    saved = leaking.save()
    same, corrected = estimator(), estimator(with_signals(PLANT, lake_level={"offset": 0.3}))
    for twin in same, corrected:
        twin.restore(saved)
    assert np.isfinite(same.save()["diagnosis"]["benchmarks"]).all()
    assert np.isinf(corrected.save()["diagnosis"]["benchmarks"][1]).all()
