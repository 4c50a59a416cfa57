"""Runs the commands and loads the files that the manual shows.

Each page starts in a folder with Alpine as plant.yaml, two minutes of it as recording.csv, and a
site.yaml. A YAML block is a whole file or some top-level keys of one; `# name.yaml` saves it.
"""

import gzip
import re
import shlex
import shutil
import textwrap
from itertools import islice
from pathlib import Path

import pytest
import typer.main

from docs import make_file_reference
from hydrotwin.cli.main import build_app
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_schemas.site import Site
from hydrotwin_schemas.yaml_tree import parse_yaml
from tests.support.command_line import hydrotwin
from tests.support.paths import ALPINE, RECORDINGS, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
# These need a plant, a server or a store, and their own tests give them one.
PARSED_ONLY = {"serve", "demo", "browse", "export", "backup", "restore", "--live"}
SITE = """\
plants:
  alpine:
    file: plant.yaml
    sources:
      plc:
        type: opcua
        url: opc.tcp://127.0.0.1:4840
        namespace: urn:plc
        tags: {lake_level: s=Lake, u1_needle: s=Needle1, u2_needle: s=Needle2}
"""


def run_commands(script):
    """What follows an export reads its files, so it too is only parsed."""
    parsed_only = False
    for line in script.replace("\\\n", " ").splitlines():
        if not line.strip().startswith("hydrotwin "):
            continue
        name, *words = shlex.split(re.split(r" [>|&]", line)[0], comments=True)[1:]
        if PARSED_ONLY & {name, *words} or "../shared" in line or parsed_only:
            typer.main.get_command(build_app()).commands[name].make_context("hydrotwin", words)
            parsed_only |= name == "export"
        else:
            status, _, err = hydrotwin(name, *words)
            assert status == 0, f"{line}\n{err}"


def load_file(text):
    if name := re.match(r"# ([\w.-]+\.yaml)\n", text):
        Path(name[1]).write_text(text)
    data, _ = parse_yaml(text, "the block")
    if "duration" in data:
        return Scenario.from_data(data)
    kind, whole = (
        (Plant, ALPINE.read_text()) if set(data) <= set(Plant.model_fields) else (Site, SITE)
    )
    return kind.from_data(data if "name" in data else merged(parse_yaml(whole, None)[0], data))


def merged(whole, part):
    if not (isinstance(whole, dict) and isinstance(part, dict)):
        return part
    return whole | {key: merged(whole.get(key), value) for key, value in part.items()}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_what_a_page_shows_works(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ALPINE, "plant.yaml")
    Path("site.yaml").write_text(SITE)
    with gzip.open(RECORDINGS / "healthy.csv.gz", "rt") as recording:
        Path("recording.csv").write_text("".join(islice(recording, 1201)))
    names = {}
    for language, block in BLOCK.findall(page.read_text()):
        assert language, f"a block does not say what it is:\n{block}"
        if language == "sh":
            run_commands(block)
        elif language == "yaml":
            load_file(textwrap.dedent(block))
        elif language == "python":
            exec(textwrap.dedent(block), names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())
    ):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_file_reference_is_current():
    assert make_file_reference.PAGE.read_text() == make_file_reference.page(), "run `make docs`"
