"""Real workers, API server, TimescaleDB and Redis are killed and paused in turn, under load.

A client notes every frame and alert change that it is told of. The store must account for them.
"""

import json
import signal
import threading
import time
from contextlib import ExitStack, suppress
from itertools import pairwise

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from hydrotwin_connectors.stores.tables import SECOND
from tests.support.fleet import Fleet
from tests.support.servers import Redis, Timescale, obtain, until, unused_port
from tests.support.service import simulated_plant
from tests.support.snapshots import rolled_up

PLANTS = ["upper", "lower"]
PERIOD = SECOND // 10


class Witness(threading.Thread):
    def __init__(self, fleet, plant):
        super().__init__(daemon=True)
        self.frames, self.changes, self.skipped = set(), [], {}
        url = f"{fleet.api.url.replace('http', 'ws')}/api/v1/plants/{plant}/stream"
        self._url = f"{url}?topic=state&topic=alert&topic=health&after=0"
        self.start()

    def run(self):
        with suppress(ConnectionClosed), connect(self._url, proxy=None) as stream:
            for message in map(json.loads, stream):
                data = message["data"]
                if message["type"] == "state":
                    self.frames.add(round(data["t"] * SECOND))
                elif message["type"] == "alert":
                    self.changes.append(data)
                elif "frames" in (dropped := data["dropped"]):
                    self.skipped[data["worker"]] = dropped["frames"]


class Trial:
    def __init__(self, fleet):
        self.fleet, self.notes, self.served, self.deaths = fleet, [], set(), []
        self.witnesses = {plant: Witness(fleet, plant) for plant in PLANTS}

    def shelve(self, plant, note):
        [alert] = [a for a in self.fleet.get(plant, "alerts") if a["subject"] == "unplugged"]
        route = f"/api/v1/plants/{plant}/alerts/{alert['id']}/shelve"
        return self.fleet.api.http.post(route, json={"duration": 3600, "note": note})

    def work(self, note):
        """An operator acts on each plant, and some frames go by."""
        for plant, witness in self.witnesses.items():
            seen = len(witness.frames)
            answer = self.shelve(plant, note)
            assert answer.status_code == 200, answer.text
            until(lambda w=witness, n=seen: len(w.frames) > n + 10, f"frames after '{note}'")
        self.notes.append(note)
        history = self.fleet.get(PLANTS[0], "history", probe="surge_tank.level", points=20_000)
        self.served |= {round(t * SECOND) for t in history["t"]} if history else set()

    def hit(self, worker, number):
        worker.process.send_signal(number)
        self.deaths.append(time.time() * SECOND)

    def newest_stored(self):
        return min(self.fleet.store.history(plant).t[-1] for plant in PLANTS)

    def spooled(self):
        return len(list(self.fleet.folder.glob("*/spool/*/*.spool")))


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    with ExitStack() as stack:
        database, redis = (stack.enter_context(obtain(kind)) for kind in (Timescale, Redis))
        sources = stack.enter_context(simulated_plant(folder)).sources
        # One sensor's link is down throughout, which gives the operator an alert to act on.
        outstation = sources["outstation"]
        lone = {"surge_level": outstation["tags"].pop("surge_level")}
        sources["unplugged"] = outstation | {"port": unused_port(), "tags": lone}
        entry = {"sources": sources, "look_ahead_period": "20 s"}
        fleet = stack.enter_context(Fleet(folder, database.url, redis.url, PLANTS, entry))
        first, _ = fleet.start("one"), fleet.start("api", "api")
        fleet.await_all_on(first)
        trial = Trial(fleet)
        put_through_failures(trial, database, redis, first)
        yield trial


def put_through_failures(trial, database, redis, first):
    fleet = trial.fleet
    second = fleet.start("two")
    for plant in PLANTS:
        until(lambda p=plant: any(a["subject"] == "unplugged" for a in fleet.get(p, "alerts")))
    second.ready()
    trial.work("all is well")

    redis.kill()
    until(lambda: fleet.api.http.get("/readyz").status_code == 503)
    assert trial.shelve(PLANTS[0], "refused").status_code == 503
    lost_redis = time.time()
    until(lambda: trial.newest_stored() > lost_redis + 1, "storing to go on without Redis")
    redis.start()
    back = time.time() * SECOND
    until(lambda: all(max(w.frames) > back for w in trial.witnesses.values()))
    fleet.api.ready()
    assert all(fleet.runs_on(plant, first) for plant in PLANTS)
    trial.work("Redis is back")

    database.kill()
    trial.work("the database is down")
    assert trial.spooled()
    database.start()
    until(lambda: not trial.spooled(), "the spools to drain")
    trial.work("the database is back")

    database.kill()
    trial.work("the database is down again")
    trial.hit(first, signal.SIGKILL)
    first.process.wait()
    third = fleet.start("one")
    third.process.send_signal(signal.SIGSTOP)  # so that it is the standby that takes over
    fleet.await_all_on(second)
    third.process.send_signal(signal.SIGCONT)
    trial.work("the standby has taken over without the database")
    database.start()
    third.ready()
    until(lambda: not trial.spooled(), "both workers' spools to drain")

    trial.hit(second, signal.SIGSTOP)
    try:
        fleet.await_all_on(third)
        trial.work("a worker is paused past its lease")
    finally:
        second.process.send_signal(signal.SIGCONT)
    for plant in PLANTS:
        second.says(rf"{plant}: this worker has let it go")
    trial.work("it has woken")
    assert all(fleet.runs_on(plant, third) for plant in PLANTS)

    assert (second.stop(), third.stop()) == (0, 0)
    for plant, witness in trial.witnesses.items():
        last = fleet.store.alert_changes(plant)[-1].sequence
        until(lambda w=witness, last=last: w.changes[-1]["sequence"] == last, "the last change")


def frames_by_run(store, plant):
    with store.transaction() as session:
        runs = session.execute("SELECT run FROM runs WHERE plant = ? ORDER BY token", plant)
        sql = "SELECT t FROM estimate_frames WHERE run = ? ORDER BY t"
        return [[row[0] for row in session.execute(sql, run)] for (run,) in runs]


@pytest.mark.parametrize("plant", PLANTS)
def test_every_frame_is_stored_once_but_for_the_second_before_a_death(trial, plant):
    store, witness = trial.fleet.store, trial.witnesses[plant]
    runs = frames_by_run(store, plant)
    assert len(runs) == 3
    assert all(before[-1] < after[0] for before, after in pairwise(runs))
    # Only a worker that is starved of time skips frames, and it counts them.
    holes = sum(int((np.diff(run) // PERIOD - 1).sum()) for run in (runs[0], runs[2]))
    assert holes <= sum(witness.skipped.values())
    stored = {t for run in runs for t in run}
    for death, run in zip(trial.deaths, runs, strict=False):
        lost = [t for t in witness.frames - stored if run[0] <= t <= death]
        assert len(lost) <= SECOND // PERIOD
        stored_before = max(t for t in run if t <= death)
        assert all(t > stored_before for t in lost)
    assert all(t < runs[2][0] for t in witness.frames - stored)
    assert rolled_up(store, plant) == [len(stored)] * 5


def test_all_that_history_has_served_is_still_there(trial):
    stored = {t for run in frames_by_run(trial.fleet.store, PLANTS[0]) for t in run}
    assert len(trial.served) > 100 and trial.served <= stored


@pytest.mark.parametrize("plant", PLANTS)
def test_the_client_and_the_audit_trail_have_the_same_changes_without_a_gap(trial, plant):
    trail = trial.fleet.store.alert_changes(plant)
    assert [change.sequence for change in trail] == list(range(1, len(trail) + 1))
    assert trial.witnesses[plant].changes == [change.model_dump(mode="json") for change in trail]
    shelved = [change for change in trail if change.change == "shelved"]
    assert [change.note for change in shelved] == trial.notes
    assert len({change.alert.id for change in shelved}) == 1
