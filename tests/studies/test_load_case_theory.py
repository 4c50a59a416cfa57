"""The study's searches, against closed forms."""

import numpy as np
import pytest

from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.studies.study import run_study
from tests.support.futures import PENSTOCK, SURGE_PERIOD, UPSURGE, surge_tank

LENGTH, SPEED, AREA, FLOW, HEAD, CLOSING, G = 1200, 1200, np.pi / 4, 2.0, 400, 20, 9.81


def peak(result, subject, aspect):
    (i,) = (i for i, p in enumerate(result.peaks) if (p.subject, p.aspect) == (subject, aspect))
    return result.peaks[i], result.timings[i]


def number(timing):
    return float(timing.split()[1].rstrip("%"))


def test_the_worst_part_load_is_michauds():
    high, low = run_study(Plant.parse(PENSTOCK), ["part_load_trip"])
    for result, head in (high, HEAD), (low, 300):
        found, timing = peak(result, "penstock", "pressure")
        velocity = FLOW / AREA * np.sqrt(head / HEAD)
        michaud = 2 * LENGTH * velocity / (G * CLOSING)
        assert found.value / 9810 - head == pytest.approx(michaud, rel=0.005)
        assert number(timing) == pytest.approx(100 * 2 * LENGTH / SPEED / CLOSING, abs=0.2)
    assert (high.water, low.water) == ("high water", "low water")


def test_full_load_passes_where_michauds_peak_fails():
    full, _, part, _ = run_study(Plant.parse(PENSTOCK), ["trip", "part_load_trip"])
    # Allievi's first reflection: h = 1 + 2ρ(1 − τ√h), with τ the opening by then.
    rho, tau = SPEED * FLOW / AREA / (2 * G * HEAD), 1 - 2 * LENGTH / SPEED / CLOSING
    root = -rho * tau + np.sqrt((rho * tau) ** 2 + 1 + 2 * rho)
    assert peak(full, "penstock", "pressure")[0].value == pytest.approx(
        9810 * HEAD * root**2, rel=1e-4
    )
    assert (
        peak(full, "penstock", "pressure")[0].margin
        > 0
        > peak(part, "penstock", "pressure")[0].margin
    )


@pytest.fixture(scope="module")
def tank():
    return {result.case.id: result for result in run_study(surge_tank())}


def test_a_trip_swings_the_tank_both_ways(tank):
    assert peak(tank["trip"], "tank", "overflow")[0].value - 500 == pytest.approx(UPSURGE, rel=0.01)
    assert 500 - peak(tank["trip"], "tank", "air_intake")[0].value == pytest.approx(
        UPSURGE, rel=0.01
    )


@pytest.mark.parametrize(
    ("case", "aspect"), [("start_then_trip", "overflow"), ("stop_then_start", "air_intake")]
)
def test_the_worst_moment_is_half_a_period_on_and_doubles_the_surge(tank, case, aspect):
    found, timing = peak(tank[case], "tank", aspect)
    assert abs(found.value - 500) == pytest.approx(2 * UPSURGE, rel=0.01)
    assert number(timing) == pytest.approx(SURGE_PERIOD / 2, rel=0.07)


def test_an_own_case_is_searched_too():
    own = """studies:
      cases:
        halves:
          initial: {valve.opening: 1}
          events: [{at: 0 s, action: move, unit: valve, opening: 0.5}]
          then: [{at: 0 s, action: shutdown, unit: valve}]
          duration: 200 s
    """
    (result,) = run_study(surge_tank(more=own), ["halves"])
    # Two equal steps add up fully when they are in phase.
    assert peak(result, "tank", "overflow")[0].value - 500 == pytest.approx(UPSURGE, rel=0.01)


def test_an_empty_tank_fails_by_the_volume_that_it_lacks():
    (result,) = run_study(surge_tank(bottom=500 - UPSURGE + 0.2), ["start"])
    assert peak(result, "tank", "air_intake")[0].margin == pytest.approx(-0.2, abs=0.05)
    assert any("ran empty" in note for note in result.warnings)
