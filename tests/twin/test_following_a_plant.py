import pickle

import numpy as np
import pytest

import hydrotwin
from hydrotwin import InputError, Twin
from hydrotwin_connectors.stores.packing import pack, unpack
from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_solvers.studies.lookahead import look_ahead
from hydrotwin_solvers.studies.what_if import what_if
from tests.support.futures import healthy_truth, known_fork, recorded_closure
from tests.support.paths import EXAMPLES
from tests.support.scripted import alpine

WEAK = ("[15 bar, 62 bar]", "[15 bar, 51 bar]")
LINK = Finding("link", "plc", "medium", "The link is down.")


def test_the_public_names():
    names = [
        "InputError",
        "ReadingOptions",
        "Twin",
        "calibrate",
        "load_plant",
        "replay",
        "simulate",
    ]
    assert sorted(hydrotwin.__all__) == names
    assert all(callable(getattr(hydrotwin, name)) for name in names)
    assert all(getattr(hydrotwin, name).__doc__ for name in names)


def test_a_restored_twin_continues_bit_for_bit(healthy):
    plant = alpine(design=WEAK)
    steady, broken, changes = Twin(plant), Twin(plant), []
    for i, frame in enumerate([*healthy[6400:7300], *healthy[7300:8000:10]]):
        for twin in steady, broken:
            twin.report("links", [LINK] * (500 < i < 700))
            for alert in twin.alerts.open() * (i == 654):
                twin.alerts.shelve(alert.id, 10, "shift-a")
        if i % 109 == 0 or i == 1:
            saved, broken = unpack(pack(broken.save()), "a twin"), Twin(plant, seed=i)
            broken.restore(saved)
        ours, theirs = steady.step(frame), broken.step(frame)
        for field in "values", "std", "head_high", "expected":
            assert getattr(ours, field).tobytes() == getattr(theirs, field).tobytes(), frame.t
        assert (ours.alerts, ours.events) == (theirs.alerts, theirs.events)
        changes += [(change.alert.kind, change.change) for change in ours.alerts]
    assert {("limit", "raised"), ("limit", "unshelved"), ("link", "cleared")} <= set(changes)
    (trip,) = steady.events.finish()
    assert (trip.kind, round(trip.start)) == ("trip", 700)
    assert broken.events.finish() == [trip]
    assert steady.condition.fatigue_rows() == broken.condition.fatigue_rows()


def test_saving_and_looking_ahead_change_nothing(healthy):
    plain, busy = Twin(alpine()), Twin(alpine())
    for i, frame in enumerate(healthy[:200]):
        assert plain.step(frame).values.tobytes() == busy.step(frame).values.tobytes()
        if i == 100:
            saved, packed = busy.save(), pack(busy.save())
            assert busy.look_ahead().available
    assert pack(saved) == packed


def test_a_changed_plant_file_keeps_the_alerts(healthy):
    twin = Twin(alpine())
    twin.report("links", [LINK])
    for frame in healthy[:100]:
        twin.step(frame)
    changed = Twin(alpine("  tap: {measures: tunnel.head@end, unit: m, sigma: 0.1}"))
    changed.restore(twin.save())
    changed.step(
        changed.frame(10.0, dict(zip(twin.plant.signals, healthy[100].values, strict=True)))
    )
    assert changed.alerts.open() == twin.alerts.open() != []


@pytest.mark.parametrize(
    ("saved", "cause"),
    [({"format": 2}, "newer"), ({}, "no saved state"), ({"format": 1}, "damaged")],
)
def test_a_state_that_cannot_be_read_is_refused(saved, cause):
    with pytest.raises(InputError, match=cause):
        Twin(alpine()).restore(saved)


def test_wrong_frames_are_refused_and_do_no_harm(healthy):
    twin = Twin(alpine())
    assert twin.fork() is None
    twin.step(healthy[1])
    for frame, cause in (
        (healthy[1], "rise in time"),
        (healthy[2]._replace(t=np.nan), "rise in time"),
        (healthy[2]._replace(values=np.zeros(3)), "needs 8 values"),
    ):
        with pytest.raises(InputError, match=cause):
            twin.step(frame)
    with pytest.raises(InputError, match="did you mean 'u1_needle'"):
        twin.frame(1, {"u1_nedle": 5})
    with pytest.raises(InputError, match="u1_needle"):
        twin.frame(1, {"u1_needle": "Bad"})
    assert np.isfinite(twin.step(twin.frame(1, {"u1_needle": None})).values).all()


def test_any_address_can_be_read(healthy):
    twin = Twin(alpine(), probes=["penstock.head@333m"])
    for frame in healthy[:100]:
        twin.step(frame)
    head, std = twin.estimate("penstock.head@333m")
    pressure, pressure_std = twin.estimate("penstock.pressure@333m")
    assert pressure == pytest.approx(9810 * (head - (1185 - 433 * 333 / 900)), abs=500)
    assert pressure_std == pytest.approx(9810 * std, rel=0.2)


@pytest.fixture(scope="module")
def before_the_trip(healthy):
    twin = Twin(alpine(design=WEAK))
    for frame in healthy[:7001]:
        twin.step(frame)
    return twin, healthy_truth()[7000:]


def test_the_peaks_that_followed_700_s_are_predicted(before_the_trip, healthy):
    twin, truth = before_the_trip
    probes = ["penstock.head@end", "penstock.head@450m", "tunnel.head@2100m", "surge_tank.level"]
    scenario = Scenario.from_data({"duration": "100 s", "schedule": recorded_closure(healthy)})
    result = what_if(pickle.loads(pickle.dumps(twin.fork())), scenario, probes)
    for probe in probes:
        rise = truth[probe].max() - truth[probe][0]
        assert max(result.values[probe]) == pytest.approx(truth[probe].max(), abs=0.05 * rise)


def test_the_look_ahead_at_700_s_warns_of_the_limit_that_is_then_broken(before_the_trip, healthy):
    twin, truth = before_the_trip
    found = {(m.subject, m.aspect): m.now for m in twin.look_ahead().margins}
    level = truth["surge_tank.level"]
    predicted = found["surge_tank", "overflow"]
    assert predicted.value == pytest.approx(level.max(), abs=0.05 * (level.max() - level[0]))
    assert predicted.value == pytest.approx(level.max(), abs=2 * predicted.std)
    raised = [
        (change.alert.kind, change.alert.subject)
        for frame in healthy[7001:7100]
        for change in twin.step(frame).alerts
        if change.change == "raised"
    ]
    assert raised == [("margin", "penstock"), ("limit", "penstock")]


def follow_steady(name, inputs):
    """A twin that has followed an example plant's steady state, and a fork that knows it."""
    plant = hydrotwin.load_plant(EXAMPLES / f"{name}.yaml")
    known, twin = known_fork(plant, inputs), Twin(plant)
    signals = {n: s.address for n, s in plant.signals.items() if not s.address.startswith("water")}
    values = known.model.probes(list(signals.values())).read(known.states[0])
    readings = {
        name: (value - plant.conversion(name).shift) / plant.conversion(name).factor
        for name, value in zip(signals, values, strict=True)
    }
    for tick in range(100):
        twin.step(twin.frame(tick / 10, readings))
    return twin, known


def test_a_relief_valve_that_a_signal_drives_still_opens_in_a_predicted_trip():
    twin, known = follow_steady("ernen", {"unit1.opening": 0.9, "unit2.opening": 0.9})
    ours, exact = (
        next(m.now for m in result.margins if (m.subject, m.aspect) == ("spiral1", "pressure"))
        for result in (twin.look_ahead(), look_ahead(known))
    )
    assert ours.value == pytest.approx(exact.value, abs=0.1 * (exact.value - exact.initial))


def test_a_what_if_can_schedule_a_unit_whose_needles_are_driven_one_by_one():
    twin, _ = follow_steady("fieschertal", {"unit1.opening": 0.8, "unit2.opening": 0.8})
    schedule = {"unit1.opening": [["0 s", 0.8], ["10 s", 0.6]]}
    scenario = Scenario.from_data({"duration": "12 s", "schedule": schedule})
    result = what_if(twin.fork(), scenario, ["unit1.opening"])
    assert result.values["unit1.opening"][-1] == pytest.approx(0.6)
    assert not any("jump" in note for note in result.notes)
