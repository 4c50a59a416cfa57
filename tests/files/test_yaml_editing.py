import copy
import random
import re

import pytest
from ruamel.yaml import YAML

from hydrotwin_schemas.yaml_edit import edit_yaml

TEXT = """\
# Top
first: &pipe   # the pattern
  friction: &f 0.014  # from the tender
  throttle: &throttle
    into: 1 s2/m5  # measured
    out: "2 s2/m5"
  curve: &curve
  - [0, 0]  # shut
  - [1, 1]
  empty:
second: {<<: *pipe, length: 49 m}  # longer
third: *pipe
fourth: &fourth
  <<: [*pipe]
  other: *f
  rows: *curve
  note: |
    Two
    lines
fifth: {<<: *fourth, throttle: *throttle, more: {}}
"""


def independent(text):
    """Read by the library's own constructor, with no part shared between aliases."""

    def unshared(data):
        if isinstance(data, dict):
            return {key: unshared(value) for key, value in data.items()}
        return [unshared(item) for item in data] if isinstance(data, list) else data

    return unshared(YAML(typ="safe", pure=True).load(text))


def test_a_change_under_an_anchor_reaches_nothing_else():
    wanted = independent(TEXT)
    wanted["first"]["friction"] = 0.02
    edited = edit_yaml(TEXT, wanted, {"offset": 0})
    assert independent(edited) == wanted
    assert "  friction: &f 0.02  # from the tender\n" in edited
    assert "second: {<<: *pipe, length: 49 m, friction: 0.014}  # longer\n" in edited
    assert "third: {<<: *pipe, friction: 0.014}\n" in edited


def test_nothing_to_change_changes_nothing():
    assert edit_yaml(TEXT, independent(TEXT), {}) == TEXT


@pytest.mark.parametrize("seed", range(25))
def test_random_changes_give_the_wanted_data_and_keep_every_comment(seed):
    rng, wanted = random.Random(seed), independent(TEXT)
    for _ in range(rng.randint(1, 6)):
        entry = wanted[rng.choice(list(wanted))]
        holder, key, value = rng.choice(
            [
                (entry, "friction", rng.random()),
                (entry, "offset", -1e-7),
                (entry, "empty", "5 %"),
                (entry, "throttle", None),
                (entry["throttle"] or {}, "into", "-3 s2/m5"),
                (entry["curve"][-1], 1, 1.02),
                (entry, "curve", [[0, 0], [0.5, 0.6], [1, 1]]),
            ]
        )
        holder[key] = copy.deepcopy(value)
    edited = edit_yaml(TEXT, wanted, {"offset": 0})
    got = independent(edited)
    assert list(got) == list(wanted)
    assert all({"offset": 0} | got[name] == {"offset": 0} | wanted[name] for name in got)
    assert all(comment in edited for comment in re.findall("#.*", TEXT))
