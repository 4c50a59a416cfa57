from itertools import pairwise

import numpy as np
import pytest
import rainflow

from hydrotwin_connectors.stores.packing import pack, unpack
from hydrotwin_schemas.condition_fatigue import Crack, Fatigue
from hydrotwin_solvers.condition.crack import grow, progress
from hydrotwin_solvers.condition.rainflow import Rainflow
from tests.support.condition import eurocode_damage

WELD = Fatigue(detail_category="71 MPa", cutoff=False)


def signal(seed):
    random = np.random.default_rng(seed)
    noise = random.normal(size=3000)
    kinds = noise, noise.cumsum() / 10, np.round(2 * noise), noise * np.linspace(3, 0, 3000)
    return 3e7 * kinds[seed % 4]


def damage_of(stresses, **settings):
    counter = Rainflow(Fatigue(**settings), [0.0])
    counter.add(1e6 * np.array(stresses, float)[:, None])
    return counter.damage[0]


@pytest.mark.parametrize("seed", range(24))
def test_cycles_equal_the_rainflow_package_however_the_signal_is_cut_or_restarted(seed):
    stress, random = signal(seed), np.random.default_rng(seed)
    cuts = np.sort(random.integers(0, len(stress), random.choice([0, 5, 400])))
    counter, cycles = Rainflow(WELD, [0.0]), []
    for piece in np.split(stress, cuts):
        cycles += counter.add(piece[:, None])[:, 1:].tolist()
        if random.random() < 0.3:
            saved, counter = pack(counter.save()), Rainflow(WELD, [0.0])
            counter.restore(unpack(saved, "the counter"))
    cycles += [[*sorted(ends), 0.5] for ends in pairwise(counter.residue(0))]

    expected = [row[:3] for row in rainflow.extract_cycles(stress)]
    assert [(high - low, (high + low) / 2, n) for low, high, n in cycles] == expected
    assert counter.cycles[0] == sum(n for *_, n in expected)
    damage = eurocode_damage([(swing, n) for swing, _, n in expected], cutoff=False)
    assert counter.damage[0] == pytest.approx(damage, rel=1e-10)


def test_the_sum_is_that_of_the_whole_history_at_every_moment():
    stress, counter = signal(1)[:300], Rainflow(WELD, [0.0])
    counter.add(stress[:2, None])
    for end in range(3, len(stress)):
        counter.add(stress[end - 1 : end, None])
        expected = eurocode_damage(rainflow.count_cycles(stress[:end]), cutoff=False)
        assert counter.damage[0] == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_swing_that_dies_away_for_ever_fills_no_memory():
    stress = 5e7 * (-0.999) ** np.arange(20_000)
    counter = Rainflow(WELD, [0.0])
    counter.add(stress[:, None])
    assert len(counter.residue(0)) <= 256
    expected = eurocode_damage(rainflow.count_cycles(stress), cutoff=False)
    assert counter.damage[0] == pytest.approx(expected, rel=0.005)


def test_the_gate_drops_small_swings_and_keeps_the_peaks_of_large_ones():
    stress = np.array([0, 10, 9, 12, 11, -5, -4, -6, 3.0])[:, None]
    counter = Rainflow(WELD, [0.0])
    closed = counter.add(stress, np.full_like(stress, 1.5))
    assert closed[:, 1:].tolist() == [[0, 12, 0.5]]
    assert counter.residue(0).tolist() == [12, -6, 3]


@pytest.mark.parametrize(
    ("swing", "settings", "cycles"),
    [
        (142, {}, 2e6 / 8),
        (71 / 1.35, {"partial_factor": 1.35}, 2e6),
        (28.7, {}, np.inf),
        (71 * 0.4 ** (1 / 3) / 2, {"cutoff": False}, 5e6 * 32),
    ],
)
def test_the_eurocode_curve(swing, settings, cycles):
    found = damage_of([0, swing, 0], detail_category="71 MPa", **settings)
    assert found == pytest.approx(1 / cycles, rel=1e-9, abs=0)


def test_a_users_curve_is_straight_on_logarithmic_axes():
    curve = [["400 MPa", 1e3], ["100 MPa", 1e5], ["25 MPa", 1e9]]
    for swing, cycles in (200, 1e4), (50, 1e7), (800, 1e2), (20, np.inf):
        assert damage_of([0, swing, 0], curve=curve) == pytest.approx(1 / cycles, rel=1e-9, abs=0)
    assert 1 / damage_of([0, 12.5, 0], curve=curve, cutoff=False) == pytest.approx(1e11)


@pytest.mark.parametrize(
    ("low", "high", "correction", "equivalent"),
    [
        (200, 300, {"ultimate_strength": "500 MPa"}, 200),
        (-300, -200, {"ultimate_strength": "500 MPa"}, 100),
        (-50, 50, {"mean_stress_sensitivity": 0.3}, 100),
        (0, 100, {"mean_stress_sensitivity": 0.3}, 130),
        (50, 150, {"mean_stress_sensitivity": 0.3}, 2 * 1.3 * (50 + 10) / 1.1),
        (400, 500, {"mean_stress_sensitivity": 0.3}, 300 * 1.3**2 / 3.3),
    ],
)
def test_mean_stress_corrections(low, high, correction, equivalent):
    found = damage_of([low, high, low], detail_category="71 MPa", **correction)
    assert 1 / found == pytest.approx(2e6 * (71 / equivalent) ** 3)


CRACK = {
    "position": "0 m",
    "depth": "2 mm",
    "critical_depth": "10 mm",
    "geometry_factor": 1.12,
    "growth_rate": "1e-11 m",
    "exponent": 3,
    "walker_exponent": 0.5,
}


def test_a_crack_grows_as_the_integral_of_walkers_law():
    crack = Crack(**CRACK)
    rate = 1e-11 * (1.12 * 100 * np.sqrt(np.pi) / (1 - 0.5) ** 0.5) ** 3
    expected = (0.002**-0.5 - 0.5 * rate * 50_000) ** -2
    depth = grow(crack, 0.002, [(1e8, 2e8, 1.0)] * 50_000)
    assert depth == pytest.approx(expected, rel=1e-4)
    assert progress(crack, 0.002, depth) == pytest.approx(rate * 50_000, rel=1e-4)
    assert grow(crack, 0.002, [(1e8, 2e8, 1e9)]) == 0.01


def test_a_crack_ignores_compression_and_cycles_below_the_threshold():
    crack = Crack(**CRACK, threshold="190 MPa mm^0.5")
    assert crack.threshold == pytest.approx(6.008e6, rel=1e-3)
    assert grow(crack, 0.002, [(-5e8, 1e8, 1)]) == grow(crack, 0.002, [(0, 1e8, 1)]) > 0.002
    assert grow(crack, 0.002, [(-5e8, -1e8, 1e6), (0, 6e7, 1e6)]) == 0.002
