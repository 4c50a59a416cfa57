"""How many Alpine-sized plants two cores follow with TimescaleDB and Redis, and how long a
standby takes to take them over.

    python benchmarks/fleet.py [--plants 20 30 100] [--workers 2] [--seconds 30]

Each plant has its own OPC UA and Modbus connections, twin, look-ahead and history at 10 Hz. All
read one simulated plant, which shares the cores but is left out of the total.
"""

import argparse
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.support.fleet import Fleet
from tests.support.servers import Redis, Timescale, until
from tests.support.service import PATIENCE, simulated_plant

RATE, LONGEST_LAG = 10, 1.0


def cpu_seconds(parts):
    """By part. A worker's children are its look-ahead."""
    spent = dict.fromkeys([*parts, "look-ahead"], 0.0)
    for part, owners in parts.items():
        for process in (psutil.Process(owner.process.pid) for owner in owners):
            spent[part] += sum(process.cpu_times()[:2])
            below = sum(process.cpu_times()[2:4])
            below += sum(sum(child.cpu_times()[:2]) for child in process.children(recursive=True))
            spent["look-ahead" if part == "workers" else part] += below
    return spent


def healths(fleet):
    return {plant: fleet.get(plant, "health") for plant in fleet.plants}


def all_running(fleet, without=None):
    def fine(health):
        return health["phase"] == "running" and not health["worker"].endswith(f":{without}")

    time.sleep(0.3)
    return all(fine(fleet.get(plant, "health")) for plant in fleet.plants)


def stored_frames(fleet):
    with fleet.store.transaction() as session:
        return sum(row[0] for row in session.execute("SELECT frames FROM runs"))


def report_load(fleet, parts, seconds):
    count = len(fleet.plants)
    before, frames, began = cpu_seconds(parts), stored_frames(fleet), time.monotonic()
    time.sleep(seconds)
    after, frames = cpu_seconds(parts), stored_frames(fleet) - frames
    seconds, now = time.monotonic() - began, healths(fleet).values()
    cores = {part: (after[part] - before[part]) / seconds for part in after}
    total = sum(cores.values()) - cores["simulated plant"]
    rate, lag = frames / seconds / count, max(health["lag"] or 0 for health in now)
    fresh = sum(bool((fleet.get(p, "lookahead") or {}).get("available")) for p in fleet.plants)
    verdict = "keep up" if rate > 0.97 * RATE and lag < LONGEST_LAG else "DO NOT keep up"
    memory = sum(psutil.Process(w.process.pid).memory_info().rss for w in parts["workers"]) / 1e6
    print(f"{count} plants {verdict}: {rate:.2f} frames/s each are stored, worst lag {lag:.2f} s")
    print(f"  {fresh} have a fresh look-ahead; the workers have {memory:.0f} MB")
    print("  cores: " + ", ".join(f"{part} {share:.3f}" for part, share in cores.items()))
    print(f"  {total:.2f} cores in all, {1000 * total / count:.1f} ms of CPU a plant and second")


def report_takeover(fleet, victim):
    pid = victim.process.pid
    had = sum(health["worker"].endswith(f":{pid}") for health in healths(fleet).values())
    standby = fleet.start("standby").ready()
    time.sleep(10)  # for it to load the solver
    victim.process.kill()
    began = time.monotonic()
    until(lambda: all_running(fleet, without=pid), "the takeover")
    print(
        f"  kill -9 of a worker: its {had} plants run again after {time.monotonic() - began:.1f} s"
    )
    standby.stop()


def measure(count, options):
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        database, redis = stack.enter_context(Timescale(fsync="on")), stack.enter_context(Redis())
        plant = stack.enter_context(simulated_plant(folder))
        entry, names = {"sources": plant.sources}, [f"plant{i}" for i in range(count)]
        fleet = stack.enter_context(Fleet(folder, database.url, redis.url, names, entry))
        api = fleet.start("api", "api")
        workers = [fleet.start(f"worker{i}") for i in range(options.workers)]
        until(lambda: all_running(fleet), "every plant to run", PATIENCE)
        time.sleep(15)
        parts = {"workers": workers, "API": [api], "TimescaleDB": [database], "Redis": [redis]}
        report_load(fleet, parts | {"simulated plant": [plant]}, options.seconds)
        report_takeover(fleet, workers[0])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, nargs="+", default=[20, 30])
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=30)
    options = parser.parse_args()
    for count in options.plants:
        measure(count, options)


if __name__ == "__main__":
    main()
