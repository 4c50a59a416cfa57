"""With the database down, frames wait on disk. With the disk full, the twin is told."""

import errno
import os
import signal
import subprocess
import sys
import threading
from contextlib import closing, contextmanager

import pytest

from hydrotwin_connectors.stores import outbox
from hydrotwin_connectors.stores import writer as writer_module
from hydrotwin_connectors.stores.errors import StoreUnavailable
from hydrotwin_connectors.stores.store import open_store
from hydrotwin_schemas.store_settings import StoreSettings
from tests.support.paths import ROOT
from tests.support.servers import until
from tests.support.snapshots import T0, change, numbers, rolled_up, snapshot, ticks, write


@pytest.fixture
def store(tmp_path, monkeypatch):
    """The real servers are killed in the tests of the fleet. Here a switch stands for that."""
    monkeypatch.setattr(outbox, "RETRY", 0.02)
    monkeypatch.setattr(writer_module, "_BEHIND_ALERT", 0.0)
    store = open_store(StoreSettings(spool_size="400 kB"), tmp_path)
    store.down, store.answering, real = False, threading.Event(), store.database.transaction
    store.answering.set()

    @contextmanager
    def transaction(write):
        store.answering.wait()
        if store.down:
            raise StoreUnavailable("connection refused")
        with real(write) as session:
            yield session

    store.database.transaction = transaction
    yield store
    store.close()


def feed(writer, snapshots, each=10):
    for i, one in enumerate(snapshots, start=1):
        writer.put(one)
        if i % each == 0 or i == len(snapshots):
            writer.flush(timeout=0)


def aspects(writer):
    return {finding.aspect: finding.message for finding in writer.findings()}


def test_frames_drain_in_order_and_once(store, layout):
    writer = store.writer("alpine", layout)
    feed(writer, ticks(layout, 0, 50))
    store.down = True
    feed(writer, ticks(layout, 50, 150))
    until(lambda: "connection refused" in aspects(writer).get("database", ""))
    assert writer.health().spool_bytes > 0 and not writer.health().ok
    store.down = False
    feed(writer, ticks(layout, 150, 200))
    assert writer.flush()
    assert writer.health() == (True, "", 0, 200, 0, 0)
    assert "database" not in aspects(writer)
    writer.close()
    assert numbers(store) == list(range(200))
    assert rolled_up(store) == [200] * 5


def test_frames_reach_the_disk_while_the_database_hangs(store, layout):
    store.answering.clear()
    writer = store.writer("alpine", layout)
    for one in ticks(layout, 0, 5):
        writer.put(one)
    until(lambda: writer.health().spool_bytes)
    store.answering.set()
    assert writer.flush()
    writer.close()
    assert numbers(store) == list(range(5))


def test_a_restart_during_the_outage_resumes_from_the_disk(store, layout):
    write(store, layout, ticks(layout, 0, 10))
    store.down = True
    writer = store.writer("alpine", layout)
    writer.put(ticks(layout, 10, 11)[0], checkpoint={"starts": 12})
    feed(writer, ticks(layout, 11, 30))
    writer.close()

    later = store.writer("alpine", layout)
    resume = later.resume()
    assert resume.checkpoint.state == {"starts": 12}
    assert [frame.values[0] for frame in resume.frames] == list(range(11, 30))
    feed(later, ticks(layout, 30, 40))
    store.down = False
    assert later.flush() and not later.fenced
    later.close()
    assert numbers(store) == list(range(40))
    assert rolled_up(store) == [40] * 5


def test_a_twin_does_not_begin_afresh_while_its_checkpoint_is_out_of_reach(store, layout):
    store.down = True
    writer = store.writer("alpine", layout)
    with pytest.raises(StoreUnavailable, match="cannot begin without its checkpoint"):
        writer.resume()
    writer.close()


def test_a_full_spool_gives_up_frames_but_no_alert(store, layout, tmp_path):
    store.down = True
    writer, frames = store.writer("alpine", layout), ticks(layout, 0, 600)
    frames[-1].alerts.append(change(1, T0 + 59))
    feed(writer, frames)
    assert sum(path.stat().st_size for path in tmp_path.rglob("*.spool")) <= 400_000
    assert "has reached its size of 0.4 MB" in aspects(writer)["spool"]
    store.down = False
    assert writer.flush()
    stored = numbers(store)
    assert stored == sorted(set(stored))
    assert 200 < len(stored) == 600 - writer.health().dropped_frames < 600
    assert len(store.alert_changes("alpine")) == 1
    writer.close()


def test_a_disk_that_is_filling_up_is_reported_in_time(layout, tmp_path):
    store = open_store(StoreSettings(low_disk="9000 TB"), tmp_path)
    with closing(store), closing(store.writer("alpine", layout)) as writer:
        writer.resume()
        assert "nearly full" in until(lambda: aspects(writer))["space"]


def test_frames_given_up_on_their_way_to_the_database_count_as_stored(store, layout, monkeypatch):
    def no_space(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    writer = store.writer("alpine", layout)
    with monkeypatch.context() as full:
        full.setattr(os, "fsync", no_space)
        full.setattr(outbox, "_MOST_HELD_BYTES", 1_000_000)
        store.answering.clear()
        feed(writer, ticks(layout, 0, 2000), each=100)
        until(lambda: writer.health().dropped_frames)
        store.answering.set()
    assert writer.flush()
    assert numbers(store)[0] == 0
    assert writer.health().dropped_frames == 2000 - len(numbers(store))
    writer.close()


def test_a_full_disk_raises_a_finding_and_memory_bridges_it(store, layout, monkeypatch):
    write(store, layout, ticks(layout, 0, 10))
    store.close()
    connect = store.database._pool._connect

    def without_room():
        connection = connect()
        connection.execute("PRAGMA max_page_count = 1")  # which means: as large as it is now
        return connection

    def no_space(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as full:
        full.setattr(store.database._pool, "_connect", without_room)
        full.setattr(os, "fsync", no_space)
        full.setattr(outbox, "_MOST_HELD_BYTES", 1_000_000)
        writer = store.writer("alpine", layout)
        writer.put(snapshot(layout, T0 + 0.95, level=-1, alerts=[change(1, T0)]), {"state": 1})
        feed(writer, ticks(layout, 10, 2010), each=100)
        until(lambda: "disk is full" in writer.health().problem)
        assert "disk is full" in aspects(writer)["disk"]
    assert writer.flush()
    dropped = writer.health().dropped_frames
    assert 0 < dropped == 2011 - len(numbers(store))
    assert numbers(store)[-1] == 2009
    assert len(store.alert_changes("alpine")) == 1
    assert "disk" not in aspects(writer)
    writer.close()


@pytest.mark.parametrize("harm", ["cut", "flipped"])
def test_a_harmed_segment_gives_what_comes_before_the_harm(store, layout, tmp_path, harm):
    store.down = True
    writer = store.writer("alpine", layout)
    feed(writer, ticks(layout, 0, 100))
    writer.close()
    path = max(tmp_path.rglob("*.spool"), key=lambda path: path.stat().st_size)
    data = bytearray(path.read_bytes())
    data[-2000] ^= 1
    path.write_bytes(data[:-2000] if harm == "cut" else data)
    store.down = False
    writer = store.writer("alpine", layout)
    feed(writer, ticks(layout, 100, 110))
    assert writer.flush()
    assert 100 <= len(set(numbers(store))) == len(numbers(store)) < 110
    assert ("damage" in aspects(writer)) == (harm == "flipped")
    assert path.with_suffix(".damaged").exists() == (harm == "flipped")
    writer.close()


WRITER = """
import sys, time
from pathlib import Path
from hydrotwin_connectors.stores.store import open_store
from hydrotwin_schemas.store_settings import StoreSettings
from tests.support.snapshots import alpine_layout, change, ticks

layout = alpine_layout()
writer = open_store(StoreSettings(), Path(sys.argv[1])).writer("alpine", layout)
for i in range(100_000):
    [one] = ticks(layout, i, i + 1)
    if i % 7 == 0:
        one.alerts.append(change(i // 7 + 1, one.t))
    writer.put(one, {"alerts": i // 7 + 1} if one.alerts else None)
    time.sleep(0.002)
"""


def test_after_kill_9_all_that_was_served_is_there_and_fits_the_checkpoint(store, layout, tmp_path):
    with subprocess.Popen([sys.executable, "-c", WRITER, tmp_path], cwd=ROOT) as process:
        try:
            until(lambda: (tmp_path / "spool" / "alpine" / "checkpoint").exists())
            until(lambda: len(store.history("alpine").t) > 200)
            served = store.history("alpine", [], ["lake_level"], points=10**6).signals["lake_level"]
        finally:
            process.send_signal(signal.SIGKILL)
    writer = store.writer("alpine", layout)
    resume = writer.resume()
    assert writer.flush()
    writer.close()
    stored = numbers(store)
    assert stored == list(range(len(stored)))
    assert stored[: len(served.mean)] == served.mean.tolist()
    sequences = [each.sequence for each in store.alert_changes("alpine", limit=10**6)]
    assert sequences == list(range(1, resume.checkpoint.state["alerts"] + 1))
    assert round((resume.checkpoint.t - T0) * 10) + len(resume.frames) == stored[-1]
