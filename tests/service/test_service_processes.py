"""`demo` and `serve` as processes: how they start, stop, and survive being killed."""

import json
import os
import signal
import socket

from tests.support.paths import ALPINE
from tests.support.service import (
    PLANT,
    Service,
    children_of,
    is_alive,
    simulated_plant,
    wait_for,
    write_site,
)


def test_two_demos_run_side_by_side_and_leave_nothing_behind(tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    with (
        Service(tmp_path, "demo", "--port", 0, env=os.environ | {"TMPDIR": str(scratch)}) as one,
        Service(tmp_path, "demo", "--port", 0, "--data", tmp_path / "data") as other,
    ):
        assert [p["id"] for p in one.ready().http.get("/api/v1/plants").json()] == ["alpine"]
        tripped = one.http.post(f"{PLANT}/demo", json={"action": "trip"})
        assert tripped.json()["done"] == "unit1 has tripped"
        assert one.http.post(
            f"{PLANT}/demo", json={"action": "trip", "target": "x"}
        ).is_client_error

        def opening(demo):
            return demo.http.get(f"{PLANT}/state").json()["values"]["unit1.opening"]

        wait_for(lambda: opening(one) < 0.6)
        assert opening(other.ready()) > 0.68
        children = children_of(one.process.pid) + children_of(other.process.pid)
        assert len(children) >= 2
        os.killpg(one.process.pid, signal.SIGINT)  # as a terminal does
        assert one.process.wait(60) == 0
        other.stop(signal.SIGKILL)
        wait_for(lambda: not any(map(is_alive, children)), 60)
        assert "Traceback" not in one.log.read_text() + other.log.read_text()
        assert list(scratch.iterdir()) == []


def test_the_demo_stops_cleanly_during_the_first_compilation(tmp_path):
    cold = os.environ | {"HYDROTWIN_CACHE": str(tmp_path / "cache")}
    with Service(tmp_path, "demo", "--port", 0, env=cold) as demo:
        demo.says("Compiling")
        children = children_of(demo.process.pid)
        assert demo.stop(signal.SIGINT) == 0
        assert children
        assert not any(map(is_alive, children))
        assert "Traceback" not in demo.log.read_text()


NOWHERE = {"plc": {"type": "opcua", "url": "opc.tcp://127.0.0.1:1", "namespace": "urn:plc"}}
NOWHERE["plc"]["tags"] = {"lake_level": "s=Lake"}


def test_serve_is_alive_but_not_ready_while_it_compiles_and_stops_cleanly(tmp_path):
    cold = os.environ | {"HYDROTWIN_CACHE": str(tmp_path / "cache")}
    with Service(tmp_path, "serve", write_site(tmp_path, NOWHERE), env=cold) as service:
        service.says("compiling")
        http = service.listening().http
        assert [http.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
        assert http.get("/api/v1/plants").json()[0]["status"] == "starting"
        assert service.stop(signal.SIGTERM) == 0
    lines = [json.loads(line) for line in service.log.read_text().splitlines()]
    assert lines[-1]["message"] == "stopped"


def test_after_kill_9_it_resumes_with_its_history_alerts_and_totals(tmp_path):
    weak = tmp_path / "weak.yaml"
    weak.write_text(ALPINE.read_text().replace("[15 bar, 62 bar]", "[15 bar, 40 bar]"))

    def get(service, path):
        return service.http.get(PLANT + path).json()

    def limits(service):
        return [alert for alert in get(service, "/alerts") if alert["kind"] == "limit"]

    with simulated_plant(tmp_path) as plant:
        site, series = write_site(tmp_path, plant.sources, weak), "/history?probe=surge_tank.level"
        with Service(tmp_path, "serve", site) as first:
            alert = wait_for(lambda: limits(first.ready()))[0]
            wait_for(lambda: get(first, "/condition")["counted_hours"] > 1.5 / 3600)
            served, condition = get(first, series), get(first, "/condition")
            seen = first.http.post(f"{PLANT}/alerts/{alert['id']}/acknowledge").json()
            last = get(first, "/state")["t"]
            first.stop(signal.SIGKILL)
        with Service(tmp_path, "serve", site) as second:
            (kept,) = limits(second.ready())
            assert (kept["id"], kept["acknowledged_at"]) == (alert["id"], seen["acknowledged_at"])
            history, rows = get(second, series), len(served["t"])
            assert history["t"][:rows] == served["t"]
            assert (
                history["values"]["surge_tank.level"][:rows] == served["values"]["surge_tank.level"]
            )
            assert max(t for t in history["t"] if t <= last) >= last - 1
            resumed = get(second, "/condition")
            assert resumed["since"] == condition["since"]
            assert resumed["counted_hours"] >= condition["counted_hours"]
            sequences = [line["sequence"] for line in get(second, "/audit")]
            assert sequences == list(range(1, len(sequences) + 1))
            assert second.stop() == 0


def test_bad_input_exits_with_2_and_a_sentence(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        site = write_site(tmp_path, NOWHERE)
        for arguments, says in [
            (("demo", "--port", taken.getsockname()[1]), "Address already in use"),
            (("demo", "--plant", "ernem"), "did you mean 'ernen'"),
            (("serve", site, "--role", "api"), "for a fleet"),
        ]:
            with Service(tmp_path, *arguments) as service:
                assert service.process.wait(120) == 2
                assert says in service.log.read_text()
                assert "Traceback" not in service.log.read_text()
