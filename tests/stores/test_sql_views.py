"""Plain SQL, on a connection that knows nothing of hydrotwin, gives named series in SI."""

import os
import re
import secrets
import sqlite3
import time
from contextlib import closing

import numpy as np
import psycopg
import pytest
from numpy.testing import assert_allclose
from psycopg.conninfo import make_conninfo

from hydrotwin_connectors.stores.retention import expire
from tests.support.paths import ROOT
from tests.support.snapshots import T0, alpine_layout, change, event, snapshot, ticks, write


@pytest.fixture
def sql(database, tmp_path):
    def ask(query):
        if database:
            connection = psycopg.connect(
                os.environ["STORE_URL"], options="-c search_path=hydrotwin"
            )
        else:
            connection = sqlite3.connect(tmp_path / "hydrotwin.sqlite")
        with closing(connection):
            return connection.execute(query).fetchall()

    return ask


def test_numbers_of_every_size_and_sign_are_decoded(store, layout, sql):
    levels = [0.0, -1234.5678, 3e-20, -7e30, np.pi, np.nan]
    write(store, layout, [snapshot(layout, T0 + i, level) for i, level in enumerate(levels)])
    read = sql("SELECT lake_level FROM alpine_signals ORDER BY time")
    assert [row[0] for row in read] == [*levels[:-1], None]
    estimates = sql('SELECT "water.density" FROM alpine_estimates ORDER BY time')
    assert_allclose([row[0] for row in estimates[:-1]], 1000 + np.array(levels[:-1]), rtol=2e-7)
    assert estimates[-1] == (None,)


def test_the_long_views_name_everything(store, layout, sql):
    frames = ticks(layout, 0, 20)
    frames[-1].alerts.append(change(1, T0))
    frames[-1].events.append(event(T0, T0 + 0.1))
    write(store, layout, frames)
    first = "ORDER BY time LIMIT 1"
    assert sql(
        f"SELECT plant, value, unit, quality, state FROM signal_values "
        f"WHERE name = 'u1_pressure' {first}"
    ) == [("alpine", 60e5, "Pa", "good", "used")]
    assert sql(
        f"SELECT value, std, status FROM estimate_values WHERE name = 'water.density' {first}"
    ) == [(1000, 0.25, "tracking")]
    assert sql(
        "SELECT low, mean, high, frames FROM rollup_values "
        "WHERE seconds = 600 AND kind = 'signal' AND name = 'lake_level'"
    ) == [(0, 9.5, 19, 20)]
    assert sql("SELECT value FROM event_signal_values WHERE name = 'lake_level' ORDER BY time") == [
        (0,),
        (1,),
    ]
    assert sql("SELECT statistic, lake_level FROM alpine_per_hour ORDER BY 2") == [
        ("low", 0),
        ("mean", 9.5),
        ("high", 19),
    ]
    [(raised,)] = sql("SELECT raised_at FROM alert_log")
    assert (raised if isinstance(raised, float) else raised.timestamp()) == T0
    assert sql("SELECT kind FROM event_log") == [("trip",)]


def test_a_view_gains_a_column_for_a_new_signal_and_keeps_the_old(store, layout, sql):
    later = alpine_layout("  lake_level: {drives", "  upper_lake: {drives")
    write(store, layout, [snapshot(layout, T0, level=1)])
    write(store, later, [snapshot(later, T0 + 1, level=2)])
    rows = sql("SELECT lake_level, upper_lake, surge_level FROM alpine_signals ORDER BY time")
    assert rows == [(1, None, 31), (None, 2, 32)]


@pytest.mark.parametrize("name", ["x\"'; DROP TABLE runs; -- 5% ?", "Time", "ü" * 100])
def test_any_signal_id_can_head_a_column(store, sql, name):
    quoted = name.replace("'", "''")
    layout = alpine_layout("  lake_level: {drives", f"  '{quoted}': {{drives")
    write(store, layout, [snapshot(layout, T0, level=7)])
    assert sql("SELECT * FROM alpine_signals")[0][-8] == 7
    assert sql(f"SELECT value FROM signal_values WHERE name = '{quoted}'") == [(7,)]


def documented_sql(page):
    return re.search(r"```sql\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)[1]


@pytest.mark.parametrize("database", ["timescale"], indirect=True)
def test_the_manuals_sql_works_with_roles_that_have_no_special_rights(
    opened, layout, timescale_url, monkeypatch
):
    owner, reader = (f"{name}_{secrets.token_hex(4)}" for name in ("owner", "reader"))
    with psycopg.connect(timescale_url, autocommit=True) as admin:
        admin.execute("CREATE EXTENSION IF NOT EXISTS timescaledb")
        admin.execute(
            f"CREATE ROLE {owner}; GRANT CREATE ON DATABASE {admin.info.dbname} TO {owner}"
        )
        monkeypatch.setenv("STORE_URL", make_conninfo(timescale_url, options=f"-c role={owner}"))
        store = opened()
        store.ping()
        grants = documented_sql("deployment.md").replace("ROLE hydrotwin", f"ROLE {owner}")
        admin.execute(grants.replace("grafana", reader).replace("LOGIN PASSWORD '…'", ""))
        try:
            write(store, layout, [snapshot(layout, time.time() - 100, peak=2)])
            expire(store, time.time())
            admin.execute(f"SET ROLE {reader}")
            [(_, head, pressure)] = admin.execute(documented_sql("storage.md")).fetchall()
            assert (head, pressure) == (1002 + layout.index["penstock.head@end"], 60e5)
        finally:
            store.close()
            admin.execute("RESET ROLE; DROP SCHEMA hydrotwin CASCADE")
            admin.execute(f"DROP OWNED BY {owner}, {reader}; DROP ROLE {owner}, {reader}")
