import numpy as np
import pytest
from scipy.interpolate import CubicSpline, PchipInterpolator

from hydrotwin_solvers.studies.splines import monotone, smooth


@pytest.mark.parametrize(("ours", "scipys"), [(smooth, CubicSpline), (monotone, PchipInterpolator)])
@pytest.mark.parametrize("points", [4, 7, 16])
def test_the_splines_are_scipys(ours, scipys, points):
    rng = np.random.default_rng(points)
    x = np.cumsum(rng.uniform(0.1, 3, points))
    # Rounding makes level stretches, as a capped value has.
    y = np.hstack([rng.normal(size=(points, 100)), rng.normal(size=(points, 100)).round()])
    at = np.union1d(x, np.linspace(x[0], x[-1], 241))
    np.testing.assert_allclose(ours(x, y, at), scipys(x, y)(at), atol=1e-10)
