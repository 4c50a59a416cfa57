"""The files in deploy/ agree with the program. No container is run here."""

import json
import re
import shutil
import subprocess

import psycopg
import pytest
from ruamel.yaml import YAML
from typer.main import get_command

from hydrotwin.api.access import hash_token
from hydrotwin.api.metrics import HELP
from hydrotwin.cli.main import build_app
from hydrotwin.demo.tag_map import Ports, sources
from hydrotwin_schemas.site import Site
from tests.support.paths import EXAMPLES, ROOT
from tests.support.snapshots import T0, change, event, ticks, write

DEPLOY = ROOT / "deploy"
DASHBOARD = json.loads((DEPLOY / "grafana" / "dashboard.json").read_text())
TARGETS = [target for panel in DASHBOARD["panels"] for target in panel["targets"]]


def documents(path):
    return list(YAML(typ="safe").load_all(path))


def test_the_site_reads_the_simulated_plant_with_what_compose_provides(layout):
    site, [written] = Site.load(DEPLOY / "site.yaml"), documents(DEPLOY / "site.yaml")
    alpine = written["plants"]["alpine"]
    assert alpine["sources"] == sources(layout.plant, "plant", Ports(4840, 5020))
    copied = f"COPY {EXAMPLES.relative_to(ROOT)} {site.plants['alpine'].file.parent}\n"
    assert copied in (DEPLOY / "Dockerfile").read_text()
    [compose] = documents(ROOT / "docker-compose.yml")
    secrets = site.store.timescale, site.redis, site.tokens["administrator"].hash
    assert set(compose["services"]["twin"]["environment"]) == {secret.env for secret in secrets}


def test_the_secrets_admit_the_printed_token_and_are_never_replaced(tmp_path):
    def run():
        command = [DEPLOY / "make-secrets.sh", tmp_path / "env"]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    token = run().split()[-1]
    run()
    made = dict(line.split("=") for line in (tmp_path / "env").read_text().splitlines())
    assert made["TOKEN_HASH"] == hash_token(token)
    assert set(made) == set(re.findall(r"\$\{(\w+)", (ROOT / "docker-compose.yml").read_text()))
    assert (tmp_path / "env").stat().st_mode & 0o077 == 0


def test_every_pod_has_its_volumes_and_a_command_that_exists():
    [kustomization] = documents(DEPLOY / "kustomization.yaml")
    objects = [each for name in kustomization["resources"] for each in documents(DEPLOY / name)]
    workloads = [each["spec"] for each in objects if "template" in each["spec"]]
    serve, roles = get_command(build_app()).commands["serve"], set()
    for workload in workloads:
        pod = workload["template"]["spec"]
        [container] = pod["containers"]
        volumes = {volume["name"] for volume in pod["volumes"]}
        volumes |= {claim["metadata"]["name"] for claim in workload.get("volumeClaimTemplates", [])}
        assert {mount["name"] for mount in container["volumeMounts"]} == volumes
        assert pod["securityContext"]["runAsNonRoot"]
        if container["args"][0] == "serve":
            roles.add(serve.make_context("serve", container["args"][1:]).params["role"])
    assert roles == {"worker", "api"}
    labels = [workload["template"]["metadata"]["labels"] for workload in workloads]
    assert all(each["spec"]["selector"] in labels for each in objects if each["kind"] == "Service")


def test_systemd_accepts_the_unit(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd is not installed")
    unit = (DEPLOY / "systemd" / "hydrotwin.service").read_text()
    path = tmp_path / "hydrotwin.service"
    path.write_text(unit.replace("/opt/hydrotwin/bin/hydrotwin", shutil.which("true")))
    done = subprocess.run(["systemd-analyze", "verify", path], capture_output=True, text=True)
    assert done.returncode == 0 and "hydrotwin.service" not in done.stderr, done.stderr


def test_the_dashboard_asks_for_metrics_that_exist():
    asked = {name for t in TARGETS for name in re.findall(r"hydrotwin_(\w+)", t.get("expr", ""))}
    assert asked and asked <= set(HELP)


@pytest.mark.parametrize("database", ["timescale"], indirect=True)
def test_every_query_of_the_dashboard_finds_rows(store, layout, timescale_url):
    frames = ticks(layout, 0, 30)
    frames[-1].alerts.append(change(1, T0))
    frames[-1].events.append(event(T0, T0 + 2))
    write(store, layout, frames)
    queries = [target["rawSql"] for target in TARGETS if "rawSql" in target]
    queries += [each["target"]["rawSql"] for each in DASHBOARD["annotations"]["list"]]
    queries += [v["query"] for v in DASHBOARD["templating"]["list"] if v["type"] == "query"]
    macros = {
        r"\$__timeFilter\((\w+)\)": r"\1 BETWEEN $__timeFrom() AND $__timeTo()",
        r"\$__timeFrom\(\)": f"to_timestamp({T0 - 60})",
        r"\$__timeTo\(\)": f"to_timestamp({T0 + 60})",
        r"\$__interval_ms": "2000",
        r"\$\{plant:sqlstring\}": "'alpine'",
        r"\$\{address:sqlstring\}": "'surge_tank.level'",
        r"\$\{signal:sqlstring\}": "'lake_level'",
    }
    with psycopg.connect(timescale_url) as connection:
        for query in queries:
            for macro, text in macros.items():
                query = re.sub(macro, text, query)
            assert connection.execute(query).fetchall(), query
