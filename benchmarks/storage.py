"""Values a second into each store, bytes a day, and the time for a plot of 30 days.

    python benchmarks/storage.py [--frames N] [--plant NAME]

The snapshots are random numbers, which neither store compresses. TimescaleDB is started here with
its default durability (fsync on), unless HYDROTWIN_TEST_TIMESCALE_URL names a server.
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from hydrotwin_connectors.stores.appender import Appender
from hydrotwin_connectors.stores.rollups import Buckets, merge
from hydrotwin_connectors.stores.rows import write_rollups
from hydrotwin_connectors.stores.store import open_store
from hydrotwin_connectors.stores.tables import ESTIMATES, LEVELS, SECOND, SIGNALS, Micros
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.store_settings import StoreSettings
from tests.support.paths import EXAMPLES
from tests.support.servers import TIMESCALE_URL, Timescale, scratch_database
from tests.support.snapshots import T0, batch, snapshot

DAY, PERIOD, PEAK = 86_400, 0.1, 5000.0
RANDOM = np.random.default_rng(0)


def fill_a_month(store, layout):
    """The 30 days before T0, as the roll-ups of 1 min, 10 min and 1 h, with one peak."""
    empty = batch(layout, last=True)
    store.append(Appender(), empty)
    run, start = empty.run, round((T0 - 30 * DAY) * SECOND)
    for day in range(30):
        t = start + (day * 1440 + np.arange(1440)) * 60 * SECOND
        mean = RANDOM.normal(1000, 1, (len(t), len(run.layout.columns)))
        frames, counts = np.full(len(t), 600), np.full(mean.shape, 600)
        minutes = Buckets(t, frames, frames, mean - 1, mean, mean + 1, mean / 1e4, counts)
        minutes.high[700] += PEAK * (day == 11)
        with store.transaction(write=True) as session:
            for level in LEVELS[2:]:
                write_rollups(session, run.id, run.layout, level, merge(minutes, t // level.width))
    with store.transaction(write=True) as session:
        sql = "UPDATE runs SET first_t = ?, last_t = ?, frames = ? WHERE run = ?"
        session.execute(sql, Micros(start), Micros(T0 * SECOND - 1), 30 * DAY * 10, run.id)


def ingest(writer, layout, count):
    """Frames a second through the writer, with its roll-ups, until all are committed."""
    kinds = [snapshot(layout, 0, RANDOM.normal(), RANDOM.random()) for _ in range(97)]
    frames = [
        replace(kinds[i % 97], frame=kinds[i % 97].frame._replace(t=T0 + i * PERIOD))
        for i in range(count + 1)
    ]
    writer.put(frames[0])
    assert writer.flush()
    began = time.perf_counter()
    for first in range(1, count, 250):
        for one in frames[first : first + 250]:
            writer.put(one)
        assert writer.flush()
    seconds = time.perf_counter() - began
    assert writer.health().stored_frames == count + 1
    return count / seconds


def plot_time(store, probes, signals, span, end):
    times = []
    for _ in range(7):
        began = time.perf_counter()
        history = store.history("alpine", probes, signals, start=end - span, end=end, points=2000)
        times.append(1000 * (time.perf_counter() - began))
    return history, f"{statistics.median(times):.0f} ms (the first {times[0]:.0f} ms)"


def megabytes_a_day(store, table, rows_a_day):
    with store.transaction() as session:
        [(rows,)] = session.execute(f"SELECT count(*) FROM {table.name}")
        sql = (
            f"SELECT hypertable_size('{table.name}')"
            if store.settings.timescale
            else "SELECT sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) "
            f"WHERE tbl_name = '{table.name}'"
        )
        return session.execute(sql)[0][0] / rows * rows_a_day / 1e6


def measure(store, layout, count):
    signals, addresses = list(layout.plant.signals), layout.addresses
    fill_a_month(store, layout)
    with closing(store.writer("alpine", layout)) as writer:
        rate, end = ingest(writer, layout, count), T0 + count * PERIOD
        print(
            f"  {rate:,.0f} frames/s = {rate * (len(signals) + len(addresses)) / 1e6:.2f} million "
            f"readings and estimates a second ({rate * len(signals) / 1e6:.2f} million readings)"
        )
        head = addresses[layout.heads.stop - 1]
        eight = [*addresses[layout.heads][::7][:3], head], signals[:: len(signals) // 4][:4]
        history, taken = plot_time(store, [head], [], 30 * DAY, end)
        assert history.probes[head].high.max() > PEAK
        print(f"  30 days in {len(history.t):,} points: one series {taken}")
        print(f"  30 days, 8 series: {plot_time(store, *eight, 30 * DAY, end)[1]}")
        print(
            f"  5 days, the most rows for a plot: {plot_time(store, [head], [], 5 * DAY, end)[1]}"
        )
        print(f"  10 minutes of frames: {plot_time(store, [head], [], 600, end)[1]}")
    tables = [(SIGNALS, DAY / PERIOD), (ESTIMATES, DAY / PERIOD)]
    tables += [(level.table, DAY * SECOND / level.width) for level in LEVELS]
    sizes = (f"{table.name} {megabytes_a_day(store, table, rows):,.1f}" for table, rows in tables)
    print(f"  MB a day: {', '.join(sizes)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=36_000)
    parser.add_argument("--plant", default="hongrin_leman", help="the name of an example")
    options = parser.parse_args()
    layout = Layout(Plant.load(EXAMPLES / f"{options.plant}.yaml"))
    print(f"{len(layout.plant.signals)} signals and {len(layout.addresses)} estimates at 10 Hz")
    with ExitStack() as stack:
        server = os.environ.get(TIMESCALE_URL) or stack.enter_context(Timescale(fsync="on")).url
        os.environ["STORE_URL"] = stack.enter_context(scratch_database(server))
        for name, keys in ("SQLite", {}), ("TimescaleDB", {"timescale": {"env": "STORE_URL"}}):
            print(name)
            with (
                tempfile.TemporaryDirectory() as folder,
                closing(open_store(StoreSettings(**keys), Path(folder))) as store,
            ):
                measure(store, layout, options.frames)


if __name__ == "__main__":
    main()
