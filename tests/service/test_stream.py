"""What clients are shown of a runner's updates, however slow they or it may be."""

import asyncio
import json
import socket
import time
from contextlib import contextmanager
from itertools import count, islice

import httpx
import pytest
from websockets.exceptions import ConnectionClosed

from hydrotwin.api import views
from hydrotwin.api.models import Profile, State
from hydrotwin.live import hub as hub_module
from hydrotwin.live.bell import Bell
from hydrotwin.live.messages import Forecast, Health, Report
from hydrotwin_schemas.lookahead import LookAhead
from tests.support.in_process import staged_service
from tests.support.service import PLANT, wait_for
from tests.support.snapshots import T0, alpine_layout, change, event, snapshot, write


@pytest.fixture
def service(tmp_path, request, monkeypatch):
    monkeypatch.setattr(hub_module, "SILENCE", 600.0)
    with staged_service(tmp_path, api={"limits": getattr(request, "param", {})}) as running:
        publish(running, report(running), frame(running, 0))
        yield running


def publish(service, *updates):
    for update in updates:
        service.call(service.hub.publish, update)


def frame(service, number, **more):
    return snapshot(service.hub.layout, T0 + number, level=number, **more)


def report(service, sequence=0, alerts=(), digest=None, **health):
    health = Health(t=time.time(), phase="running", **health)
    digest = digest or service.hub.digest
    return Report(health=health, alerts=list(alerts), sequence=sequence, plant_digest=digest)


def receive(stream, topic, many=1):
    found = []
    while len(found) < many:
        if (message := json.loads(stream.recv(60)))["type"] == topic:
            found.append(message["data"])
    return found


def test_state_and_profile_give_each_place_its_own_number(service):
    index = service.hub.layout.index
    publish(service, frame(service, 1, peak=8.0), frame(service, 2))
    state = State(**service.get("/state", probe=["penstock.head@472.5m", "penstock.pressure@end"]))
    middle, end = 1002 + index["penstock.head@450m"], 1002 + index["penstock.head@end"]
    assert state.values["surge_tank.level"] == 1002 + index["surge_tank.level"]
    assert state.values["penstock.head@472.5m"] == pytest.approx(middle + 0.5)
    assert state.values["penstock.pressure@end"] == pytest.approx(9810 * (end - 752))
    assert state.std["penstock.pressure@end"] == pytest.approx(9810 * 0.25)
    pipe = Profile(**service.get("/profile")).pipes["penstock"]
    assert (pipe.position[10], pipe.head[10]) == (450, middle)
    assert (pipe.head_high[10], pipe.head_low[10]) == (middle - 1 + 8, middle - 1 - 4)
    publish(service, frame(service, 700))
    assert service.get("/profile")["pipes"]["penstock"]["head_low"][10] == middle + 698


def test_the_extremes_leave_out_what_a_starting_twin_went_through(service):
    before = service.get("/profile")["pipes"]["tunnel"]["head_high"]
    publish(service, *(frame(service, 1, peak=99.0, status=s) for s in ("starting", "uncertain")))
    assert service.get("/profile")["pipes"]["tunnel"]["head_high"] == before


def test_the_description_gives_the_limit_lines_as_heads(service):
    plant = service.get("")
    penstock = plant["pipes"]["penstock"]
    assert penstock["design_head"][-1] == pytest.approx(752 + 62e5 / 9810)
    assert penstock["vapour_head"][0] == pytest.approx(1185 - (101_325 - 1230) / 9810)
    assert plant["pipes"]["tunnel"]["design_head"] is None
    assert plant["elements"]["surge_tank"]["sizes"]["top"] == 1290
    assert plant["signals"]["u1_pressure"]["sigma"] == pytest.approx(3000)
    assert set(plant["units"]) == set(service.get("/state")["values"])


def test_history_still_serves_a_signal_that_has_left_the_plant_file(service):
    earlier = alpine_layout("surge_level:", "old_gauge:")
    write(service.server.store, earlier, [snapshot(earlier, T0)])
    found = service.get("/history", signal="old_gauge", start=T0 - 1, end=T0 + 1)
    assert (found["t"], found["signals"]) == ([T0], {"old_gauge": [30]})
    assert service.http.get(f"{PLANT}/history?signal=never").status_code == 422


def test_a_slow_signal_keeps_its_last_reading_with_its_time(service):
    idle = frame(service, 1)
    idle.measured[3] = float("nan")
    publish(service, idle)
    signals = service.get("/state")["signals"]
    assert (signals["surge_level"]["measured"], signals["surge_level"]["t"]) == (30, T0)
    assert signals["lake_level"]["t"] == T0 + 1


def test_nothing_old_is_shown_as_current(service, monkeypatch):
    safe = LookAhead(t=T0, available=True, safe=True)
    publish(service, Forecast(T0, safe.model_dump_json().encode()))
    assert service.get("/lookahead")["safe"] is True
    publish(service, frame(service, 31))
    assert service.get("/lookahead")["safe"] is None
    with service.stream() as stream:
        assert receive(stream, "state")[0]["status"] == "tracking"
        monkeypatch.setattr(hub_module, "SILENCE", -1.0)
        assert receive(stream, "state")[0]["status"] == "stale"
        assert receive(stream, "health")[0]["phase"] == "lost"
    assert service.get("/profile")["status"] == "stale"
    assert service.http.get(f"{PLANT}/alerts").status_code == 503
    summary = service.http.get("/api/v1/plants").json()[0]
    assert (summary["status"], summary["power"], summary["alerts"]) == ("stale", None, None)
    assert 'hydrotwin_up{plant="alpine"} 0' in service.http.get("/metrics").text


def test_an_uncertain_twin_counts_as_having_an_estimate_only_once_it_lasts(service):
    for number, warnings in (1, ["1 of 1 plants: no current estimate"]), (601, []):
        publish(service, frame(service, number, status="uncertain"))
        assert service.http.get("/readyz").json()["warnings"] == warnings


def test_a_twin_that_lags_far_behind_is_stale(service):
    publish(service, report(service, lag=700.0))
    assert service.get("/state")["status"] == "stale"


def test_snapshots_of_another_plant_file_are_not_mislabelled(service):
    publish(service, report(service, digest="other"), frame(service, 1))
    response = service.http.get(f"{PLANT}/state")
    assert (response.status_code, "another version" in response.text) == (503, True)


def test_a_frame_is_serialised_once_for_all_clients(service, monkeypatch):
    with service.stream("topic=state") as one, service.stream("topic=state") as other:
        assert one.recv(60) == other.recv(60)
        calls, encode = [], views.encode
        monkeypatch.setattr(views, "encode", lambda data: calls.append(data) or encode(data))
        publish(service, frame(service, 1))
        assert receive(one, "state") == receive(other, "state") == [service.get("/state")]
        assert len(calls) == 1


def test_health_is_serialised_anew_for_a_report_and_not_for_a_frame(service):
    first = views.health(service.hub)
    publish(service, frame(service, 1))
    assert views.health(service.hub) is first
    publish(service, report(service, frames=2))
    assert service.get("/health")["frames"] == 2


def test_an_interval_thins_states_but_not_alerts_or_events(service):
    with service.stream("interval=3600&topic=state&topic=alert&topic=event") as stream:
        receive(stream, "state")
        publish(service, frame(service, 1, alerts=[change(1, T0)], events=[event(T0, T0 + 1)]))
        assert [json.loads(stream.recv(60))["type"] for _ in range(2)] == ["alert", "event"]


def test_a_client_resumes_from_the_store_and_then_from_memory(service):
    old = [frame(service, n, alerts=[change(n, T0 + n)]) for n in range(1, 8)]
    write(service.server.store, service.hub.layout, old)
    publish(service, old[-1], frame(service, 8, alerts=[change(8, T0 + 8)]))
    with service.stream("after=2") as resumed, service.stream() as new:
        receive(new, "state")
        publish(service, frame(service, 9, alerts=[change(9, T0 + 9)]))
        assert [c["sequence"] for c in receive(resumed, "alert", 7)] == [3, 4, 5, 6, 7, 8, 9]
        assert receive(new, "alert")[0]["sequence"] == 9


def test_a_gap_is_waited_out_rather_than_skipped(service):
    lost, next_one = (frame(service, n, alerts=[change(n, T0 + n)]) for n in (1, 2))
    with service.stream() as stream:
        receive(stream, "state")
        publish(service, next_one)
        receive(stream, "state")
        write(service.server.store, service.hub.layout, [lost])
        assert [c["sequence"] for c in receive(stream, "alert", 2)] == [1, 2]


async def test_readers_that_take_long_are_woken_less_often():
    bell, wakings = Bell(), []

    async def read():
        while await bell.next_ring.wait():
            wakings.append(time.monotonic())
            time.sleep(0.05)  # noqa: ASYNC251

    reader = asyncio.create_task(read())
    while len(wakings) < 3:
        await asyncio.sleep(0.001)
        bell.ring()
    reader.cancel()
    assert wakings[2] - wakings[0] > 0.19


@contextmanager
def slow_stream(service):
    narrow = socket.socket()
    narrow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
    narrow.connect(("127.0.0.1", httpx.URL(service.url).port))
    with service.stream(sock=narrow, max_queue=1) as stream:
        receive(stream, "state")
        yield stream


def flood(service, numbers):
    """Every tenth frame changes an alert."""
    for number in numbers:
        alerts = [change(number // 10, T0 + number)] if number % 10 == 0 else []
        publish(service, frame(service, number, alerts=alerts))


@pytest.mark.parametrize("service", [{"stream_stall": "600 s"}], indirect=True)
def test_a_slow_client_is_thinned_and_misses_no_alert(service):
    with slow_stream(service) as slow:
        flood(service, range(1, 401))
        seen = {"state": [], "alert": []}
        while len(seen["alert"]) < 40 or seen["state"][-1]["t"] < T0 + 400:
            message = json.loads(slow.recv(60))
            seen.get(message["type"], []).append(message["data"])
    assert [c["sequence"] for c in seen["alert"]] == list(range(1, 41))
    assert len(seen["state"]) < 200
    assert service.server.traffic.thinned == 400 - len(seen["state"])


@pytest.mark.parametrize("service", [{"stream_stall": "0.5 s"}], indirect=True)
def test_a_stalled_client_is_dropped_and_resumes_without_missing_an_alert(service):
    sequences, numbers = [0], count(1)
    with slow_stream(service) as slow:
        wait_for(lambda: flood(service, islice(numbers, 50)) or service.server.traffic.dropped)
        flood(service, islice(numbers, 10))
        with pytest.raises(ConnectionClosed):
            while True:
                sequences.append(receive(slow, "alert")[0]["sequence"])
    missed = service.hub.sequence - sequences[-1]
    assert missed > 0
    with service.stream(f"after={sequences[-1]}") as again:
        sequences += [c["sequence"] for c in receive(again, "alert", missed)]
    assert sequences == list(range(service.hub.sequence + 1))
