import numpy as np
import pytest

from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.calibration.passages import MOST_WINDOWS, liveliest, passages_of
from hydrotwin_solvers.calibration.scales import Scales
from hydrotwin_solvers.calibration.series import Series, as_it_happened
from tests.support.surge_plant import DRAWINGS

PLANT = Plant.parse(DRAWINGS)


@pytest.mark.parametrize("lengths", [[2], [7], [64], [101, 3, 20]])
def test_the_transform_is_orthonormal(lengths):
    count = sum(lengths)
    matrix = np.array(list(map(Scales(lengths), np.eye(count))))
    np.testing.assert_allclose(matrix @ matrix.T, np.eye(count), atol=1e-12)


def test_a_driving_signal_loses_its_noise_and_keeps_its_corners():
    t = np.arange(0, 60, 0.1)
    true = np.interp(t, [20, 25], [80, 10])
    noisy = true + 0.03 * np.random.default_rng(0).normal(size=len(t))
    error = as_it_happened(Series(t, noisy), PLANT.signals["opening"], 0.03).values - true
    assert error.std() < 0.5 * 0.03
    assert np.abs(error).max() < 4 * 0.03


def frames(t, opening):
    return (Frame.of(s, np.array([500, y, 499, 4.0])) for s, y in zip(t, opening, strict=True))


def test_of_a_long_recording_the_liveliest_windows_are_kept():
    t = np.arange(0, 50_000, 2.0)
    windows = liveliest(PLANT, [frames(t, np.interp(t, [40_000, 40_100], [80, 20]))])
    assert sum(len(window.t) for window in windows) <= MOST_WINDOWS * 601
    assert any(window.t[0] < 40_000 and window.t[-1] > 40_100 for window in windows)


def test_the_only_movement_of_a_signal_is_kept_among_larger_ones_of_another():
    t = np.arange(0, 20_000, 2.0)
    opening = np.where(t < 18_000, 50 + 40 * np.sin(t / 100), 50)
    lake = np.interp(t, [19_300, 19_400], [500, 501])
    recording = (
        Frame.of(s, np.array([z, y, 499, 4.0])) for s, z, y in zip(t, lake, opening, strict=True)
    )
    assert liveliest(PLANT, [recording])[-1].t[-1] > 19_400


def test_noise_does_not_open_what_is_shut():
    t = np.arange(200.0)
    opening = np.interp(t, [100, 120], [0, 60]) + 0.02 * np.random.default_rng(0).normal(size=200)
    (passage,) = passages_of(PLANT, liveliest(PLANT, [frames(t, opening)])[0], ())
    driven = passage.inputs["gate.opening"].values
    assert not driven[:100].any() and driven[101:].all()


def test_an_opening_that_is_logged_on_change_holds_until_it_moves():
    t = np.arange(200.0)
    opening = np.interp(t, [100, 120], [80, 20])
    logged = np.where(np.diff(opening, prepend=0) != 0, opening, np.nan)
    (passage,) = passages_of(PLANT, liveliest(PLANT, [frames(t, logged)])[0], ())
    assert passage.duration == 199
    np.testing.assert_allclose(passage.inputs["gate.opening"].mean(t, 0), opening / 100, atol=1e-3)
