import numpy as np
import pytest

from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import load_plant
from hydrotwin_schemas.snapshot import SignalState
from hydrotwin_solvers.alerts.book import AlertBook
from hydrotwin_solvers.alerts.monitor import LimitMonitor
from tests.support.paths import EXAMPLES
from tests.support.scripted import Scripted, alpine

LEVEL, WEIGHT = "surge_tank.level", 9810
ROTOR = ("closing_time: 20 s", "closing_time: 20 s\n    inertia: 100 t m2\n    max_speed: 600 rpm")


class Watch:
    def __init__(self, plant=None):
        self.script, self.book, self.changes = Scripted(plant or alpine()), AlertBook(), []
        self.monitor = LimitMonitor(self.script.layout, self.book.is_active)

    def __call__(self, t, *values, **more):
        """The alerts that this frame raises."""
        changes = self.book.step(t, self.monitor.step(self.script.snapshot(t, *values, **more)))
        self.changes += changes
        return [change.alert for change in changes if change.change == "raised"]

    def times(self, what):
        return [change.t for change in self.changes if change.change == what]


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_plant_at_rest_is_silent(path):
    assert Watch(load_plant(path))(0) == []


def test_overflow():
    watch = Watch()
    assert watch(0, {LEVEL: 1289.99}) == []
    (alert,) = watch(0.1, {LEVEL: 1290.3}, std=0.05)
    assert (alert.kind, alert.subject, alert.aspect) == ("limit", "surge_tank", "overflow")
    assert alert.details == pytest.approx(
        {"address": LEVEL, "value_m": 1290.3, "limit_m": 1290, "std_m": 0.05}
    )
    assert "1290.30 m" in alert.message


def test_an_empty_tank_draws_air_although_its_level_stops_at_the_bottom():
    (alert,) = Watch()(0, {LEVEL: 1192, "surge_tank.air_drawn": 10})
    assert (alert.aspect, alert.details["value_m"]) == ("air_intake", pytest.approx(1191.5))


def test_freeboard_and_submergence_move_the_limits():
    plant = alpine("alerts: {freeboard: 2 m, submergence: 3 m}")
    assert [a.aspect for a in Watch(plant)(0, {LEVEL: 1288.1})] == ["overflow"]
    assert [a.aspect for a in Watch(plant)(0, {LEVEL: 1194.9})] == ["air_intake"]


def test_a_pressure_peak_between_two_frames_counts_anywhere_along_a_pipe():
    # Half way, the axis is at 968.5 m and the design pressure 38.5 bar.
    design_head, watch = 968.5 + 38.5e5 / WEIGHT, Watch()
    assert watch(0, high={"penstock.head@450m": design_head - 0.01}) == []
    (alert,) = watch(1, high={"penstock.head@450m": design_head + 1})
    assert (alert.subject, alert.aspect, alert.details["position_m"]) == (
        "penstock",
        "pressure",
        450,
    )
    assert alert.details["value_pa"] == pytest.approx(38.5e5 + WEIGHT)


def test_heavier_water_presses_harder():
    head = {"penstock.head@end": 752 + 61.5e5 / WEIGHT}
    assert Watch()(0, head) == []
    assert [a.aspect for a in Watch()(0, head | {"water.density": 1010})] == ["pressure"]


def test_vapour_at_a_crest_between_two_stations():
    crest = (
        "[[0 m, 1205 m], [2150 m, 1200 m], [2200 m, 1240 m], [2250 m, 1200 m], [4200 m, 1185 m]]"
    )
    watch = Watch(alpine(profile=("[1205 m, 1185 m]", crest)))
    assert watch(0, low={"tunnel.head@2100m": 1232, "tunnel.head@2310m": 1232}) == []
    (alert,) = watch(1, low={"tunnel.head@2100m": 1231, "tunnel.head@2310m": 1231})
    assert (alert.aspect, alert.details["position_m"]) == ("vapour", 2200)
    assert alert.details["value_pa"] == pytest.approx(-9 * WEIGHT)


def test_a_weak_spot_between_two_stations():
    line = "[[0 m, 15 bar], [460 m, 40 bar], [470 m, 31 bar], [480 m, 41 bar], [900 m, 62 bar]]"
    watch = Watch(alpine(design=("[15 bar, 62 bar]", line)))
    (alert,) = watch(0, high={"penstock.head@450m": 1280, "penstock.head@495m": 1280})
    assert (alert.details["position_m"], alert.details["limit_pa"]) == (470, 31e5)


@pytest.mark.parametrize("speed", [63.0, -63.0])
def test_overspeed_either_way(speed):
    (alert,) = Watch(alpine(rotor=ROTOR))(0, {"unit1.speed": speed})
    assert (alert.subject, alert.aspect) == ("unit1", "overspeed")


@pytest.mark.parametrize(("amplitude", "crests"), [(40.5, [1290.5]), (39.5, [])])
def test_the_crest_of_a_surge_between_two_slow_frames(amplitude, crests):
    watch, omega = Watch(), 2 * np.pi / 240
    for t in 45, 75:
        level, rate = amplitude * np.sin(omega * t), amplitude * omega * np.cos(omega * t)
        assert level < 38
        found = watch(t, {LEVEL: 1250 + level, "surge_tank.flow": 20 * rate})
    assert [alert.details["value_m"] for alert in found] == pytest.approx(crests, abs=0.1)


def test_the_crest_of_a_runaway_between_two_frames():
    watch = Watch(alpine(rotor=ROTOR))
    for t, speed, torque in (0, 61, 4e5), (2, 61, -4e5):
        found = watch(t, {"unit1.speed": speed, "unit1.torque": torque})
    assert [alert.details["value_rad_s"] for alert in found] == pytest.approx([63])


def test_noise_around_a_limit_gives_one_alert_that_ends_with_its_peak():
    watch, noise = Watch(), np.random.default_rng(0).normal(0, 0.05, 3000)
    for i in range(3000):
        watch(i / 10, {LEVEL: (1290 if i < 2000 else 1280) + noise[i]})
    assert len(watch.times("raised")) == 1
    assert watch.times("cleared") == pytest.approx([215])
    assert watch.changes[-1].alert.details["value_m"] == pytest.approx(1290 + noise[:2000].max())


@pytest.mark.parametrize(
    ("key", "address", "limit", "band"),
    [
        ("level_dead_band: 3 m", LEVEL, 1290, 3),
        ("pressure_dead_band: 2 bar", "penstock.head@end", 752 + 62e5 / WEIGHT, 2e5 / WEIGHT),
        ("speed_dead_band: 30 rpm", "unit1.speed", 20 * np.pi, np.pi),
    ],
)
def test_an_alert_lasts_until_its_value_has_left_the_dead_band(key, address, limit, band):
    watch = Watch(alpine(f"alerts: {{{key}, off_delay: 0 s}}", rotor=ROTOR))
    for t, depth in enumerate([-0.1, 0.5, 0.99, 1.01]):
        watch(t, {address: limit - depth * band})
    assert (watch.times("raised"), watch.times("cleared")) == ([0], [3])


def test_the_vapour_margin_counts_from_the_vapour_pressure():
    watch = Watch(alpine("alerts: {vapour_margin: 0.7 bar}"))
    head = 1205 + (1230 + 70_000 - 101_325) / WEIGHT
    assert watch(0, low={"tunnel.head@start": head + 0.01}) == []
    assert [a.aspect for a in watch(1, low={"tunnel.head@start": head - 0.01})] == ["vapour"]


def test_a_later_alert_does_not_show_an_earlier_peak():
    watch = Watch()
    for t in range(100):
        watch(t, {LEVEL: 1295 if t == 0 else 1250})
    assert watch(100, {LEVEL: 1291})[0].details["value_m"] == 1291


def test_a_starting_estimate_neither_raises_nor_clears():
    watch = Watch()
    assert watch(0, {LEVEL: 1400}, status="starting") == []
    assert len(watch(1, {LEVEL: 1291})) == 1
    for t in range(2, 100):
        watch(t, status="starting")
    assert watch.times("cleared") == []


def test_an_uncertain_estimate_must_be_clearly_past_the_limit():
    watch = Watch()
    assert watch(0, {LEVEL: 1291.9}, status="uncertain", std=1) == []
    assert len(watch(1, {LEVEL: 1292.1}, status="uncertain", std=1)) == 1


def test_a_lost_estimate_raises_nothing():
    assert Watch()(0, {LEVEL: np.inf, "penstock.head@end": np.nan}) == []


def test_a_reading_counts_at_once_where_the_twin_takes_it():
    watch = Watch()
    assert watch(0, read={"valve_chamber_pressure": 15.02e5}) == []
    (alert,) = watch(1, read={"valve_chamber_pressure": 15.1e5})
    assert (alert.subject, alert.details["signal"]) == ("penstock", "valve_chamber_pressure")


def test_a_transmitter_of_head_is_held_against_the_design_pressure():
    plant = alpine("  tap: {measures: penstock.head@end, unit: m, sigma: 0.1}")
    (alert,) = Watch(plant)(0, read={"tap": 752 + 63e5 / WEIGHT})
    assert alert.details["value_pa"] == pytest.approx(63e5)


@pytest.mark.parametrize(
    ("state", "lasts", "every", "raised"),
    [
        (SignalState.OUTLIER, 1, 1, []),
        (SignalState.OUTLIER, 1, 30, []),
        (SignalState.OUTLIER, 8, 1, []),
        (SignalState.OUTLIER, 60, 1, [11]),
        (SignalState.OUTLIER, 60, 5, [15]),
        (SignalState.SATURATED, 60, 1, [11]),
        (SignalState.EXCLUDED, 60, 1, []),
    ],
)
def test_a_reading_that_the_twin_disputes_must_last(state, lasts, every, raised):
    watch = Watch()
    for t in range(60):
        reading = (1300, state) if t < lasts else 1250
        watch(t, read={"surge_level": reading} if t % every == 0 else {})
    assert watch.times("raised") == raised
    assert all("cannot confirm" in change.alert.message for change in watch.changes)


def test_the_file_sets_how_long_a_disputed_reading_must_last():
    watch = Watch(alpine("alerts: {disputed_delay: 25 s}"))
    for t in range(60):
        watch(t, read={"surge_level": (1300, SignalState.OUTLIER)})
    assert watch.times("raised") == [1 + 25]


def test_the_alert_of_a_sensor_clears_once_it_is_excluded():
    watch = Watch()
    for t in range(60):
        watch(t, read={"surge_level": (1300, SignalState.EXCLUDED if t > 20 else SignalState.USED)})
    assert (watch.times("raised"), watch.times("cleared")) == ([0], [36])


def test_a_rule_with_its_own_delays_dead_band_and_advice():
    rule = "{address: unit1.power, above: 30 MW, dead_band: 2 MW, on_delay: 3 s, off_delay: 0 s, "
    watch = Watch(alpine(f"alerts: {{rules: {{hot: {rule} severity: low, advice: Unload it.}}}}}}"))
    for t, megawatts in enumerate([31, 20, 31, 31, 31, 31, 29, 29, 27]):
        watch(t, {"unit1.power": megawatts * 1e6})
    assert (watch.times("raised"), watch.times("cleared")) == ([5], [8])
    alert = watch.changes[0].alert
    assert (alert.subject, alert.aspect, alert.severity) == ("unit1", "rule:hot", "low")
    assert alert.message.endswith("Unload it.")


def test_a_rule_between_stations_sees_troughs_between_frames():
    watch = Watch(alpine("alerts: {rules: {dip: {address: tunnel.head@105m, below: 1240 m}}}"))
    (alert,) = watch(0, low={"tunnel.head@210m": 1228})
    assert alert.details["value_m"] == pytest.approx(1239)


def test_a_rule_on_what_is_only_measured():
    signal = "  mud: {measures: water.turbidity, unit: FNU, sigma: 5}\n"
    watch = Watch(
        alpine(signal + "alerts: {rules: {mud: {address: water.turbidity, above: 90 FNU}}}")
    )
    assert len(watch(0, read={"mud": 91}, status="starting")) == 1


def test_one_wave_through_many_pipes_is_no_flood():
    watch = Watch(load_plant(EXAMPLES / "hongrin_leman.yaml"))
    heads = watch.script.layout.addresses[watch.script.layout.heads]
    for t in range(30):
        watch(t, high=dict.fromkeys(heads, 1600 + 10 * t))
    assert len(watch.times("raised")) == 3
    pipes = [
        name
        for name, part in watch.script.plant.elements.items()
        if getattr(part, "max_pressure", 0)
    ]
    alerts = watch.book.open()
    assert sorted([*(a.subject for a in alerts), *alerts[0].details["also_in"]]) == sorted(pipes)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("{address: surge_tnk.level, above: 1 m}", "rules.r.address: .*did you mean 'surge_tank'"),
        ("{address: surge_tank.level, above: 3 bar}", "rules.r.above: .*not a unit of length"),
        ("{address: surge_tank.level, above: 1280}", "rules.r.above: the unit is missing"),
        ("{address: surge_tank.level}", "give 'above', 'below' or both"),
        ("{address: surge_tank.level, above: 1 m, below: 2 m}", "always broken"),
        ("{address: surge_tank.level, above: 1 m, dead_band: -1 m}", "must not be negative"),
        ("{address: water.turbidity, above: 1 FNU}", "no signal measures it"),
    ],
)
def test_a_wrong_rule_is_named_with_its_line(rule, cause):
    with pytest.raises(InputError, match=f"line 6[0-9]: .*{cause}"):
        alpine(f"alerts: {{rules: {{r: {rule}}}}}")
