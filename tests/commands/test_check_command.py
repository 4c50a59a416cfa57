import json
import re
import subprocess
import sys

import jsonschema
import pytest

from hydrotwin_schemas.yaml_tree import parse_yaml
from tests.support.command_line import hydrotwin
from tests.support.paths import ALPINE, EXAMPLES

TEXT = ALPINE.read_text()


def test_a_sound_plant_shows_its_grid_steady_state_and_periods():
    status, out, _ = hydrotwin("check", ALPINE)
    assert status == 0
    assert "Adjustment" in out
    assert "with unit1, unit2 fully open" in out
    # 2π√(4200 m · 20 m² / (g · 6.158 m²)) = 234.3 s, and a little more for the pipes' elasticity.
    assert float(re.search(r"surge +surge_tank +([\d.]+) s", out)[1]) == pytest.approx(
        234.3, rel=3e-3
    )


@pytest.mark.parametrize(
    ("old", "new", "where", "cause"),
    [
        ("length: 900 m", "length: 900 kg", "penstock.length", "'kg' is not a unit of length"),
        ("length: 900 m", "length: 900", "penstock.length", "the unit is missing"),
        ("length: 900 m", "lenght: 900 m", "penstock.lenght", "did you mean 'length'"),
        ("length: 900 m", "length: -900 m", "penstock.length", "must be above 0 m"),
        ("diameter: 2.8 m", "diameter: 2,8 m", "tunnel.diameter", "decimal point"),
        ("33.5 MW", "33.5 mW", "unit1.rated_power", "did you mean 'MW'"),
        ("33.5 MW", "335 MW", "unit1.rated_power", "an efficiency of 889%"),
        ("top: 1290 m", "top: 1190 m", "surge_tank.top", "above the bottom"),
        ("[1185 m, 752 m]", "[1185 m, 75 m]", "penstock.elevation", "cannot rise or fall"),
        ("[0.8, 0.90], [1, 1]", "[0.8, 0.60], [1, 1]", "unit1.flow_curve", "must grow"),
        ("type: surge_tank", "type: surgetank", "surge_tank.type", "did you mean 'surge_tank'"),
        ("inflow_loss", "in_loss", "surge_tank.throttle.in_loss", "did you mean 'inflow_loss'"),
        ("node: nozzle2", "node: nozle2", "unit2.node", "did you mean 'nozzle2'"),
        ("from: surge", "from: surg", "penstock.from", "disconnected from every reservoir"),
        (
            "measures: surge_tank.level",
            "measures: tank.level",
            "surge_level.measures",
            "no element",
        ),
        ("penstock.flow@start", "penstock.flow@2km", "penstock_flow.measures", "900 m long"),
        ("drives: lake.level", "drives: lake.flow", "lake_level.drives", "cannot be set"),
        ("drives: unit2.opening", "drives: unit1.opening ", "u2_needle.drives", "already drives"),
        ("unit: m3/s", "unit: bar ", "penstock_flow.unit", "not a unit of flow"),
        ("format: 1", "format: 2", "format", "must be 1"),
    ],
)
def test_a_fault_is_named_with_its_element_and_line(tmp_path, old, new, where, cause):
    path = tmp_path / "plant.yaml"
    path.write_text(TEXT.replace(old, new))
    status, _, err = hydrotwin("check", path)
    line = TEXT[: TEXT.index(old)].count("\n") + 1
    assert status == 2
    assert re.search(rf"plant\.yaml, line {line}: (\w+\.)?{where}: .*{re.escape(cause)}", err), err


def test_a_plant_without_a_steady_state_names_the_line(tmp_path):
    path = tmp_path / "plant.yaml"
    path.write_text(TEXT.replace("top: 1290 m", "top: 1230 m"))
    status, _, err = hydrotwin("check", path)
    assert status == 2
    assert "line 17: elements.surge_tank: there is no steady state" in err


def test_a_closed_pipe_end_and_a_jump_in_elevation_are_pointed_out(tmp_path):
    path = tmp_path / "plant.yaml"
    stub = "  stub: {<<: *branch, to: blind, elevation: 700 m}\n  unit1: &unit"
    path.write_text(TEXT.replace("  unit1: &unit", stub))
    status, out, _ = hydrotwin("check", path)
    assert status == 0
    assert "nothing else names node 'blind'" in out
    assert "node 'manifold' lie 52 m apart" in out


def test_a_unit_that_no_signal_moves_is_pointed_out(tmp_path):
    path = tmp_path / "plant.yaml"
    path.write_text(TEXT.replace("drives: unit2.opening", "measures: unit2.opening"))
    status, out, _ = hydrotwin("check", path)
    assert status == 0
    assert "no signal drives the opening of unit2" in out
    assert "opening of unit1" not in out


def test_a_missing_file_is_bad_input(tmp_path):
    status, _, err = hydrotwin("check", tmp_path / "nothing.yaml")
    assert status == 2
    assert "nothing.yaml" in err


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.yaml")))
def test_an_example_is_copied_out_valid_and_with_schemas_that_accept_it(tmp_path, name):
    assert hydrotwin("init", name, "--out", tmp_path).status == 0
    files = sorted(tmp_path.rglob("*.yaml"))
    assert len(files) > 1
    for path in files:
        text = path.read_text()
        schema = json.loads((path.parent / re.search(r"\$schema=(.*)", text)[1]).read_text())
        jsonschema.Draft202012Validator(schema).validate(parse_yaml(text, None)[0])
        assert hydrotwin("check", path).status == 0


def test_the_schema_refuses_an_unknown_key():
    schema = json.loads(hydrotwin("schema", "plant").out)
    misspelt, _ = parse_yaml(TEXT.replace("length: 900 m", "lenght: 900 m"), None)
    assert not jsonschema.Draft202012Validator(schema).is_valid(misspelt)


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "alpine.yaml").write_text("mine")
    status, _, err = hydrotwin("init", "alpine", "--out", tmp_path)
    assert (status, (tmp_path / "alpine.yaml").read_text()) == (2, "mine")
    assert "exists already" in err


def test_help_loads_none_of_the_heavy_libraries():
    code = "import sys; from hydrotwin.cli.main import build_app; build_app(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numba", "numpy", "scipy", "pydantic", "pint", "fastapi"} & set(
        loaded.stdout.split()
    )
