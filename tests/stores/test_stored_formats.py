"""What any release has stored opens in this one, and what a later one has stored is refused.

The samples in tests/data/stored are never written again. A new format adds a folder.
"""

import gzip
import math
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import psycopg
import pytest
from numpy.testing import assert_array_equal

from hydrotwin_connectors.stores import packing, schema
from hydrotwin_connectors.stores.backup import back_up, restore
from hydrotwin_connectors.stores.errors import Damaged, NewerFormat, StoreUnavailable
from hydrotwin_connectors.stores.packing import pack, unpack
from hydrotwin_connectors.stores.store import open_store
from hydrotwin_connectors.stores.tables import INDEXES, TABLES
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.frame import Quality
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.store_settings import StoreSettings
from tests.support.paths import ROOT
from tests.support.servers import until
from tests.support.snapshots import T0, numbers, rolled_up, snapshot, ticks, write

SAMPLES = sorted((ROOT / "tests" / "data" / "stored").glob("format*"))


@pytest.fixture(params=SAMPLES, ids=lambda path: path.name)
def sample(request, database, tmp_path):
    """A crashed writer's: frames 0 to 24 in the database, and 25 to 29 in the spool."""
    shutil.copytree(request.param / "spool", tmp_path / "spool")
    if database:
        with psycopg.connect(request.getfixturevalue("timescale_url")) as connection:
            connection.execute(gzip.decompress((request.param / "timescale.sql.gz").read_bytes()))
    else:
        data = gzip.decompress((request.param / "hydrotwin.sqlite.gz").read_bytes())
        (tmp_path / "hydrotwin.sqlite").write_bytes(data)


def test_the_present_format_has_a_sample():
    assert f"format{schema.current_format()}" in [path.name for path in SAMPLES]


def test_a_frozen_store_is_read_and_carried_on(sample, store):
    history = store.history("alpine", ["pipe.pressure@end"], ["pressure"])
    heads = 1012 + np.arange(25.0)
    assert_array_equal(history.t, T0 + np.arange(25) / 2)
    assert history.probes["pipe.pressure@end"].mean == pytest.approx(9810 * heads)
    assert history.probes["pipe.pressure@end"].high[3] == pytest.approx(9810 * (heads[3] + 8))
    assert_array_equal(history.signals["pressure"].mean[:4], [10e5, 11e5, np.nan, 13e5])
    assert list(store.frames("alpine"))[2].quality[1] == Quality.BAD
    assert store.alerts("alpine")[0].details == {"position_m": 4.5}
    assert store.events("alpine")[0].kind == "trip"
    assert store.totals("alpine") == [(T0 + 12, {"starts": 1})]
    assert store.checkpoint("alpine").state["starts"] == 1

    with store.transaction() as session:
        [(text,)] = session.execute("SELECT plant_file FROM layouts")
        for table in TABLES:
            session.execute(f"SELECT {', '.join(table.columns)} FROM {table.name}")
    layout = Layout(Plant.parse(text))
    with closing(store.writer("alpine", layout)) as writer:
        resume = writer.resume()
        writer.put(snapshot(layout, T0 + 15, level=30))
        assert writer.flush()
    assert (resume.checkpoint.state["starts"], resume.checkpoint.state["seed"]) == (3, 2**100)
    assert_array_equal(resume.checkpoint.state["ensemble"]["heads"], [[0, 1, 2], [3, 4, 5]])
    assert [frame.values[0] for frame in resume.frames] == [28, 29]
    assert (numbers(store), rolled_up(store)) == (list(range(31)), [31] * 5)
    assert store.alerts("alpine")[0].acknowledged_by == "operator"
    with store.transaction() as session:
        sql = "SELECT mean FROM rollup_values WHERE seconds = 10 AND kind = 'signal' AND name = ?"
        [(mean,)] = session.execute(f"{sql} ORDER BY time LIMIT 1", "pressure")
    assert mean == pytest.approx((sum(range(10, 30)) - 12) / 19 * 1e5)


def test_a_frozen_store_gains_the_newer_indexes_and_keeps_its_format(sample, store):
    with store.database.transaction(write=False) as session:
        before = schema.stored_format(session, "it")
        assert "alerts_by_end" not in session.index_names()
    with store.transaction() as session:
        assert set(INDEXES) <= set(session.index_names())
        assert schema.stored_format(session, "it") == before


def test_a_store_that_cannot_take_an_index_is_read_without_it(sample, store, monkeypatch, caplog):
    monkeypatch.setitem(INDEXES, "refused", "alerts (no_such_column)")
    assert store.alerts("alpine", start=T0 + 12)[0].details == {"position_m": 4.5}
    assert "an index could not be added" in caplog.text


def add_a_column(session):
    session.execute("ALTER TABLE plants ADD COLUMN remark TEXT")


def test_a_store_migrates_forward_once_and_the_earlier_release_then_refuses_it(
    opened, layout, monkeypatch
):
    write(opened(), layout, ticks(layout, 0, 3))
    with monkeypatch.context() as later_release:
        later_release.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, add_a_column])
        assert numbers(opened()) == [0, 1, 2]
        with opened().transaction() as session:
            assert session.execute("SELECT remark FROM plants") == [(None,)]
    with pytest.raises(NewerFormat, match="upgrade hydrotwin"):
        opened().ping()


def test_a_writer_of_the_earlier_release_stops_writing_to_a_migrated_store(
    opened, layout, monkeypatch
):
    with closing(opened().writer("alpine", layout)) as writer:
        writer.put(ticks(layout, 0, 1)[0])
        assert writer.flush()
        with opened().transaction(write=True) as session:
            session.execute("UPDATE store_format SET format = format + 1")
        writer.put(ticks(layout, 1, 2)[0])
        writer.flush(timeout=0)
        until(lambda: "upgrade hydrotwin" in writer.health().problem)
        assert writer.health().stored_frames == 1 and writer.health().spool_bytes


def test_a_migration_that_fails_changes_nothing(opened, monkeypatch):
    opened().ping()
    with monkeypatch.context() as later_release:
        later_release.setattr(
            schema, "MIGRATIONS", [*schema.MIGRATIONS, add_a_column, add_a_column]
        )
        with pytest.raises(StoreUnavailable, match="remark"):
            opened().ping()
    with opened().transaction(write=True) as session:
        add_a_column(session)


def test_an_earlier_backup_restores_and_stays_as_it_was(layout, tmp_path, monkeypatch):
    with closing(open_store(StoreSettings(), tmp_path / "old")) as old:
        write(old, layout, ticks(layout, 0, 3))
        back_up(old, tmp_path / "backup")
    before = (tmp_path / "backup").read_bytes()
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, add_a_column])
    with closing(open_store(StoreSettings(), tmp_path / "new")) as new:
        restore(new, tmp_path / "backup")
        assert numbers(new) == [0, 1, 2]
    assert (tmp_path / "backup").read_bytes() == before


def test_another_programs_database_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "hydrotwin.sqlite")) as other:
        other.execute("CREATE TABLE invoices (amount)")
    before = (tmp_path / "hydrotwin.sqlite").read_bytes()
    store = open_store(StoreSettings(), tmp_path)
    with closing(store), pytest.raises(InputError, match="is not a hydrotwin store"):
        store.ping()
    assert (tmp_path / "hydrotwin.sqlite").read_bytes() == before


def test_saved_state_keeps_its_values_and_types():
    arrays = [np.arange(6, dtype=np.int16).reshape(2, 3).T, np.zeros((0, 4)), np.array(True)]
    saved = unpack(pack({"a": {"b": arrays}, "n": [math.inf, np.int64(3), None, "é\0"]}), "it")
    assert saved["n"] == [math.inf, 3, None, "é\0"]
    for read, given in zip(saved["a"]["b"], arrays, strict=True):
        assert_array_equal(read, given, strict=True)
        assert read.flags.writeable
    for unsavable in {1: 2}, {3}, np.array([object()]):
        with pytest.raises(TypeError, match=r"state\.0 cannot be saved"):
            pack({"state": [unsavable]})


def test_no_harm_to_a_checkpoint_goes_unnoticed():
    data = pack({"heads": np.arange(4.0)})
    for i in range(len(data)):
        flipped = data[:i] + bytes([data[i] ^ 0x10]) + data[i + 1 :]
        for harmed in data[:i], flipped:
            with pytest.raises((Damaged, NewerFormat)):
                unpack(harmed, "it")


def test_a_later_releases_spool_is_refused_and_kept(layout, tmp_path, monkeypatch):
    segment = tmp_path / "spool" / "alpine" / "000000000001.spool"
    segment.parent.mkdir(parents=True)
    with monkeypatch.context() as later_release:
        later_release.setattr(packing, "FORMAT", packing.FORMAT + 1)
        segment.write_bytes(pack({}))
    store = open_store(StoreSettings(), tmp_path)
    with (
        closing(store),
        closing(store.writer("alpine", layout)) as writer,
        pytest.raises(NewerFormat),
    ):
        writer.resume()
    assert segment.exists()
