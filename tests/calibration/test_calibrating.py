"""Calibration finds the values of a plant that is simulated by other equations."""

import numpy as np
import pytest

from hydrotwin import InputError, load_plant, replay
from hydrotwin.calibrating.run import calibrate
from tests.support.command_line import hydrotwin
from tests.support.surge_plant import (
    ANOTHER,
    DRAWINGS,
    MANOEUVRE,
    TRUTH,
    save,
    simulate,
    with_noise,
)


@pytest.fixture(scope="module")
def true():
    return simulate()


@pytest.fixture
def fit(tmp_path):
    def fit(*recordings, text=DRAWINGS, rows=slice(None), **options):
        (tmp_path / "plant.yaml").write_text(text)
        paths = [save(tmp_path / f"{i}.csv", signals, rows) for i, signals in enumerate(recordings)]
        return calibrate(tmp_path / "plant.yaml", paths, tmp_path / "fitted.yaml", **options)

    return fit


def assert_finds_the_truth(result, within):
    for name, value in TRUTH.items():
        if name != "level.offset":
            assert result.values[name].value == pytest.approx(value, rel=within), name
    assert max(result.errors.values()) < 0.03


def test_values_intervals_and_the_written_file(fit, true, tmp_path):
    shares = []
    result = fit(with_noise(true), progress=shares.append)
    assert_finds_the_truth(result, within=0.03)
    for name, value in TRUTH.items():
        found = result.values[name]
        assert found.status == "determined"
        assert abs(found.value - value) < found.high - found.low, name
    assert shares == sorted(shares) and shares[-1] == 1

    # Nothing flows in the spur, and it must not inherit the tunnel's new friction.
    assert result.values["spur.friction_factor"].status == "undetermined"
    written = load_plant(tmp_path / "fitted.yaml")
    assert written.elements["spur"].friction_factor == 0.03
    assert (
        written.elements["tunnel"].friction_factor == result.values["tunnel.friction_factor"].value
    )
    assert "# a comment to keep" in written.source.text
    assert "# from the tender" in written.source.text
    assert "tank.area: 8 -> " in written.source.text

    unseen = save(tmp_path / "unseen.csv", with_noise(simulate(ANOTHER), seed=1))
    before, after = (
        replay(tmp_path / name, unseen, tmp_path / "out", free_run=True).errors
        for name in ("plant.yaml", "fitted.yaml")
    )
    assert all(after[name] < before[name] / 3 for name in before)


def test_a_start_in_mid_swing_a_gap_and_spikes(fit, true):
    signals = with_noise(true)
    signals["opening"][320:350] = np.nan  # while it moves
    signals["level"][[100, 260, 261]] = -9999
    signals["flow"][120:160] = np.nan
    result = fit(signals, rows=slice(62, None))
    assert_finds_the_truth(result, within=0.06)
    assert any("407 s of its 438 s are used" in note for note in result.notes)


def test_delayed_and_averaged_signals(fit, true):
    def lagging(name, delay, average):
        past = np.linspace(delay, delay + average, 61)
        return np.mean(
            [np.interp(true["time"] - s, true["time"], true[name]) for s in past], axis=0
        )

    lagged = {"opening": lagging("opening", 1, 4), "level": lagging("level", 3, 6)}
    text = DRAWINGS.replace('"%", sigma', '"%", delay: 1 s, average: 4 s, sigma')
    text = text.replace("tank.level,", "tank.level, delay: 3 s, average: 6 s,")
    assert_finds_the_truth(fit(with_noise(true | lagged), text=text), within=0.04)


def test_intervals_widen_for_errors_that_last(fit, true):
    """Five times the noise would widen them fivefold if it were white. It lasts 30 readings."""
    white, slow = (fit(with_noise(true, wander=size)).values for size in (0.0, 0.1))
    name = "tunnel.friction_factor"
    assert slow[name].high - slow[name].low > 8 * (white[name].high - white[name].low)
    assert slow[name].low < TRUTH[name] < slow[name].high


def test_steady_running_says_nothing_of_the_tank(fit, true):
    result = fit(with_noise(true), rows=slice(40), hold=["*.offset"])
    assert "level.offset" not in result.values
    assert result.values["tunnel.friction_factor"].value == pytest.approx(0.042, rel=0.05)
    assert result.values["gate.flow_curve[0.25]"].status == "weak"
    assert result.values["tank.inflow_loss"].status == "undetermined"
    assert result.values["tank.area"].status != "determined"


def test_a_lake_without_a_signal_has_another_level_on_another_day(fit, true):
    days = with_noise(true), with_noise(simulate(ANOTHER, lake=496.0), seed=1)
    text = DRAWINGS.replace("  lake_level: {drives: lake.level, unit: m, sigma: 0.01}\n", "")
    result = fit(*days, text=text.replace("level: 500 m", "level: 502 m"))
    assert_finds_the_truth(result, within=0.03)
    assert result.plant.elements["lake"].level == pytest.approx(500, abs=0.1)


def test_an_air_cushion_on_two_days_with_other_amounts_of_air(fit):
    tank = "type: air_cushion\n    level: 465 m\n    polytropic_exponent: 1.2"
    text = DRAWINGS.replace("type: surge_tank", tank).replace("top: 540 m", "top: 490 m")
    days = [
        with_noise(simulate(manoeuvre, cushion=(level, 490.0, 1.36)), seed)
        for seed, (manoeuvre, level) in enumerate([(MANOEUVRE, 466.0), (ANOTHER, 468.0)])
    ]
    result = fit(*days, text=text)
    assert_finds_the_truth(result, within=0.05)
    assert result.plant.elements["tank"].polytropic_exponent == pytest.approx(1.36, abs=0.02)
    assert result.plant.elements["tank"].level == pytest.approx(466, abs=0.1)


def test_the_command_prints_the_values_and_writes_a_report(true, tmp_path):
    (plant := tmp_path / "plant.yaml").write_text(DRAWINGS)
    recording = save(tmp_path / "day.csv", with_noise(true), slice(150))
    done = hydrotwin(
        "calibrate", plant, recording, "--out", plant, "--ignore", "flow", "--hold", "gate"
    )
    assert done.status == 0
    assert "tank.area" in done.out and "Not determined" in done.out
    assert load_plant(plant).elements["tank"].area == pytest.approx(11, rel=0.05)
    assert "Calibration of Brook" in (tmp_path / "plant.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hold": ["tunnel.frcition"]}, "did you mean 'tunnel.friction_factor'"),
        ({"ignore": ["flwo"]}, "did you mean 'flow'"),
        ({"ignore": ["flow", "level"]}, "nothing to fit"),
        ({"rows": slice(5)}, "nothing to fit"),
    ],
)
def test_refusals_leave_no_file(fit, true, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        fit(true, **options)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["0.csv", "plant.yaml"]


def test_a_recording_without_the_opening_is_refused(fit, true):
    with pytest.raises(InputError, match=r"(?s)nothing to fit.*no good reading of opening"):
        fit({name: values for name, values in true.items() if name != "opening"})
