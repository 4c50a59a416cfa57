"""Finding and judging a slow ramp up and down again: Felix's sliding-needle test."""

from collections.abc import Sequence

import numpy as np

from hydrotwin_schemas.condition_report import RampTest
from hydrotwin_solvers.condition.efficiency_index import Point
from hydrotwin_solvers.condition.kernel.series import Vector

MOST_MINUTES = 240
# Shares of the rated power: the least span of a test, and what a ramp moves in a minute.
_LEAST_SPAN = 0.3
_SLOWEST, _FASTEST = 0.002, 0.05
_LONGEST_DWELL = 15
_LEAST_HEADWATER = 2.0
_SLOPES_AGREE = 0.01
# Felix states no tolerance for the ramps' agreement or the shape; this is his test's uncertainty.
_TOLERANCE = 0.002


def find_ramps(points: Sequence[Point]) -> tuple[list[Point], list[Point]] | None:
    """The two ramps, if the last of these consecutive minutes is the first after a test."""
    if len(points) < 3 or not _ramps(points[-2], points[-3]) or _ramps(points[-1], points[-2]):
        return None
    bottom = top = len(points) - 2
    while top > 0 and _ramps(points[top], points[top - 1]):
        top -= 1
    summit = top
    while (
        summit > 0
        and top - summit < _LONGEST_DWELL
        and not _ramps(points[summit - 1], points[summit])
    ):
        summit -= 1
    foot = summit
    while foot > 0 and _ramps(points[foot - 1], points[foot]):
        foot -= 1
    # The minutes at the corners are only partly on a ramp.
    up, down = list(points[foot + 2 : summit - 1]), list(points[top + 2 : bottom - 1])
    if min(len(up), len(down)) < 5:
        return None
    low, high = _shared_range(up, down)
    return (up, down) if high - low >= 0.8 * _LEAST_SPAN else None


def evaluate(
    up: list[Point], down: list[Point], rated_power: float, first: RampTest | None
) -> RampTest:
    """A test is discarded if more than one check fails. `first` is the first valid one."""
    loads = np.linspace(*_shared_range(up, down), 17)
    rising, falling = (_curve(ramp, loads) for ramp in (up, down))
    powers, curve, both = loads * rated_power, (rising + falling) / 2, up + down
    changes = np.zeros(0)
    if first:
        rows = np.array(first.curve)
        then = np.interp(powers, rows[:, 0], rows[:, 1], left=np.nan, right=np.nan)
        changes = (curve - then)[np.isfinite(then)]
    checks = {
        "another unit was running": not any(point.shared for point in both),
        "the headwater was low": min(point.headwater for point in both) >= _LEAST_HEADWATER,
        "the two ramps' efficiencies differ": abs(np.mean(rising - falling)) <= _TOLERANCE,
        "the shape differs from the first test's": not len(changes)
        or np.ptp(changes) <= 2 * _TOLERANCE,
        "the two ramps' slopes differ": all(
            abs(_slope(up, key, loads) / _slope(down, key, loads) + 1) <= _SLOPES_AGREE
            for key in ("load", "flow")
        ),
    }
    failed = [fault for fault, passed in checks.items() if not passed]
    openings, flows = [point.opening for point in both], [point.flow for point in both]
    return RampTest(
        start=up[0].t,
        end=down[-1].t,
        efficiency=np.trapezoid(curve) / (len(curve) - 1),
        change=changes.mean() if len(changes) else None,
        curve=list(zip(powers.tolist(), curve.tolist(), strict=True)),
        flow_cubic=np.linalg.lstsq(np.vander(openings, 4), flows)[0].tolist(),
        failed_checks=failed,
        valid=len(failed) <= 1 and checks["another unit was running"],
    )


def _ramps(lower: Point, higher: Point) -> bool:
    return _SLOWEST < higher.load - lower.load < _FASTEST


def _shared_range(up: list[Point], down: list[Point]) -> tuple[float, float]:
    return max(up[0].load, down[-1].load), min(up[-1].load, down[0].load)


def _curve(ramp: list[Point], loads: Vector, key: str = "efficiency") -> Vector:
    rows = np.array(sorted((point.load, getattr(point, key)) for point in ramp))
    return np.asarray(np.interp(loads, rows[:, 0], rows[:, 1]))


def _slope(ramp: list[Point], key: str, loads: Vector) -> float:
    """Over time, across the range that both ramps cover."""
    values, times = (_curve(ramp, loads[[0, -1]], name) for name in (key, "t"))
    return float((values[1] - values[0]) / (times[1] - times[0]))
