"""The demo's plant does what its buttons say."""

import numpy as np
import pytest

from hydrotwin.demo.controls import DemoAction
from hydrotwin.demo.simulated_plant import SimulatedPlant
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import Plant
from tests.support.paths import ALPINE, EXAMPLES


def alpine(old="", new=""):
    return SimulatedPlant(Plant.parse(ALPINE.read_text().replace(old, new)), 0.1)


def run(plant, seconds, action=None, **details):
    """The readings over that time, by signal."""
    if action:
        plant.act(DemoAction(action=action, **details))
    readings = np.array([plant.step() for _ in range(round(10 * seconds))])
    return dict(zip(plant.plant.signals, readings.T, strict=True))


def truth(plant, *addresses):
    return plant.model.probes(addresses).read(plant.state)


def test_it_is_off_its_drawings_and_its_sensors_are_as_noisy_as_stated():
    plant = alpine()
    head, flow = truth(plant, "tunnel.head@end", "tunnel.flow@end")
    drawn = 0.016 * 4200 / 2.8 * (flow / (np.pi * 1.4**2)) ** 2 / (2 * 9.81)
    assert (1250 - head) / drawn == pytest.approx(1.15, rel=1e-3)
    assert run(plant, 100)["lake_level"].std() == pytest.approx(0.01, rel=0.1)


def test_a_burst_loses_the_stated_flow_until_it_is_repaired():
    plant = alpine()
    assert "300 m" in plant.act(DemoAction(action="burst")).faults[0]
    run(plant, 60)
    above, below = truth(plant, "penstock.flow@250m", "penstock.flow@350m")
    assert above - below == pytest.approx(0.03 * 16, rel=0.03)
    run(plant, 60, "repair")
    assert np.ptp(truth(plant, "penstock.flow@250m", "penstock.flow@350m")) < 0.01
    assert plant.act(None).faults == []


def test_fallen_rock_lowers_the_surge_tank_and_a_drift_only_the_reading():
    sound, rocky, drifting = run(alpine(), 900), run(alpine(), 900, "rockfall"), alpine()
    loss = 4.8 * (rocky["penstock_flow"].mean() / 16) ** 2
    drop = (sound["surge_level"] - rocky["surge_level"])[3000:].mean()
    assert drop == pytest.approx(loss, rel=0.05)
    drifted = run(drifting, 60, "drift")
    assert drifted["u1_pressure"][-1] - sound["u1_pressure"][599] == pytest.approx(0.45)
    assert (drifted["u2_pressure"] == sound["u2_pressure"][:600]).all()


def test_a_trip_closes_at_the_full_rate_and_a_load_change_restarts():
    plant = alpine()
    assert run(plant, 20, "trip")["u1_needle"][[99, -1]] == pytest.approx([20, 0], abs=0.2)
    with pytest.raises(InputError, match="already tripped"):
        run(plant, 1, "trip", target="unit1")
    assert run(plant, 60, "load", opening=0.5)["u1_needle"][-1] == pytest.approx(50, abs=1)


def test_a_sensor_is_as_late_scaled_and_limited_as_its_entry_says():
    entry = 'unit1.opening, unit: "%", sigma: 0.03'
    late = run(alpine(entry, f"{entry}, delay: 2 s, scale: 2, range: [5, 40]"), 20, "trip")
    assert late["u1_needle"][[99, -1]] == pytest.approx([15, 5], abs=0.1)


@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*.yaml")), ids=lambda file: file.stem)
def test_every_example_bears_every_action(file):
    plant = SimulatedPlant(Plant.load(file), 0.1)
    for action, targets in plant.act(None).targets.items():
        if targets:
            assert np.isfinite(list(run(plant, 20, action).values())).all()
