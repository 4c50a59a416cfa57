"""The running service against its simulated plant: from a sensor to a client, and back."""

import csv
import json
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from hydrotwin.api.models import History
from hydrotwin.live import stored_twin
from hydrotwin.live.messages import Health
from hydrotwin.live.service import run_service
from hydrotwin.live.sockets import listen
from hydrotwin.live.stored_twin import StoredTwin
from hydrotwin_connectors.stores.store import open_store
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.lookahead import LookAhead, WhatIf
from tests.support.in_process import live_service
from tests.support.paths import ALPINE
from tests.support.service import PATIENCE, PLANT, children_of, wait_for

OTHER = "/api/v1/plants/other"
SHUTDOWN = {"duration": "60 s", "events": [{"at": "1 s", "action": "shutdown", "unit": "unit1"}]}


@pytest.fixture(scope="module")
def posted():
    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            server.bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.bodies = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def service(tmp_path_factory, posted):
    """The twin `alpine` believes that its penstock is weaker than the pressure in it."""
    folder = tmp_path_factory.mktemp("live")
    weak = folder / "weak.yaml"
    weak.write_text(ALPINE.read_text().replace("[15 bar, 62 bar]", "[15 bar, 40 bar]"))
    hook = {"url": f"http://127.0.0.1:{posted.server_port}/"}
    plants = {"alpine": {"file": weak, "webhooks": [hook]}, "other": {"period": "0.2 s"}}
    with live_service(folder, plants) as running:
        wait_for(lambda: running.get("/state")["status"] == "tracking")
        yield running


def alert_of(service, kind):
    return wait_for(lambda: [a for a in service.get("/alerts") if a["kind"] == kind])[0]


def test_the_estimate_follows_the_simulated_plant_where_it_has_no_sensor(service):
    plant, address = service.powerhouse.simulated, "tunnel.head@2100m"

    def error():
        truth = service.call(plant.model.probes([address]).read, plant.state)[0]
        return abs(service.get("/state", probe=address)["values"][address] - truth)

    # The drawings alone put it 0.4 m too high.
    wait_for(lambda: error() < 0.15, 120)


def test_history_holds_what_was_streamed(service):
    address = "penstock.pressure@450m"
    with service.stream(f"topic=state&probe={address}") as stream:
        state = json.loads(stream.recv(60))["data"]
    query = {"probe": address, "signal": "u1_pressure"}
    wait_for(lambda: state["t"] in service.get("/history", **query)["t"])
    history = History(**service.get("/history", **query))
    row = history.t.index(state["t"])
    assert history.values[address][row] == pytest.approx(state["values"][address], rel=1e-5)
    assert history.low[address][row] <= history.values[address][row] <= history.high[address][row]
    assert np.nanmedian(np.array(history.signals["u1_pressure"], float)) == pytest.approx(
        48e5, 0.01
    )
    assert len(service.get("/history", **query, points=3)["t"]) <= 3


def test_an_alert_is_posted_acknowledged_shelved_and_audited(service, posted):
    alert = alert_of(service, "limit")
    wait_for(lambda: alert["id"] in [body["alert"]["id"] for body in posted.bodies])

    def act(action, **body):
        return service.http.post(f"{PLANT}/alerts/{alert['id']}/{action}", json=body or None)

    assert act("unshelve").status_code == 409
    assert act("acknowledge", note="<b>'; --").json()["acknowledged_by"] == "local"
    assert act("shelve", duration=600).json()["shelved_until"] > alert["raised_at"] + 599
    assert act("unshelve").json()["shelved_until"] is None
    assert service.http.post(f"{PLANT}/alerts/none/acknowledge").status_code == 404

    def by_hand():
        trail = service.get("/audit", alert=alert["id"])
        return [(line["change"], line["note"]) for line in trail if line["by"] == "local"]

    wait_for(lambda: len(by_hand()) == 3)
    assert by_hand() == [("acknowledged", "<b>'; --"), ("shelved", None), ("unshelved", None)]
    assert alert["id"] in [past["id"] for past in service.get("/alerts", start=0)]
    assert service.http.get("/api/v1/plants").json()[0]["severity"] in ("high", "critical")


def test_the_look_ahead_keeps_coming_even_if_its_process_is_killed(service):
    assert alert_of(service, "margin")["subject"] == "penstock"
    for child in children_of(os.getpid(), "hydrotwin.live.child"):
        os.kill(child, signal.SIGKILL)
    killed = service.get("/state")["t"]

    def fresh():
        ahead = LookAhead(**service.get("/lookahead"))
        return ahead.available and ahead.t > killed and ahead

    assert wait_for(fresh).safe is False


@pytest.mark.parametrize(
    "body",
    [json.dumps(SHUTDOWN), "duration: 30 s\nevents: [{at: 1 s, action: shutdown, unit: unit1}]"],
    ids=["json", "yaml"],
)
def test_a_what_if_starts_from_the_live_state(service, body):
    flow = service.get("/state")["values"]["unit1.flow"]
    response = service.http.post(f"{PLANT}/whatif?probe=unit1.flow", content=body)
    flows = WhatIf(**response.json()).values["unit1.flow"]
    assert (flows[0], flows[-1]) == (pytest.approx(flow, rel=0.05), 0)


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"duration": "2 h"}, "limit of 1800 s"),
        ({"time_step": "0.001 ms"}, "too much work"),
        ({"duraton": "1 s"}, "did you mean 'duration'"),
        ({"events": [{"at": "1 s", "action": "shutdown", "unit": "unit3"}]}, "no unit or valve"),
    ],
)
def test_a_what_if_beyond_the_limits_is_refused(service, change, says):
    response = service.http.post(f"{PLANT}/whatif", json=SHUTDOWN | change)
    assert (response.status_code, says in response.json()["detail"]) == (422, True), response.text


def test_a_second_what_if_is_refused_while_one_runs(service, monkeypatch):
    begun, go_on, job = threading.Event(), threading.Event(), StoredTwin.what_if_job

    def held(*arguments):
        begun.set()
        go_on.wait(60)
        return job(*arguments)

    monkeypatch.setattr(StoredTwin, "what_if_job", held)
    with ThreadPoolExecutor() as pool:
        first = pool.submit(service.http.post, f"{PLANT}/whatif", json=SHUTDOWN)
        begun.wait(60)
        second = service.http.post(f"{OTHER}/whatif", json=SHUTDOWN)
        go_on.set()
        assert (first.result().status_code, second.status_code) == (200, 429)


def test_condition_comes_as_json_and_csv_and_takes_an_inspection(service):
    def inspect(**found):
        return service.http.post(f"{PLANT}/condition/inspections", json=found)

    assert inspect(element="penstock", damage=0.25).status_code == 200
    assert "did you mean 'penstock'" in inspect(element="pensock", damage=0.1).json()["detail"]
    report = service.get("/condition")
    assert report["pipes"]["penstock"]["damage"] == pytest.approx(0.25, abs=1e-4)
    assert [entry["by"] for entry in report["inspections"]] == ["local"]
    table = service.http.get(f"{PLANT}/condition?format=csv&by=mode")
    assert table.headers["content-type"].startswith("text/csv")
    rows = {row["element"]: row for row in csv.DictReader(table.text.splitlines())}
    assert (rows["unit1"]["period"], float(rows["unit1"]["hours"]) > 0) == ("all", True)


def test_metrics_and_health_tell_lag_step_time_sample_age_drops_and_spool(service):
    health = Health(**service.get("/health"))
    assert {link.protocol for link in health.links.values()} == {"opcua", "modbus"}
    assert 0 < health.step_time <= health.step_time_p99
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    names = {s.name for f in families for s in f.samples if s.labels.get("plant") == "alpine"}
    wanted = "lag_seconds step_seconds sample_age_seconds dropped_total spool_bytes link_up"
    assert {f"hydrotwin_{name}" for name in wanted.split()} <= names


def test_one_plants_failure_leaves_the_other_running_and_it_comes_back(service, monkeypatch):
    alert, step = alert_of(service, "limit"), StoredTwin.step

    def failing(self, *arguments):
        if self.twin.plant.elements["penstock"].max_pressure[1] < 50e5:
            raise ZeroDivisionError
        return step(self, *arguments)

    monkeypatch.setattr(StoredTwin, "step", failing)
    wait_for(lambda: service.get("/health")["phase"] == "failed")
    assert service.get("/state")["status"] == "stale"
    assert service.http.post(f"{PLANT}/whatif", json=SHUTDOWN).status_code == 503
    failed = service.get("/state")["t"]
    wait_for(lambda: service.http.get(f"{OTHER}/state").json()["t"] > failed + 1)
    ready = service.http.get("/readyz").json()
    assert (ready["ok"], ready["warnings"][0]) == (True, "1 of 2 plants: no current estimate")
    monkeypatch.undo()
    wait_for(lambda: service.get("/health")["phase"] == "running")
    assert alert_of(service, "limit")["id"] == alert["id"]
    assert service.get("/health")["restarts"] > 0


async def test_a_second_service_on_the_same_data_is_refused(service):
    with listen(service.site.api) as listener, pytest.raises(InputError, match="another hydrotwin"):
        await run_service(service.site, listener)


def test_a_stuck_twin_fails_the_liveness_probe(service, monkeypatch):
    monkeypatch.setattr("hydrotwin.live.lane.Lane.longest_job", lambda: 400.0)
    response = service.http.get("/healthz")
    assert (response.status_code, "stuck" in response.text) == (503, True)


def test_a_lost_plant_is_told_and_not_shown_as_tracking(service):
    service.call(service.powerhouse.stop)
    assert alert_of(service, "link")["subject"] in ("powerhouse", "outstation")
    wait_for(lambda: service.get("/state")["status"] == "uncertain")
    wait_for(lambda: not any(k["connected"] for k in service.get("/health")["links"].values()))
    assert service.get("/health")["signals"]["u1_needle"]["age"] > 0.5


def test_checkpoints_and_totals_are_stored_while_nothing_happens(tmp_path, monkeypatch):
    monkeypatch.setattr(stored_twin, "_CHECKPOINT_PERIOD", 0.2)
    with live_service(tmp_path, ready=False) as running:
        store = open_store(running.site.store, running.site.data)
        with closing(store):
            first = wait_for(lambda: store.checkpoint("alpine"), PATIENCE)
            wait_for(lambda: store.checkpoint("alpine").serial > first.serial + 5)
            assert store.totals("alpine")[-1][0] > first.t
