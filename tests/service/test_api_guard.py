"""What the listener refuses, and how quickly and clearly."""

import json
import socket
import ssl
from contextlib import ExitStack

import httpx
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from hydrotwin.api import web_server
from hydrotwin.live.sockets import tls_context
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.site import Tls
from tests.support.certificates import write_certificate
from tests.support.in_process import staged_service
from tests.support.service import PLANT, token_entries, wait_for

DASHBOARD = "https://dashboard.example.com"
LIMITS = {"body_bytes": 1000, "streams": 2, "requests": 3, "probes": 2, "history_span": "1 d"}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    api = {"origins": [DASHBOARD], "limits": LIMITS}
    with staged_service(tmp_path_factory.mktemp("guard"), api=api) as running:
        yield running


def connect(service):
    return socket.create_connection(("127.0.0.1", httpx.URL(service.url).port), timeout=60)


@pytest.mark.parametrize(
    "host", ["plant.example.com", "127.0.0.1.example.com", "localhost.example.com:80", "[", ""]
)
def test_without_tokens_a_foreign_host_is_refused(service, host):
    for path in "/", "/healthz", PLANT:
        assert service.http.get(path, headers={"Host": host}).status_code == 403


@pytest.mark.parametrize(
    "origin", ["https://example.com", "null", "http://127.0.0.1:1", "http://["]
)
def test_without_tokens_a_foreign_origin_is_refused(service, origin):
    assert service.http.post(f"{PLANT}/whatif", headers={"Origin": origin}).status_code == 403
    with pytest.raises(InvalidStatus, match="403"):
        service.stream(origin=origin)


def test_its_own_page_and_a_listed_dashboard_are_admitted(service):
    local = service.url.replace("127.0.0.1", "localhost")
    own = {"Origin": local, "Host": local.removeprefix("http://")}
    assert service.http.get(PLANT, headers=own).status_code == 200
    response = service.http.get(PLANT, headers={"Origin": DASHBOARD})
    assert response.status_code == 200
    assert response.headers["access-control-allow-origin"] == DASHBOARD
    asking = {"Access-Control-Request-Method": "POST", "Origin": DASHBOARD}
    asking["Access-Control-Request-Headers"] = "authorization, content-type"
    assert service.http.options(f"{PLANT}/whatif", headers=asking).status_code == 200


@pytest.mark.parametrize("body", [b" " * 1001, iter([b" " * 600] * 2)], ids=["stated", "chunked"])
def test_a_large_body_is_refused(service, body):
    response = service.http.post(f"{PLANT}/whatif", content=body)
    assert (response.status_code, "1,000 bytes" in response.text) == (413, True)


@pytest.mark.parametrize(
    ("query", "status", "says"),
    [
        ("/history", 422, "at least one probe"),
        ("/history?probe=lake.level&start=0", 422, "86,400 s"),
        ("/history?probe=lake.level&start=9&end=8", 422, "after end"),
        ("/history?probe=lake.level&start=nan", 422, "start"),
        ("/history?probe=lake.level&points=20001", 422, "20,000 points"),
        ("/history?probe=lake.level&probe=lake.flow&signal=surge_level", 422, "at most 2"),
        ("/history?signal=surge_levl", 422, "did you mean 'surge_level'"),
        ("/history?probe=penstock.head@901m", 422, "900 m long"),
        ("/state?probe=pensock.head@1m", 422, "did you mean 'penstock'"),
        ("/state", 503, "no estimate"),
        ("/alerts", 503, "no worker"),
        ("/events/missing", 404, "no event"),
        ("/demo", 404, "Not Found"),
        ("s/state", 404, "did you mean 'alpine'"),
    ],
)
def test_a_refusal_names_its_cause(service, query, status, says):
    response = service.http.get(PLANT + query)
    assert response.status_code == status
    assert says in response.json()["detail"]


@pytest.mark.parametrize(
    "body",
    [
        b"{",
        b"[]",
        b"[" * 999,
        b'{"duration": NaN}',
        b'{"\\ud800": 1}',
        b"\xff\xfe",
        b"{}",
        b"",
        b"[" * 400 + b"]" * 400,
    ],
)
def test_a_scenario_that_cannot_be_read_is_refused_in_words(service, body):
    headers = {"Content-Type": "application/json"}
    response = service.http.post(f"{PLANT}/whatif", content=body, headers=headers)
    assert response.status_code in (400, 422)
    assert isinstance(response.json()["detail"], str)


@pytest.mark.parametrize(("query", "says"), [("topic=stat", b"'state'"), ("probe=x.y", b"element")])
def test_a_wrong_stream_is_refused_in_words(service, query, says):
    with pytest.raises(InvalidStatus, match="422") as refused:
        service.stream(query).__enter__()
    assert says in refused.value.response.body


def test_streams_are_limited_and_their_places_come_back(service):
    for _ in range(2):
        with service.stream(), service.stream(), pytest.raises(InvalidStatus, match="429"):
            service.stream()
        wait_for(lambda: service.server.traffic.open["websocket"] == 0)


def test_requests_are_limited_but_the_probes_still_answer(service):
    with ExitStack() as stack:
        for _ in range(3):
            waiting = (
                f"POST {PLANT}/whatif HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n"
            )
            stack.enter_context(connect(service)).sendall(waiting.encode())
        wait_for(lambda: service.server.traffic.open["http"] == 3)
        refused = service.http.get(PLANT)
        assert (refused.status_code, refused.headers["retry-after"]) == (429, "1")
        assert service.http.get("/healthz").status_code == 200
    wait_for(lambda: service.http.get(PLANT).status_code == 200)


def test_a_connection_that_asks_nothing_is_closed(service, monkeypatch):
    monkeypatch.setattr(web_server, "_FIRST_REQUEST", 0.1)
    with connect(service) as silent:
        assert silent.recv(1) == b""


def test_tls_serves_rest_and_a_stream_that_ends_with_its_token(tmp_path, monkeypatch):
    monkeypatch.setenv("KEY_PASSWORD", "open sesame")
    tls = write_certificate(tmp_path, b"open sesame") | {"password": {"env": "KEY_PASSWORD"}}
    trust = ssl.create_default_context(cafile=tls["certificate"])
    tokens = token_entries({"guest": {"role": "viewer", "expires": "2999-01-01T00:00Z"}})
    headers = {"Authorization": "Bearer guest"}
    with staged_service(tmp_path, api={"tls": tls}, tokens=tokens) as service:
        me = httpx.get(f"{service.url}/api/v1/me", headers=headers, verify=trust, trust_env=False)
        assert (me.url.scheme, me.json()["name"]) == ("https", "guest")
        with service.stream(ssl=trust, additional_headers=headers) as stream:
            assert json.loads(stream.recv(60))["type"] == "health"
            monkeypatch.setattr("hydrotwin.api.access.Caller.expired", True)
            with pytest.raises(ConnectionClosed, match=r"1008.*expired"):
                while True:
                    stream.recv(60)


def test_an_unusable_certificate_is_explained(tmp_path):
    files = write_certificate(tmp_path, b"locked")
    with pytest.raises(InputError, match="password is wrong"):
        tls_context(Tls(**files))
    with pytest.raises(InputError, match="No such file"):
        tls_context(Tls(**files | {"key": tmp_path / "missing.pem"}))
