"""Plant, scenario and site files as people save and type them. All go through one reader."""

import pytest

from hydrotwin import InputError, load_plant
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_schemas.yaml_tree import parse_yaml
from tests.support.paths import ALPINE

TEXT = ALPINE.read_text(encoding="utf-8").replace("name: Alpine", "name: Håvøy Süd")
HABITS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-le"),
    "windows": TEXT.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": TEXT.replace("\n", "\r").encode(),
    "decomposed accents": TEXT.replace("ü", "u\u0308").encode(),
    "copied from a page": TEXT.replace(" ", "\u00a0").encode(),
    "tabs within lines": TEXT.replace(": ", ":\t").replace("\n", "\t\n").encode(),
    "document marks": f"%YAML 1.1\n---\n{TEXT}...\n---\n".encode(),
    "an anchor used twice": TEXT.replace("&unit", "&branch").replace("*unit", "*branch").encode(),
}


@pytest.fixture
def load(tmp_path):
    def load(data):
        (tmp_path / "plant.yaml").write_bytes(data)
        return load_plant(tmp_path / "plant.yaml")

    return load


@pytest.mark.parametrize("habit", HABITS)
def test_habits_give_the_same_plant(load, habit):
    assert load(HABITS[habit]).model_dump() == load(TEXT.encode()).model_dump()


def test_another_script_in_a_code_page_must_be_declared(load):
    data = TEXT.replace("Håvøy Süd", "Саяны").encode("cp1251")
    with pytest.raises(InputError, match="# encoding: cp1251"):
        load(data)
    assert load(b"# encoding: cp1251\n" + data).name == "Саяны"


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12))
MERGES = "a0: &a0 {}\n" + "".join(
    f"a{i + 1}: &a{i + 1} {{<<: [{f'*a{i}, ' * 9}]}}\n" for i in range(12)
)
SLIPS = {
    "line 2: .*spaces, not tabs": "a:\n\tb: 1",
    "line 1: .*needs quotes": "unit: %",
    "backslashes": 'file: "C:\\plants\\alpine.yaml"',
    "colon needs a space": "a:\n  length:5 m\n  b: 1",
    "check the indentation": "a:\n    b: 1\n  c: 2",
    "on line 1 closed": "a: [1, 2\nb: 3\nc: 4",
    "line 1: write '1250,5 m' with a decimal point": "lake: {level: 1250,5 m}",
    "line 2: the key 'a' is already on line 1": "a: 1\na: 2",
    "line 3: a second document": "a: 1\n---\nb: 2",
    "line 2: holds the control character U.001B": "a: 1\nb: \x1b",
    "tag !include is not supported": "a: !include other.yaml",
    r"\*a needs a complete &a": "a: &a [*a]",
    "is empty": "# nothing\n",
    "limit of 20 levels": "[" * 100_000,
    "limit of 50,000 keys and values": "a: [" + "1," * 900_000 + "]",
    "limit of 2,000,000 bytes": "#" * 2_000_001,
    "expands to more than the limit": BOMB,
    "expands to more than": MERGES,
    "expands to more": f"a: &a {'x' * 100_000}\nb: [{'*a, ' * 1000}]",
}


@pytest.mark.parametrize("message", SLIPS)
def test_slips_and_excess_are_named(message):
    with pytest.raises(InputError, match=message):
        parse_yaml(SLIPS[message], "plant.yaml")


def test_a_format_may_be_quoted_and_a_later_one_asks_for_a_newer_release():
    assert Scenario.parse('format: "1"\nduration: 1 s').format == 1
    with pytest.raises(InputError, match=r"line 1: format: .*needs a newer hydrotwin"):
        Scenario.parse("format: 2\nduration: 1 s", "trip.yaml")
