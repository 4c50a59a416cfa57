import numpy as np
import pytest

from benchmarks.validation.rigs import run_scenario
from hydrotwin_schemas.elements.machines import Turbine
from hydrotwin_schemas.elements.surfaces import Forebay, Gallery
from hydrotwin_schemas.plant import load_plant
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_solvers.hydraulics import scenarios
from hydrotwin_solvers.hydraulics.grid import fitted_grid, loose_grid
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.programme import Programme
from hydrotwin_solvers.hydraulics.transient import run_transient
from tests.support.paths import EXAMPLES

PLANTS = sorted(EXAMPLES.glob("*.yaml"))
SCENARIOS = sorted(EXAMPLES.glob("scenarios/*/*.yaml"))


@pytest.mark.parametrize(
    ("grid", "opening"), [(fitted_grid, 0.0), (fitted_grid, 0.8), (loose_grid, 0.4)]
)
@pytest.mark.parametrize("path", PLANTS, ids=lambda path: path.stem)
def test_a_steady_state_holds_to_a_millimetre_for_an_hour(path, grid, opening):
    plant = load_plant(path)
    model = Model(plant, grid(plant, 0.04))
    inputs = {f"{name}.opening": opening for name in plant.all(Turbine)}
    state = model.steady_state(inputs)
    for name, basin in (plant.all(Forebay) | plant.all(Gallery)).items():
        if basin.level is not None:
            inputs[f"{name}.inflow"] = model.probes([f"{name}.flow"]).read(state)[0]
    state = model.steady_state(inputs)
    result = run_transient(model, state, Programme(), 3600)
    assert np.abs(np.array(result.envelope) - state[: model.points]).max() < 1e-3


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_every_scenario_runs_without_a_warning(path):
    plant = load_plant(EXAMPLES / f"{path.parent.name}.yaml")
    result = run_scenario(plant, Scenario.load(path), [], 0.04)
    assert result.warnings == []
    assert (result.envelope.highest - result.envelope.lowest).max() > 0.5


@pytest.mark.parametrize("path", PLANTS, ids=lambda path: path.stem)
def test_a_member_full_of_garbage_harms_neither_the_others_nor_the_process(path):
    plant, rng = load_plant(path), np.random.default_rng(0)
    model = Model(plant, loose_grid(plant, 0.04))
    sound = model.steady_state()[None]
    states = np.tile(sound, (41, 1))
    garbage = rng.choice([np.nan, np.inf, -np.inf, 1e300, -1e18, -3.0, 1e4], states[1::2].shape)
    spoilt = rng.random(garbage.shape) < np.geomspace(0.002, 1, len(garbage))[:, None]
    states[1::2] = np.where(spoilt, garbage, states[1::2])
    model.advance(states, 0.12)
    model.advance(sound, 0.12)
    assert (states[::2] == sound).all()


def test_a_scheduled_opening_moves_needles_that_signals_had_set():
    model = Model(plant := load_plant(EXAMPLES / "fieschertal.yaml"), fitted_grid(plant, 0.01))
    state = model.steady_state({"unit1.opening": 0.8, "unit1.needle1": 0.5})
    case = Scenario.from_data({"duration": "1 s", "schedule": {"unit1.opening": 0.3}})
    result = run_transient(
        model, state, scenarios.programme(model, case, state), 1, ["unit1.needle1"]
    )
    assert result.values[0, -1] == pytest.approx(0.3)
