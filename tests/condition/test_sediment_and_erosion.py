import math

import numpy as np
import pytest

from hydrotwin.twin import Twin
from hydrotwin_schemas.condition import Inspection
from hydrotwin_schemas.frame import Frame
from hydrotwin_solvers.hydraulics.model import Model
from tests.support.condition import Bench, at_opening, example, rig

SENSORS = """
  cloud: {measures: water.turbidity, unit: FNU, sigma: 1}
  river: {measures: water.upstream_turbidity, unit: FNU, sigma: 1}
  echo: {measures: water.acoustic_amplitude, unit: "1", sigma: 0.01}
  coriolis: {measures: water.mixture_density, unit: kg/m3, sigma: 0.1}
  laser: {measures: water.volume_concentration, unit: "1", sigma: 1e-6}
  warmth: {measures: water.temperature, unit: degC, sigma: 0.1}
  gauge: {measures: penstock.pressure@end, unit: Pa, sigma: 100}
condition:
  sediment:
    particle_density: 2500 kg/m3
    particle_size: 10 um
    shape_factor: 2
    hard_share: 0.5
    turbidity: {per_concentration: 100 FNU, clear_water: 3 FNU, highest: 30 g/l}
    acoustic: {clear_water: 0.9, attenuation: 0.025, path_length: 2 m}
    pressure: {signal: gauge, surface: lake}
    cost_per_tonne: 1.25
    energy_price: 50
    shutdown: {drawdown: {surface: lake, below: 98 m}}
  units:
    unit:
      erosion:
        splitter: {coefficient: 1e-3 mm, velocity: 10 m/s, velocity_exponent: 3, threshold: 40}
        needle: {coefficient: 1e-6 mm, velocity_exponent: 2, part: injector, coating: 0.3 mm}
"""
BUCKETS = ("    closing_time", "    buckets: {count: 20, speed_ratio: 0.47}\n    closing_time")


def turbid(concentration):
    return 3 + 100 * concentration


@pytest.fixture
def bench():
    bench = Bench(rig(SENSORS, buckets=BUCKETS))
    bench.set(at_opening(1.0))
    return bench


def state(bench):
    return bench.report().sediment


def advice(bench, minutes, given):
    bench.hold(60 * minutes, given, period=20)
    return state(bench).advice


def test_the_first_source_within_its_range_is_used(bench):
    def fused(given):
        bench.hold(1020, given, period=60)
        return state(bench).source, pytest.approx(state(bench).concentration_g_l, rel=2e-3)

    assert fused({"echo": 0.9 * math.exp(-0.05 * 4)}) == ("acoustic", 4)
    assert fused({"cloud": turbid(0.2), "coriolis": 1000.3}) == ("turbidity", 0.2)
    assert fused({"laser": 1.9 * 0.25 / 2500}) == ("laser", 0.25)
    assert fused({"laser": 1.9 * 0.35 / 2500}) == ("turbidity", 0.2)
    assert fused({"coriolis": 1003}) == ("density", 5)
    assert fused({"coriolis": 998.207 + 3.0035, "warmth": 293.15}) == ("density", 5)
    assert fused({"coriolis": np.nan, "cloud": turbid(40), "echo": 0.1}) == ("acoustic", 43.94)
    bench.hold(1020, dict.fromkeys(["cloud", "echo", "laser"], np.nan), period=60)
    assert state(bench).concentration_g_l is state(bench).source is None
    assert 0.8 < state(bench).coverage < 1
    assert bench.monitor.density == 1000


def changed(old, new, more=""):
    assert old in SENSORS
    bench = Bench(rig(SENSORS.replace(old, new) + more, buckets=BUCKETS))
    bench.set(at_opening(1.0))
    return bench


@pytest.mark.parametrize(
    ("keys", "source", "concentration"),
    [
        ("density_offset: -0.5 g/l", "density", 4.5),
        ("priority: [turbidity, density]", "turbidity", 2),
        ("priority: [acoustic]", None, None),
    ],
)
def test_the_file_ranks_the_sources_and_corrects_the_densimeter(keys, source, concentration):
    bench = changed("hard_share", f"{keys}\n    hard_share")
    bench.hold(300, {"cloud": turbid(2), "coriolis": 1003}, period=60)
    assert state(bench).source == source
    assert state(bench).concentration_g_l == pytest.approx(concentration)


def test_a_pressure_weighs_the_water_once_the_losses_are_learnt(bench):
    def run(opening, concentration):
        pressure = (1000 + 0.6 * concentration) * 10 * (100 - 4 * opening**2) + 2000
        bench.hold(600, at_opening(opening) | {"gauge": pressure})
        return state(bench)

    for opening in 0.0, 0.5, 0.9:
        assert run(opening, 0).concentration_g_l is None
    for _ in range(5):
        flood = run(0.7, 20)
        assert (flood.source, flood.concentration_g_l) == ("pressure", pytest.approx(20, abs=0.2))
    assert bench.monitor.density == pytest.approx(1012, abs=0.1)
    assert flood.advice == "shut_down"
    run(0.7, 0)
    assert run(0.7, 0).advice == "run"


def test_loads_erosion_and_the_coatings_budget(bench):
    bench.hold(2 * 3600, {"cloud": turbid(5)}, period=30)
    bench.hold(3600, at_opening(0), period=30)
    unit = bench.report().units["unit"]
    assert unit.sediment_t == state(bench).load_t == pytest.approx(5 * 10 * 7.2, rel=0.005)
    assert unit.particle_load == pytest.approx(5 * 2 * 0.01 * 2 * 0.5, rel=0.005)
    assert unit.costs.per_hour["generating"] == pytest.approx(5 * 36 * 1.25, rel=0.01)
    splitter, needle = unit.erosion.values()
    assert (splitter.depth_m, splitter.coating_left) == (0, pytest.approx(1 - 5 / 40, abs=0.001))
    assert needle.depth_m == pytest.approx(1e-9 * 2000 * 0.1, rel=0.005)
    assert (needle.low_m, needle.high_m) == pytest.approx(
        (needle.depth_m / 2, 1.5 * needle.depth_m)
    )


def test_erosion_scales_with_the_material_and_the_size_as_in_iec_62364():
    keys = "threshold: 40, material_factor: 0.4, size: 25 cm, size_exponent: 1.5"
    bench = changed("threshold: 40", keys, "      initial: {particle_load: 2}")
    bench.hold(120)
    found = bench.report().units["unit"].erosion["splitter"].depth_m
    assert found == pytest.approx(1e-6 * 0.4 / 0.25**1.5 * (10**3 * 2 / 20 - 40))


def test_inspections_correct_the_erosion_and_a_new_coating_starts_it_again():
    bench = Bench(rig(SENSORS + "      initial: {particle_load: 2}", buckets=BUCKETS))
    bench.hold(120, at_opening(1.0))

    def splitter():
        return bench.report().units["unit"].erosion["splitter"]

    assert (splitter().depth_m, splitter().coating_left) == (pytest.approx(60e-6), 0)
    assert bench.alerts("erosion")
    bench.monitor.inspect(Inspection(element="unit", erosion={"splitter": "1 mm"}), "ann")
    bench.hold(3660, {"cloud": turbid(20)}, period=60)
    assert splitter().depth_m == pytest.approx(1.01e-3, rel=1e-3)
    bench.monitor.inspect(Inspection(element="unit", recoated=True), "ann")
    bench.restart()
    assert (splitter().depth_m, splitter().coating_left) == (0, 1)


def test_shutdown_advice_waits_and_ends_at_half_the_break_even(bench):
    assert state(bench).break_even_g_l == state(bench).shutdown_above_g_l == pytest.approx(10)
    assert (
        advice(bench, 14, {"cloud": turbid(12)}) == advice(bench, 3, {"cloud": turbid(9)}) == "run"
    )
    assert advice(bench, 14, {"cloud": turbid(12)}) == "run"
    bench.restart()
    assert advice(bench, 2, {}) == "shut_down"
    assert [alert.severity for alert in bench.alerts("sediment")] == ["high"]
    assert advice(bench, 60, {"cloud": turbid(6)}) == "shut_down"
    assert advice(bench, 60, {"cloud": np.nan}) == "shut_down"
    assert advice(bench, 9, {"cloud": turbid(4)}) == "shut_down"
    assert advice(bench, 2, {}) == "run"
    assert not bench.alerts("sediment")


def test_the_file_sets_when_the_shutdown_advice_ends():
    bench = changed("shutdown: {", "shutdown: {restart_below: 8 g/l, restart_delay: 30 min, ")
    assert advice(bench, 20, {"cloud": turbid(12)}) == "shut_down"
    assert advice(bench, 60, {"cloud": turbid(8.5)}) == "shut_down"
    assert advice(bench, 29, {"cloud": turbid(7.5)}) == "shut_down"
    assert advice(bench, 2, {}) == "run"


def test_deposits_stirred_up_by_a_drawdown_are_no_reason_to_stop(bench):
    assert advice(bench, 30, {"cloud": turbid(15), "lake.level": 97}) == "drawdown"
    assert [alert.severity for alert in bench.alerts("sediment")] == ["low"]
    assert advice(bench, 2, {"river": turbid(15)}) == "shut_down"


def test_the_river_gives_warning_and_has_the_last_word(bench):
    assert advice(bench, 2, {"cloud": turbid(1), "river": turbid(15)}) == "prepare"
    assert advice(bench, 20, {"cloud": turbid(15)}) == "shut_down"
    assert (
        advice(bench, 30, {"cloud": turbid(0), "river": turbid(8), "lake.level": 97}) == "shut_down"
    )
    assert advice(bench, 12, {"river": turbid(2)}) == "run"


def test_the_twin_takes_a_flood_for_heavy_water_and_not_for_less_friction():
    more = """
  coriolis: {measures: water.mixture_density, unit: kg/m3, sigma: 0.1}
condition: {sediment: {particle_density: 2730 kg/m3}}
"""
    plant = example("alpine", more)
    model, twin, random = Model(plant), Twin(plant), np.random.default_rng(0)
    signals = plant.signals.values()
    probes = model.probes([s.address.replace("mixture_", "") for s in signals])
    clear, heavy = (
        probes.read(
            model.steady_state({"unit1.opening": 0.8, "unit2.opening": 0.6, "water.density": rho})
        )
        / [plant.conversion(name).factor for name in plant.signals]
        for rho in (1000, 1020)
    )
    raised = []
    for t in range(0, 2400, 2):
        true = clear + (heavy - clear) * np.interp(t, [300, 1500], [0, 1])
        snapshot = twin.step(Frame.of(t, true + random.normal(0, [s.sigma for s in signals])))
        raised += [change.alert.message for change in snapshot.alerts]
    values = dict(zip(twin.layout.addresses, snapshot.values, strict=True))
    assert values["water.density"] == pytest.approx(1020, abs=0.1)
    assert values["penstock.friction_ratio"] == pytest.approx(1, abs=0.1)
    assert not raised
