"""Every route, for each role and for none; and whatever else the routes are sent."""

import json
import logging

import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)
from websockets.exceptions import InvalidStatus

from tests.support.in_process import live_service
from tests.support.service import PLANT, token_entries, wait_for

ROLES = ["viewer", "operator", "admin"]
TOKENS = {role: role for role in ROLES} | {
    "neighbour": {"role": "admin", "plants": ["other"]},
    "expired": {"role": "admin", "expires": "2020-01-01T00:00Z"},
}
ID = "/api/v1/plants/{id}"
READS = "state profile health history events events/{event} alerts audit lookahead condition demo"
LEAST_ROLE = {
    ("get", "/healthz"): None,
    ("get", "/readyz"): None,
    ("get", "/metrics"): "viewer",
    ("get", "/api/v1/me"): "viewer",
    ("get", "/api/v1/plants"): "viewer",
    ("get", ID): "viewer",
    **{("get", f"{ID}/{path}"): "viewer" for path in READS.split()},
    ("post", ID + "/alerts/{alert}/acknowledge"): "operator",
    ("post", ID + "/alerts/{alert}/shelve"): "operator",
    ("post", ID + "/alerts/{alert}/unshelve"): "operator",
    ("post", ID + "/whatif"): "operator",
    ("post", ID + "/demo"): "operator",
    ("post", ID + "/condition/inspections"): "admin",
}


def bearer(token):
    return {"Authorization": f"Bearer {token}"} if token else {}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    plants = {
        name: {"period": "0.5 s", "look_ahead_period": "20 s"} for name in ("alpine", "other")
    }
    folder = tmp_path_factory.mktemp("access")
    with live_service(folder, plants, tokens=token_entries(TOKENS)) as running:
        yield running


def test_the_table_of_roles_covers_every_route(service):
    paths = service.http.get("/openapi.json").json()["paths"]
    assert {(method, path) for path in paths for method in paths[path]} == set(LEAST_ROLE)


@pytest.mark.parametrize(("method", "path"), LEAST_ROLE)
def test_a_route_admits_its_role_and_those_above(service, method, path):
    least, url = LEAST_ROLE[method, path], path.format(id="alpine", alert="none", event="none")

    def status(token):
        body = {} if method == "post" else None
        return service.http.request(method, url, json=body, headers=bearer(token)).status_code

    if least is None:
        # On a busy machine the twin can be late for a moment, and /readyz rightly says so.
        for token in None, "unknown", "expired", "neighbour", *ROLES:
            wait_for(lambda token=token: status(token) == 200, 60)
        return
    for token in None, "unknown", "expired":
        assert status(token) == 401
    for rank, role in enumerate(ROLES):
        admitted = rank >= ROLES.index(least)
        assert status(role) in ((200, 404, 422, 503) if admitted else (403,)), role
    assert status("neighbour") == (403 if "{id}" in path else 200)


def test_the_page_needs_no_token_so_that_one_can_sign_in(service):
    response = service.http.get("/")
    assert response.status_code == 200
    assert "default-src 'self'" in response.headers["content-security-policy"]
    assert service.http.get("/static/%2e%2e/twin.py").status_code == 404


@pytest.mark.parametrize(
    ("token", "status"), [(None, 401), ("unknown", 401), ("expired", 401), ("neighbour", 403)]
)
def test_the_stream_refuses_as_rest_does(service, token, status):
    with pytest.raises(InvalidStatus) as refused:
        service.stream(additional_headers=bearer(token))
    assert refused.value.response.status_code == status


@pytest.mark.parametrize("role", ROLES)
def test_the_stream_takes_a_token_from_a_program_or_a_browser(service, role):
    browser = {"subprotocols": ["hydrotwin", f"bearer.{role}"]}
    for way in {"additional_headers": bearer(role)}, browser:
        with service.stream(**way) as stream:
            assert json.loads(stream.recv(60))["type"] == "state"
            assert stream.subprotocol == ("hydrotwin" if way is browser else None)


def test_a_scoped_token_learns_nothing_of_other_plants(service):
    def text(path):
        return service.http.get(path, headers=bearer("neighbour")).text

    assert [plant["id"] for plant in json.loads(text("/api/v1/plants"))] == ["other"]
    assert 'plant="other"' in text("/metrics")
    assert "alpine" not in text("/metrics") + text("/readyz")
    assert text(PLANT) == text("/api/v1/plants/missing")


def test_a_token_in_the_url_is_neither_taken_nor_logged(service, caplog):
    caplog.set_level(logging.INFO, "hydrotwin")
    assert service.http.get(PLANT, params={"token": "admin"}).status_code == 401
    assert "token=" not in caplog.text


@pytest.mark.parametrize(("method", "path"), [key for key in LEAST_ROLE if "/api" in key[1]])
@pytest.mark.parametrize("mode", list(schemathesis.GenerationMode))
def test_schemathesis_finds_no_server_error_and_no_untrue_schema(service, method, path, mode):
    if not hasattr(service, "schema"):
        service.schema = schemathesis.openapi.from_dict(service.http.get("/openapi.json").json())
    conformance = status_code_conformance, content_type_conformance, response_schema_conformance
    if mode is schemathesis.GenerationMode.NEGATIVE and "{id}" not in path:
        return

    @given(service.schema[path][method].as_strategy(generation_mode=mode))
    @settings(
        max_examples=10,
        deadline=None,
        database=None,
        derandomize=True,
        suppress_health_check=list(HealthCheck),
    )
    def attempt(case):
        if case.path_parameters:
            case.path_parameters["id"] = "alpine"
        response = case.call(service.url, headers=bearer("admin"))
        # Until its first look-ahead, a twin truthfully says that it has none.
        if not (response.status_code == 503 and path.endswith("lookahead")):
            case.validate_response(response, checks=[not_a_server_error, *conformance])

    attempt()
