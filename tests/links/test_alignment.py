"""The aligner on a made-up clock: single cases, and seeded random traffic."""

import math
import random
from itertools import pairwise

import numpy as np
import pytest

from hydrotwin_connectors.acquisition.aligner import MOST_BACKLOG, Aligner
from hydrotwin_connectors.acquisition.clocks import TwinClock
from hydrotwin_connectors.acquisition.inlet import Inlet
from hydrotwin_schemas.frame import Quality

T0, PERIOD, WAIT, TICK = 1_700_000_000.0, 0.1, 1.0, 0.02
SEEDS = range(40)


class Bench:
    """One signal of a source that reports changes. Times count from T0."""

    def __init__(self, correct_skew=True, confirmed=False):
        self.confirmed = confirmed
        self.inlet = Inlet(["x"], PERIOD, T0, correct_skew)
        self.inlet.up(T0)
        self.aligner = Aligner(["x"], [self.inlet], PERIOD, WAIT, T0)
        self.now, self.frames, self.delays = 0.0, [], []

    def run(self, until, traffic=(), vouch_after=0.3):
        """`traffic` is of arrival, stamp and value."""
        traffic = sorted(traffic, key=lambda sample: sample[0])[::-1]
        while self.now < until:
            self.now = round(self.now + TICK, 6)
            while traffic and traffic[-1][0] <= self.now:
                _, stamp, value = traffic.pop()
                self.inlet.add("x", value, T0 + self.now, T0 + stamp, self.confirmed)
            if vouch_after is not None:
                self.inlet.vouch(T0 + self.now - vouch_after)
            while frame := self.aligner.release(T0 + self.now):
                self.frames.append((round(frame.t - T0, 4), frame.values[0], frame.quality[0]))
                self.delays.append(T0 + self.now - frame.t)
        return self

    def between(self, start, end):
        return [frame for frame in self.frames if start <= frame[0] <= end]

    def at(self, t):
        return self.between(t, t)[0][1:]


def ramp(start, end, latency=0.05, skew=0.0):
    """Each value is the true time at which it was taken."""
    times = np.arange(round(start / PERIOD), round(end / PERIOD)) * PERIOD
    return [(t + latency, t + skew, t) for t in times.tolist()]


def assert_fresh(frames, within):
    assert {quality for _, _, quality in frames} == {Quality.GOOD}
    assert max(abs(value - t) for t, value, _ in frames) <= within


@pytest.mark.parametrize("seed", SEEDS)
def test_jittered_samples_are_resampled_by_their_stamps_and_no_frame_is_empty(seed):
    """asyncua issue 1184."""
    rng = random.Random(seed)
    phase = rng.uniform(0, PERIOD)
    times = [i * PERIOD + phase + rng.uniform(-0.025, 0.025) for i in range(100)]
    bench = Bench().run(11, [(t + rng.uniform(0, 0.04), t, t) for t in times])
    assert_fresh(bench.between(0.3, 9.7), within=0.1 * PERIOD + 1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_disorder_and_duplicates_within_the_wait_change_no_frame(seed):
    rng = random.Random(seed)
    clean = ramp(0.1, 10)
    shuffled = [(t + rng.uniform(0, 0.35), t, value) for _, t, value in clean]
    copies = [(arrival + rng.uniform(0, 0.1), t, v) for arrival, t, v in rng.sample(shuffled, 20)]
    bench = Bench().run(12, shuffled + copies, vouch_after=0.5)
    assert_fresh(bench.between(0.1, 9.9), within=1e-6)
    counts = bench.inlet.counts
    assert (counts.duplicate, counts.late, counts.samples) == (20, 0, 119)
    assert counts.out_of_order > 0


@pytest.mark.parametrize("seed", SEEDS)
def test_whatever_arrives_frames_are_regular_timely_and_never_falsely_fresh(seed):
    rng = random.Random(seed)
    bench, traffic = Bench(correct_skew=False), []
    for _, t, value in ramp(0, 20):
        latency = rng.choice([0.02, 0.02, 0.02, 0.4, 3.0, 12.0]) * rng.uniform(1, 1.2)
        stamp = t + 3600 if latency < 0.1 and rng.random() < 0.1 else t
        traffic += [
            (t + latency, stamp, math.nan if rng.random() < 0.05 else value)
        ] * rng.randrange(3)
    for start in range(0, 20, 2):
        window = [sample for sample in traffic if start < sample[0] <= start + 2]
        state = rng.choice(["up", "up", "silent", "down"])
        bench.inlet.down("cut", T0 + start) if state == "down" else bench.inlet.up(T0 + start)
        bench.run(start + 2, window if state == "up" else (), 0.3 if state == "up" else None)
    times = [t for t, _, _ in bench.frames]
    assert [later - t for t, later in pairwise(times)] == pytest.approx([PERIOD] * (len(times) - 1))
    assert 0 <= min(bench.delays) <= max(bench.delays) <= WAIT + TICK + 1e-6
    for t, value, quality in bench.frames:
        assert math.isnan(value) == (quality in (Quality.MISSING, Quality.BAD))
        assert quality != Quality.GOOD or abs(value - t) <= 1.5 * PERIOD + 0.03


@pytest.mark.parametrize("seed", SEEDS)
def test_a_devices_clock_may_step_by_any_amount_and_back(seed):
    rng = random.Random(seed)
    step = rng.choice([-1, 1]) * 10 ** rng.uniform(0.1, 8)
    bench = Bench().run(31, ramp(0, 10) + ramp(10, 20, skew=step) + ramp(20, 30))
    for start in 0.2, 13, 23:
        assert_fresh(bench.between(start, start + 6.5), within=PERIOD)
    assert bench.inlet.counts.clock_steps == 2
    assert bench.inlet.skew("x") in (None, 0)
    # While the step is still in doubt, only a held value may be a little behind.
    assert all(abs(v - t) < 2.5 * PERIOD for t, v, q in bench.between(0, 29.9) if q == Quality.GOOD)


@pytest.mark.parametrize("skew", [-86_400, -3600, -3, 3, 3600])
def test_the_rare_changes_of_a_tag_with_a_wrong_clock_are_never_lost(skew):
    changes = [
        (5.05, 5, 10.0),
        (6.05, 6 + skew, 20.0),
        (15.05, 15 + skew, 30.0),
        (25.05, 25 + skew, 40.0),
    ]
    bench = Bench().run(30, changes)
    assert [bench.at(t) for t in (5.5, 14, 24, 28)] == [(v, Quality.HELD) for v in (10, 20, 30, 40)]


def test_a_servers_clock_is_measured_by_the_quickest_round_trip():
    bench = Bench()
    for sent, out, back in (0.0, 0.4, 0.01), (1.0, 0.002, 0.002), (2.0, 0.01, 0.3):
        bench.inlet.measure_clock(T0 + sent, T0 + sent + out - 0.4, T0 + sent + out + back)
    assert bench.inlet.skew("x") == pytest.approx(-0.4, abs=0.002)
    assert_fresh(bench.run(3, ramp(0, 3, skew=-0.4)).between(0.1, 2.5), within=0.003)
    bench.inlet.measure_clock(T0 + 3, T0 + 3603.1, T0 + 3.2)
    assert bench.inlet.skew("x") == pytest.approx(3600, abs=0.1)
    assert bench.inlet.counts.clock_steps == 1


def test_a_backlog_is_counted_as_late_and_not_taken_for_a_clock_step():
    backlog = [(10.0, t, value) for _, t, value in ramp(4, 10)]
    bench = Bench().run(4, ramp(0, 4)).run(9.98, vouch_after=None).run(15, backlog + ramp(10, 15))
    assert {quality for _, _, quality in bench.between(4.1, 8.9)} == {Quality.MISSING}
    assert_fresh(bench.between(9.1, 14), within=1e-6)
    assert (bench.inlet.counts.late, bench.inlet.counts.clock_steps) == (50, 0)


def test_an_overloaded_servers_steady_delay_is_not_taken_for_a_slow_clock():
    bench = Bench(confirmed=True).run(20, ramp(0, 17, latency=3.0))
    assert Quality.GOOD not in {quality for _, _, quality in bench.frames}
    assert (bench.inlet.counts.late, bench.inlet.counts.clock_steps) == (170, 0)


def test_a_future_sample_is_counted_and_placed_at_its_arrival():
    bench = Bench().run(3, [(1.0, 500.0, 7.0), (2.0, 2.0, 8.0)])
    assert [bench.at(1.0), bench.at(2.0)] == [(7, Quality.GOOD), (8, Quality.GOOD)]
    assert bench.inlet.counts.future == 1


def test_a_change_is_used_even_if_its_stamp_has_not_moved():
    bench = Bench().run(4, [(1.0, 1.0, 7.0), (1.5, 1.0, 8.0), (2.5, 1.0, math.nan)])
    assert [bench.at(1.4)[0], bench.at(1.5)[0], bench.at(3)[1]] == [7, 8, Quality.BAD]


def test_a_breaker_is_never_half_closed():
    bench = Bench().run(3, [(1.0, 0.96, 0.0), (1.1, 1.06, 1.0)])
    assert [bench.at(1.0)[0], bench.at(1.1)[0]] == [0, 1]


def test_a_value_from_before_an_outage_is_not_held_after_it():
    bench = Bench().run(2, [(1.0, 1.0, 7.0)])
    bench.inlet.down("cut", T0 + 2)
    bench.inlet.up(T0 + 2)
    bench.run(4)
    assert bench.at(1.4) == (7, Quality.HELD)
    assert {quality for _, _, quality in bench.between(1.8, 4)} == {Quality.MISSING}


def test_a_frame_goes_as_soon_as_every_source_has_spoken():
    bench = Bench().run(5, ramp(0, 5, latency=0.03), vouch_after=0.0)
    assert max(bench.delays) <= 0.03 + TICK


@pytest.mark.parametrize("offset", np.arange(0.005, PERIOD, 0.01))
def test_no_frame_waits_long_for_a_breaker_and_its_change_is_still_fresh_in_one(offset):
    changes = [(0.02, 0.0, 1.0), (5.02 + offset, 5 + offset, 0.0)]
    bench = Bench().run(6, changes, vouch_after=0.0)
    assert max(bench.delays[25:49]) <= PERIOD / 2 + TICK
    [(t, value, _)] = [frame for frame in bench.between(1, 6) if frame[2] == Quality.GOOD]
    assert (value, bench.inlet.counts.late) == (0, 0)
    assert -PERIOD / 2 < t - (5 + offset) < PERIOD


@pytest.mark.parametrize(("lateness", "waits"), [(0.0, False), (0.3, True)])
def test_a_resting_signal_holds_a_frame_up_only_if_its_source_has_been_late(lateness, waits):
    inlet = Inlet(["x", "breaker"], PERIOD, T0)
    inlet.up(T0)
    inlet.vouch(T0 + lateness)
    inlet.add("breaker", 1.0, T0 + lateness, T0)
    inlet.add("x", 7.0, T0 + 5.01, T0 + 5)
    inlet.vouch(T0 + 5.01)
    assert inlet.settled(T0 + 5) is not waits
    inlet.vouch(T0 + 5.31)
    assert inlet.settled(T0 + 5)


def test_after_a_long_hold_up_frames_are_skipped_and_memory_stays_bounded():
    bench = Bench()
    for arrival, stamp, value in ramp(0, 1000):
        bench.inlet.add("x", value, T0 + arrival, T0 + stamp)
    bench.now = 1000
    bench.run(1001)
    assert bench.inlet.counts.lost == 8000
    assert bench.aligner.skipped > (1000 - MOST_BACKLOG) / PERIOD
    assert_fresh(bench.between(0, 999.9), within=1e-6)


@pytest.mark.parametrize("step", [-100.0, 100.0])
def test_the_twins_clock_never_goes_back_and_falls_in_line(step):
    ticks, error, readings = 0.0, 0.0, []
    clock = TwinClock(wall=lambda: T0 + ticks + error, monotonic=lambda: ticks)
    for ticks in range(0, 60_000, 10):
        error = step * (ticks >= 100)
        readings.append(clock.now())
    assert min(later - now for now, later in pairwise(readings)) >= 9.97
    assert readings[-1] == pytest.approx(T0 + ticks + step, rel=0, abs=1e-3)
    assert clock.steps == 1
