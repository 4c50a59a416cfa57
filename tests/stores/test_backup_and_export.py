"""The commands `backup`, `restore` and `export`."""

import csv
import json
import os
import subprocess
from contextlib import closing

import numpy as np
import psycopg
import pytest
from numpy.testing import assert_array_equal
from pyarrow import parquet
from typer.testing import CliRunner

from hydrotwin.cli.main import build_app
from hydrotwin_connectors.recordings.recording import Recording
from hydrotwin_connectors.stores.store import open_store
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.frame import Quality
from hydrotwin_schemas.store_settings import StoreSettings
from tests.support.paths import ALPINE
from tests.support.servers import TIMESCALE_URL, scratch_database
from tests.support.snapshots import (
    T0,
    UNCONNECTED,
    alpine_layout,
    change,
    event,
    snapshot,
    ticks,
    write,
)
from tests.support.timescaledb import programs_folder


def hydrotwin(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def site(database, tmp_path):
    path = tmp_path / "site.yaml"
    path.write_text(json.dumps({"data": ".", "store": database, "plants": {"alpine": UNCONNECTED}}))
    return path


@pytest.fixture
def frames(store, layout):
    frames = [snapshot(layout, T0 + i / 10, level=np.pi * i, peak=i) for i in range(130)]
    frames[3].frame.values[:2], frames[3].frame.quality[:2] = np.nan, [Quality.MISSING, Quality.BAD]
    frames[4].frame.quality[5] = Quality.HELD
    frames[40].alerts.append(change(1, T0))
    frames[40].events.append(event(T0 + 2, T0 + 4))
    writer = store.writer("alpine", layout)
    for one in frames:
        writer.put(one, checkpoint={"heads": one.values})
    writer.put_totals(T0, {"starts": 3})
    assert writer.flush()
    writer.close()
    return [one.frame for one in frames]


def contents(store):
    history = store.history("alpine", ["penstock.stress@10m"], ["lake_level"])
    with store.transaction() as session:
        view = session.execute("SELECT lake_level FROM alpine_signals ORDER BY time")
        rollups = session.execute("SELECT * FROM rollup_10s ORDER BY t")
    series = [*history.probes.values(), *history.signals.values()]
    records = store.alert_changes, store.alerts, store.events, store.totals, store.checkpoint
    return np.array(series).tobytes(), view, rollups, [read("alpine") for read in records]


def empty(store):
    store.close()
    if store.settings.timescale:
        with psycopg.connect(os.environ["STORE_URL"]) as connection:
            connection.execute("DROP SCHEMA hydrotwin CASCADE")
    else:
        store.database.path.unlink()


def test_a_backup_restores_to_its_own_kind_of_database_and_to_sqlite(
    opened, store, site, frames, tmp_path
):
    before, backup, other = contents(store), tmp_path / "backups" / "monday", tmp_path / "other"
    assert hydrotwin("backup", site, backup).exit_code == 0
    with pytest.raises(InputError, match="a backup overwrites nothing"):
        hydrotwin("backup", site, backup)
    with pytest.raises(InputError, match="a restore overwrites nothing"):
        hydrotwin("restore", site, backup)
    empty(store)
    other.mkdir()
    for target in (site, other):
        assert hydrotwin("restore", target, backup).exit_code == 0
    assert contents(opened()) == before
    with closing(open_store(StoreSettings(), other)) as moved:
        assert contents(moved) == before
    assert [path.name for path in backup.parent.iterdir()] == ["monday"]


@pytest.mark.parametrize("database", ["timescale"], indirect=True)
def test_the_documented_pg_dump_and_pg_restore_work(store, frames, tmp_path, monkeypatch):
    # Someone else's server needs the programs of its own version, from the PATH.
    programs = "" if os.environ.get(TIMESCALE_URL) else f"{programs_folder()}/"
    url, dump = os.environ["STORE_URL"], tmp_path / "dump"
    subprocess.run([f"{programs}pg_dump", "-Fc", "-f", dump, url], check=True, capture_output=True)
    with scratch_database(url) as new:
        psql = [f"{programs}psql", "-q", new, "-c"]
        subprocess.run([*psql, "CREATE EXTENSION IF NOT EXISTS timescaledb"], check=True)
        subprocess.run([*psql, "SELECT timescaledb_pre_restore()"], check=True)
        subprocess.run([f"{programs}pg_restore", "-d", new, dump], check=True)
        subprocess.run([*psql, "SELECT timescaledb_post_restore()"], check=True)
        monkeypatch.setenv("STORE_URL", new)
        with closing(open_store(store.settings, tmp_path)) as restored:
            assert contents(restored) == contents(store)


@pytest.mark.parametrize("database", ["sqlite"], indirect=True)
@pytest.mark.parametrize(
    ("keep", "cause"), [(0, "is empty"), (50, "whole backup"), (90_000, "whole backup")]
)
def test_a_backup_that_was_cut_short_is_refused(site, frames, tmp_path, keep, cause):
    backup, target = tmp_path / "backup", tmp_path / "new"
    hydrotwin("backup", site, backup)
    os.truncate(backup, keep)
    target.mkdir()
    with pytest.raises(InputError, match=cause):
        hydrotwin("restore", target, backup)
    assert backup.stat().st_size == keep


def test_an_export_reads_back_as_the_same_frames(site, frames, layout, tmp_path):
    for name in ("out.csv", "out.csv.gz", "out.parquet"):
        assert (
            "Wrote 130 rows" in hydrotwin("export", site, "alpine", "--out", tmp_path / name).output
        )
        for read, given in zip(Recording(tmp_path / name, layout.plant), frames, strict=True):
            assert read.t == given.t
            assert_array_equal(read.values, given.values)
            assert_array_equal(read.quality, given.quality)


def test_an_event_exports_with_the_plant_file_of_its_time(site, frames, tmp_path):
    out, plant = tmp_path / "trip.csv", tmp_path / "then.yaml"
    said = hydrotwin("export", site, "alpine", "--event", "e1", "--out", out, "--plant-file", plant)
    assert "21 rows" in said.output
    assert plant.read_text() == ALPINE.read_text()


def test_roll_ups_of_an_estimate_export_with_their_peaks(site, frames, layout, tmp_path):
    out, address = tmp_path / "heads.parquet", "penstock.head@end"
    options = ["--probe", address, "--step", "10 s", "--start", "2023-11-15T00:00+01:00"]
    hydrotwin("export", site, "alpine", "--out", out, *options)
    table, base = parquet.read_table(out).to_pydict(), 1000 + layout.index[address]
    assert [t.timestamp() - T0 for t in table["time"]] == [0, 10]
    assert table[address] == pytest.approx(base + np.pi * np.array([49.5, 114.5]))
    assert table[f"{address}:high"] == pytest.approx(base + (np.pi + 1) * np.array([99, 129]), 1e-4)


@pytest.mark.parametrize("database", ["sqlite"], indirect=True)
def test_a_heading_is_never_a_formula_and_still_replays(store, site, tmp_path):
    layout = alpine_layout("  lake_level:", "  '=10LAB01':")
    write(store, layout, ticks(layout, 5, 8))
    hydrotwin("export", site, "alpine", "--out", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open() as file:
        assert next(csv.reader(file))[1] == "'=10LAB01"
    assert [frame.values[0] for frame in Recording(tmp_path / "out.csv", layout.plant)] == [5, 6, 7]


@pytest.mark.parametrize("database", ["sqlite"], indirect=True)
def test_a_wrong_export_is_explained_and_leaves_no_file(site, frames, tmp_path):
    out = tmp_path / "exports" / "out.csv"
    for arguments, cause in [
        (["alpin"], "did you mean 'alpine'"),
        (["alpine", "--start", "2023-11-14 12:00"], "name the time zone"),
        (["alpine", "--start", "yesterday"], "is no time"),
        (["alpine", "--start", "1 h ago"], "nothing of alpine in that range"),
        (["alpine", "--step", "5 s"], "the step must be"),
        (["alpine", "--probe", "penstock.head"], "say where on penstock"),
        (["alpine", "--event", "e2"], "has no event 'e2'"),
        (["alpine", "--out", tmp_path / "out.xls"], "must end in"),
    ]:
        with pytest.raises(InputError, match=cause):
            hydrotwin("export", site, "--out", out, *arguments)
    assert not out.exists()
