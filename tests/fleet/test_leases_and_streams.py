"""The fleet's backends in one process, on a real Redis and a fast clock, with scripted runners."""

import asyncio
import secrets
import time
from contextlib import suppress

import pytest
from numpy.testing import assert_array_equal

from hydrotwin.fleet import worker
from hydrotwin.fleet.backend import FleetBackend
from hydrotwin.live.messages import AlertAction, Forecast, ReadCondition, Refusal
from hydrotwin_connectors.redis import leases
from hydrotwin_connectors.redis.client import Client, key
from hydrotwin_connectors.redis.mail import Mailbox, Request
from hydrotwin_connectors.redis.streams import Entry, Follower, publish
from hydrotwin_connectors.stores.checkpoint import Checkpoint
from hydrotwin_connectors.stores.packing import pack
from hydrotwin_connectors.stores.store import open_store
from hydrotwin_connectors.stores.timescale import TimescaleDatabase
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.site import Site
from tests.support.servers import REDIS_URL, Redis, obtain, shared_url
from tests.support.snapshots import T0, UNCONNECTED, alpine_layout, change, event, snapshot

LAYOUT = alpine_layout()


async def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        await asyncio.sleep(0.02)


class Runner:
    def __init__(self, publish, fence):
        self.publish, self.fence, self.ended = publish, fence, False

    async def run(self):
        try:
            await asyncio.Event().wait()
        finally:
            self.ended = True

    async def ask(self, command):
        if isinstance(command, ReadCondition):
            raise Refusal(404, "nothing to tell")
        return f'"{command.by}"'.encode()


class Fleet:
    def __init__(self, folder, plants):
        # Names of their own let tests share a Redis that is not theirs to empty.
        self.plants = [f"plant{i}-{secrets.token_hex(4)}" for i in range(plants)]
        entries = dict.fromkeys(self.plants, UNCONNECTED)
        self.site = Site.from_data({"redis": {"env": "REDIS"}, "plants": entries})
        self.store, self.tasks = open_store(self.site.store, folder), {}

    def join(self, works=True, serves_api=False, runner=Runner):
        runners = {}

        def make_runner(plant, publish, fence):
            runners[plant] = runner(publish, fence)
            return runners[plant]

        plants = dict.fromkeys(self.plants, LAYOUT.plant)
        backend = FleetBackend(
            self.site, plants, self.store, serves_api, make_runner if works else None
        )
        backend.runners = runners
        self.tasks[backend] = asyncio.create_task(backend.run())
        return backend

    async def leave(self, backend):
        task = self.tasks.pop(backend)
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


def running(backend):
    return [plant for plant, runner in backend.runners.items() if not runner.ended]


@pytest.fixture(scope="module")
def redis_url():
    with shared_url(Redis, REDIS_URL) as url:
        yield url


@pytest.fixture
async def fleet_of(redis_url, tmp_path, monkeypatch):
    monkeypatch.setenv("REDIS", redis_url)
    monkeypatch.setattr(leases, "BEAT", 0.05)
    monkeypatch.setattr(leases, "GRACE", 0.6)
    monkeypatch.setattr("hydrotwin.fleet.rehearsal._step_a_twin", lambda plant: None)
    fleets = []
    yield lambda plants: fleets.append(Fleet(tmp_path, plants)) or fleets[-1]
    for fleet in fleets:
        for backend in list(fleet.tasks):
            await fleet.leave(backend)
        fleet.store.close()


@pytest.fixture
async def client(redis_url):
    client = Client(redis_url)
    yield client
    await client.close()


async def test_an_api_server_gets_updates_and_answers_from_the_worker(fleet_of):
    fleet = fleet_of(1)
    [plant], api = fleet.plants, fleet.join(works=False, serves_api=True)
    with pytest.raises(Refusal, match="no worker has this plant"):
        await api.ask(plant, ReadCondition())
    working = fleet.join()
    await until(lambda: running(working))
    sent = snapshot(LAYOUT, T0, level=0.1, alerts=[change(1, T0)], events=[event(T0 - 9, T0)])
    working.runners[plant].publish(Forecast(T0, b'{"a":\n1}'))
    working.runners[plant].publish(sent)
    hub = api.hubs[plant]
    await until(lambda: hub.snapshot)
    for name in ("values", "std", "head_high", "head_low", "expected", "signal_state"):
        assert_array_equal(getattr(hub.snapshot, name), getattr(sent, name))
    assert (hub.snapshot.t, hub.snapshot.alerts, hub.snapshot.events) == (
        T0,
        sent.alerts,
        sent.events,
    )
    assert await api.ask(plant, AlertAction(action="acknowledge", alert="a", by="me")) == b'"me"'
    with pytest.raises(Refusal) as refused:
        await api.ask(plant, ReadCondition())
    assert (refused.value.status, refused.value.detail) == (404, "nothing to tell")
    late = fleet.join(works=False, serves_api=True)
    await until(lambda: late.hubs[plant].forecast == Forecast(T0, b'{"a":\n1}'))


async def test_workers_share_the_plants_and_a_leaving_one_hands_its_state_on(fleet_of):
    fleet = fleet_of(4)
    one, other = fleet.join(), fleet.join()
    await until(lambda: len(running(one) + running(other)) == 4)
    assert sorted(running(one) + running(other)) == fleet.plants
    one, other = sorted((one, other), key=lambda backend: -len(running(backend)))
    plant = running(one)[0]
    leaving = one.runners[plant]
    leaving.fence.checkpoint = Checkpoint(T0, leaving.fence.token, 5, 1, pack({"starts": 3}))
    leaving.publish(snapshot(LAYOUT, T0, alerts=[change(1, T0)]))
    await fleet.leave(one)
    await until(lambda: len(running(other)) == 4)
    fence = other.runners[plant].fence
    assert fence.token > leaving.fence.token
    assert (fence.checkpoint.state, fence.changes) == ({"starts": 3}, [change(1, T0)])


async def test_a_late_worker_is_given_plants_once_it_has_settled(fleet_of, monkeypatch):
    monkeypatch.setattr(worker, "SETTLED_AFTER", 0.5)
    monkeypatch.setattr(worker, "_SECONDS_BETWEEN_MOVES", 0.3)
    fleet = fleet_of(6)
    first = fleet.join()
    await until(lambda: len(running(first)) == 6)
    late = fleet.join()
    await until(lambda: (len(running(first)), len(running(late))) == (4, 2))
    assert sorted(running(first) + running(late)) == fleet.plants


async def test_one_plants_failure_leaves_the_others_running(fleet_of):
    made = []

    class FirstFails(Runner):
        async def run(self):
            made.append(self)
            if self is made[0]:
                self.ended = True
                raise RuntimeError("a fault in this plant's twin")
            await super().run()

    fleet = fleet_of(3)
    working = fleet.join(runner=FirstFails)
    await until(lambda: len(made) == 4)
    assert sorted(running(working)) == fleet.plants


async def test_a_restart_of_redis_moves_no_plant_and_loses_no_alert(fleet_of, monkeypatch):
    monkeypatch.setattr(leases, "GRACE", 2.0)
    with obtain(Redis) as server:
        monkeypatch.setenv("REDIS", server.url)
        fleet = fleet_of(1)
        [plant], working = fleet.plants, fleet.join(serves_api=True)
        await until(lambda: running(working))
        runner, standby = working.runners[plant], fleet.join(serves_api=True)
        server.kill()
        await until(lambda: working.problems() and standby.problems())
        runner.publish(snapshot(LAYOUT, T0, alerts=[change(1, T0)]))
        assert working.hubs[plant].snapshot.t == T0
        acknowledge = AlertAction(action="acknowledge", alert="a1", by="me")
        assert await working.ask(plant, acknowledge) == b'"me"'
        with pytest.raises(Refusal, match="while Redis is down"):
            await standby.ask(plant, acknowledge)
        await asyncio.to_thread(server.start)

        def heard():
            runner.publish(snapshot(LAYOUT, T0 + 1))
            return standby.hubs[plant].snapshot and not standby.problems()

        await until(heard)
        assert list(standby.hubs[plant].changes) == [change(1, T0)]
        await asyncio.sleep(leases.GRACE + 5 * leases.BEAT)
        assert (running(working), running(standby)) == ([plant], [])
        assert working.runners[plant] is runner


async def test_a_worker_that_lost_its_lease_is_neither_heard_nor_obeyed(client):
    plant = f"plant-{secrets.token_hex(4)}"
    paused, standby = leases.Leases(client, "paused"), leases.Leases(client, "standby")
    old = await paused.acquire(plant)
    assert await standby.acquire(plant) is None
    await client.call("DEL", key(plant, "lease"))  # as when it expires
    new = await standby.acquire(plant)
    assert new > old
    await paused.release(plant, old)
    assert (await paused.renew([plant], {plant: old}, False)).lost == [plant]

    follower = Follower(client, [plant])
    await follower.begin()
    await publish(client, "paused", [Entry(plant, old, "report", b"old")])
    await publish(client, "standby", [Entry(plant, new, "report", b"new")])
    assert [entry.data for entry in await follower.read()] == [b"new"]

    now = (await client.call("TIME"))[0] * 1000
    fresh, stale = (Request(plant, "api", 1, sent, b"") for sent in (now + 60_000, now - 60_000))
    assert not await Mailbox(client, "paused").still_due(fresh, old)
    assert not await Mailbox(client, "standby").still_due(stale, new)
    assert await Mailbox(client, "standby").still_due(fresh, new)

    await standby.release(plant, new)
    assert (await paused.renew([plant], {plant: old}, False)).lost == [plant]
    assert await standby.acquire(plant, above=2 * new) == 2 * new + 1
    await paused.leave()


async def test_a_call_can_be_cancelled_at_any_moment(client):
    async def keep_calling():
        for _ in range(50):
            await client.call("PING")

    for turns in range(1, 40):
        task = asyncio.create_task(keep_calling())
        for _ in range(turns):
            await asyncio.sleep(0)
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task


@pytest.mark.parametrize(
    "password", ["hunter2/x", "hunter2%zz", "x@hunter2", "hunter2#x", "[hunter2"]
)
def test_a_mistyped_url_does_not_show_its_password(password):
    for kind, scheme in (Client, "redis"), (TimescaleDatabase, "postgresql"):
        try:
            shown = kind(f"{scheme}://user:{password}@127.0.0.1:1234/0").name
        except InputError as error:
            shown = str(error)
        assert "hunter2" not in shown
