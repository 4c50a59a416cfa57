import asyncio
import hashlib
import hmac
import json
import ssl
import threading
import time
from contextlib import asynccontextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from pydantic import ValidationError

from hydrotwin_connectors import webhooks
from hydrotwin_connectors.webhooks import Webhooks
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.webhook import WebhookSettings
from tests.support.certificates import write_certificate
from tests.support.snapshots import change

HANG, HANG_UP = "hang", "hang up"


class Receiver(ThreadingHTTPServer):
    """Gives its `answers` in turn, and 204 after them."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/hook"
        self.answers, self.attempts, self.taken, self.closing = [], [], [], threading.Event()

    def sequences(self):
        return [json.loads(body)["sequence"] for _, body in self.taken]


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, body = self.server, self.rfile.read(int(self.headers["Content-Length"]))
        server.attempts.append((self.path, time.monotonic()))
        answer = server.answers.pop(0) if server.answers else 204
        if answer == HANG:
            server.closing.wait(60)
        elif answer != HANG_UP:
            server.taken += [(self.headers, body)] * (answer == 204)
            self.send_response(answer)
            self.send_header("Retry-After", "1" if answer == 429 else "soon")
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def serve(monkeypatch):
    monkeypatch.setattr(webhooks, "_PAUSES", (0.01, 0.05))
    servers = []

    def start(*answers, tls=None):
        servers.append(server := Receiver())
        if tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(tls["certificate"], tls["key"])
            server.socket = context.wrap_socket(server.socket, server_side=True)
            server.url = server.url.replace("http", "https")
        server.answers += answers
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        return server

    yield start
    for server in servers:
        server.closing.set()
        server.shutdown()
        server.server_close()


@pytest.fixture(autouse=True)
def in_own_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def hooks_for(*settings):
    return Webhooks("alpine", "Alpine", [WebhookSettings(**one) for one in settings], Path.cwd())


@asynccontextmanager
async def running(*settings):
    task = asyncio.create_task((hooks := hooks_for(*settings)).run())
    try:
        yield hooks
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():  # noqa: ASYNC110 (the receiver is another thread)
            await asyncio.sleep(0.01)


async def test_a_post_carries_the_change_its_token_and_its_signature(serve, monkeypatch):
    server = serve()
    monkeypatch.setenv("HOOK_TOKEN", "t0ken")
    monkeypatch.setenv("HOOK_KEY", "k3y")
    secrets = {"token": {"env": "HOOK_TOKEN"}, "signing_key": {"env": "HOOK_KEY"}}
    async with running({"url": server.url, **secrets}) as hooks:
        hooks.put([change(7, 100.0)])
        await until(lambda: server.taken)
    ((headers, body),) = server.taken
    assert headers["Authorization"] == "Bearer t0ken"
    assert headers["X-Hydrotwin-Delivery"] == "alpine-7"
    signature = hmac.new(b"k3y", body, hashlib.sha256).hexdigest()
    assert headers["X-Hydrotwin-Signature"] == f"sha256={signature}"
    sent = json.loads(body)
    assert (sent["plant"], sent["change"], sent["alert"]["subject"]) == (
        "alpine",
        "raised",
        "surge_tank",
    )
    assert sent["text"] == "Alpine: limit on surge_tank raised (high). Too high"


async def test_failures_of_every_sort_are_retried_in_order(serve):
    server = serve(500, HANG_UP, 204, 401, 307, 503, 429)
    async with running({"url": server.url}) as hooks:
        hooks.put([change(i, i) for i in (1, 2, 3)])
        await until(lambda: len(server.taken) == 3)
    assert (server.sequences(), hooks.dropped) == ([1, 2, 3], 0)
    paths, times = zip(*server.attempts, strict=True)
    assert set(paths) == {"/hook"}
    assert times[7] - times[6] >= 1


async def test_a_silent_receiver_times_out_delays_no_other_and_is_reported(serve, monkeypatch):
    monkeypatch.setattr(webhooks, "_FAILING_FOR", 0.0)
    silent, sound = serve(*[HANG] * 1000), serve()
    async with running({"url": silent.url, "timeout": "0.2 s"}, {"url": sound.url}) as hooks:
        hooks.put([change(1, 1), change(2, 2)])
        await until(lambda: len(sound.taken) == 2 and hooks.findings())
        (finding,) = hooks.findings()
        assert (finding.kind, finding.subject) == ("webhook", "webhook1")
        assert "does not answer within 0.2 s" in finding.message
        assert "/hook" not in finding.message
        silent.answers.clear()
        await until(lambda: 2 in silent.sequences() and not hooks.findings())


async def test_a_body_that_is_refused_does_not_block_the_next(serve):
    server = serve(422)
    async with running({"url": server.url}) as hooks:
        hooks.put([change(1, 1), change(2, 2)])
        await until(lambda: server.taken)
    assert (server.sequences(), hooks.dropped) == ([2], 1)
    assert "status 422" in hooks.findings()[0].message


async def test_what_is_owed_outlasts_a_restart_and_goes_to_its_own_receiver(serve, tmp_path):
    failing, sound = serve(*[500] * 1000), serve()
    async with running({"url": failing.url}, {"url": sound.url}) as hooks:
        hooks.put([change(i, i) for i in (8, 9, 10, 11)])
        await until(lambda: len(sound.taken) == 4 and len(failing.attempts) > 1)
    await until(lambda: len(list(tmp_path.rglob("*.json"))) == 4)
    next(tmp_path.rglob("alpine-9.json")).write_text('{"form')
    failing.answers.clear()
    async with running({"url": sound.url}, {"url": failing.url}) as hooks:
        hooks.put([change(12, 12)])
        await until(lambda: 12 in failing.sequences() and 12 in sound.sequences())
    assert list(dict.fromkeys(failing.sequences())) == [8, 10, 11, 12]
    assert sound.sequences() == [8, 9, 10, 11, 12]
    await until(lambda: not list(tmp_path.rglob("*.json")))


async def test_tls_needs_a_certificate_that_is_trusted_for_the_host(serve, monkeypatch, tmp_path):
    monkeypatch.setattr(webhooks, "_FAILING_FOR", 0.0)
    server = serve(tls=(files := write_certificate(tmp_path)))
    trusting = {"url": server.url, "certificate_authority": files["certificate"]}
    misnamed = trusting | {"url": server.url.replace("127.0.0.1", "localhost")}
    async with running(trusting, {"url": server.url}, misnamed) as hooks:
        hooks.put([change(1, 1)])
        await until(lambda: server.taken and len(hooks.findings()) == 2)
        assert [finding.subject for finding in hooks.findings()] == ["webhook2", "webhook3"]
        assert all("certificate is not trusted" in one.message for one in hooks.findings())
    assert server.sequences() == [1]


async def test_old_news_is_given_up(serve):
    server = serve(*[500] * 1000)
    async with running({"url": server.url, "give_up_after": "0.1 s"}) as hooks:
        hooks.put([change(1, 1)])
        await until(lambda: hooks.dropped)
    assert not server.taken


async def test_the_queue_is_bounded_and_keeps_the_latest(serve, monkeypatch):
    monkeypatch.setattr(webhooks, "MOST_WAITING", 3)
    server = serve()
    async with running({"url": server.url}) as hooks:
        hooks.put([change(i, i) for i in range(1, 11)])
        await until(lambda: len(server.taken) == 3)
    assert (server.sequences(), hooks.dropped) == ([1, 9, 10], 7)


async def test_a_receiver_gets_what_it_asks_for_and_nothing_shelved(serve):
    server = serve()
    async with running({"url": server.url, "severity": "high", "kinds": ["limit"]}) as hooks:
        hooks.put(
            [
                change(1, 1, alert_id="a", severity="low"),
                change(2, 2, "updated", "a", severity="high"),
                change(3, 3, "updated", "a", severity="high"),
                change(4, 4, "acknowledged", "a", by="shift-a"),
                change(5, 5, "updated", "a", severity="low"),
                change(6, 6, "cleared", "a", severity="low", cleared_at=6),
                change(7, 7, kind="link"),
                change(8, 8, alert_id="b", shelved_until=9),
                change(9, 9, "unshelved", "b"),
            ]
        )
        await until(lambda: 9 in server.sequences())
    assert server.sequences() == [2, 6, 9]


async def test_chat_services_get_the_text_alone(serve):
    server = serve()
    async with running({"url": server.url, "body": "text"}) as hooks:
        hooks.put([change(1, 1)])
        await until(lambda: server.taken)
    assert list(json.loads(server.taken[0][1])) == ["text"]


@pytest.mark.parametrize("url", ["example.com/hook", "ftp://h/", "http://h:x/", "http://u:pw@h/"])
def test_a_wrong_url_is_refused(url):
    with pytest.raises(ValidationError):
        WebhookSettings(url=url)


def test_wrong_secrets_show_at_the_start_without_being_repeated(monkeypatch, tmp_path):
    monkeypatch.setenv("HOOK", "s3cret\nvalue")
    url = "http://127.0.0.1/"
    for settings, cause in (
        ({"url": {"env": "HOOK"}}, "expected a URL"),
        ({"url": {"env": "HOOK_UNSET"}}, "HOOK_UNSET holds no secret"),
        ({"url": url, "token": {"env": "HOOK"}}, "a header cannot carry"),
        ({"url": url, "certificate_authority": tmp_path / "none.pem"}, "no readable PEM file"),
    ):
        with pytest.raises(InputError, match=f"webhook1: .*{cause}") as caught:
            hooks_for(settings)
        assert "s3cret" not in str(caught.value)
