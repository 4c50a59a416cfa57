"""The site file, its secrets and its tokens; and that none of them reaches a log."""

import json
import logging
import re
import shutil

import pytest
from starlette.datastructures import Headers

from hydrotwin.api.access import Access, hash_token, new_token
from hydrotwin.cli.commands import token as token_command
from hydrotwin.live.logs import LogFormatter
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.secret import Secret
from hydrotwin_schemas.site import Site
from tests.support.paths import ALPINE

SITE = """\
plants:
  alpine:
    file: alpine.yaml
    sources:
      plc:
        type: opcua
        url: opc.tcp://127.0.0.1:4840
        namespace: urn:plc
        tags: {lake_level: s=Lake}
"""
HASH = hash_token("a")


def load(folder, text):
    shutil.copy(ALPINE, folder)
    (folder / "site.yaml").write_text(text)
    site = Site.load(folder / "site.yaml")
    site.load_plant("alpine")
    site.token_digests()
    return site


def test_paths_start_at_the_site_file_and_the_default_is_loopback(tmp_path):
    (tmp_path / "url").write_text("redis://:secret@cache\r\n", encoding="utf-16")
    site = load(tmp_path, SITE + "redis: {file: url}")
    assert (site.data, site.api.host) == (tmp_path / "data", "127.0.0.1")
    assert site.redis.reveal() == "redis://:secret@cache"
    assert "secret@" not in repr(site)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (SITE + "api: {host: 0.0.0.0}", "line 10: api.host: without tokens"),
        (SITE + "api: {host: ''}", "api.host: without tokens"),
        (SITE + "api: {prot: 80}", "did you mean 'port'"),
        (SITE + "api: {origins: ['*']}", "write an origin"),
        (SITE + "redis: redis://:hunter2@cache", "keep secrets out of this file"),
        (SITE + "tokens: {a: {hash: hunter2, role: admin}}", "hash that `hydrotwin token` prints"),
        (SITE + "tokens: {a: {hash: {env: NO_SUCH}, role: admin}}", "line 10.*NO_SUCH"),
        (SITE + f"tokens: {{a: {{hash: '{HASH}', role: boss}}}}", "'viewer', 'operator' or"),
        (
            SITE + f"tokens: {{a: {{hash: '{HASH}', role: admin, plants: [alpin]}}}}",
            "mean 'alpine'",
        ),
        (SITE + f"tokens: {{a: &a {{hash: '{HASH}', role: admin}}, b: *a}}", "also that of a"),
        (SITE.replace("lake_level", "lake_levl"), "line 9.*did you mean 'lake_level'"),
        (SITE.replace("alpine.yaml", "alpin.yaml"), "line 3.*there is no file"),
        (SITE + "    period: 0.1", "line 10.*unit is missing"),
    ],
)
def test_a_fault_is_named_with_its_line_and_without_the_secret(tmp_path, text, says):
    with pytest.raises(InputError, match=rf"site\.yaml.*{says}") as raised:
        load(tmp_path, text)
    assert "hunter2" not in str(raised.value)


def test_a_secret_that_is_not_there_is_explained(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        Secret(file=tmp_path / "missing").reveal()


def test_what_the_token_command_prints_admits_that_token(tmp_path, capsys):
    token_command.command('Shift: "A"', token_command.Role.OPERATOR, ["alpine"])
    printed = capsys.readouterr().out
    token = re.search(r"hydrotwin_token_\w{64}", printed)[0]
    site = load(tmp_path, SITE + printed + "api: {host: 0.0.0.0}")
    caller = Access(site).identify(Headers({"authorization": f"bearer {token}"}))
    assert (caller.name, caller.role, caller.plants) == ('Shift: "A"', "operator", ("alpine",))


@pytest.mark.parametrize("as_json", [True, False])
def test_logs_are_one_record_a_line_and_hold_no_secret(as_json):
    token = new_token()
    text = f"postgresql://twin:hunter2@db/x password=hunter2 {token}\nforged \x1b[2J"
    record = logging.makeLogRecord({"msg": text, "levelname": "ERROR", "plant": "alpine"})
    line = LogFormatter(as_json).format(record)
    assert not any(part in line for part in ("hunter2", token, "\n", "\x1b"))
    assert json.loads(line)["plant"] == "alpine" if as_json else "alpine: postgresql://" in line
