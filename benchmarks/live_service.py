"""`hydrotwin serve` on one simulated plant: its start, its load, and its latency to 100 clients.

Latency runs from the instant at which the simulated plant takes a sample, so it includes the
links' publishing and polling as well as everything after the sample's arrival. The OPC UA server
publishes 0 to 100 ms after it samples, by a phase that differs from run to run.
"""

import argparse
import asyncio
import os
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import psutil
from websockets.asyncio.client import connect

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from hydrotwin.demo.examples import plant_file
from tests.support.service import PATIENCE, PLANT, Service, simulated_plant, wait_for, write_site

STATE = b'{"type":"state","data":{"t":'


def first_estimate(folder, site, label, **variables):
    start = time.monotonic()
    with Service(folder, "serve", site, env=os.environ | variables) as service:
        wait_for(lambda: service.listening().http.get(f"{PLANT}/state").is_success, PATIENCE)
        seconds, cpu = time.monotonic() - start, cpu_time(psutil.Process(service.process.pid))
        print(f"start to first estimate, {label}: {seconds:.1f} s ({cpu:.1f} s of CPU)")


def cpu_time(process):
    return sum(sum(p.cpu_times()[:2]) for p in [process, *process.children()])


def step_times(service):
    """Of the last minute, in wall time."""
    health = service.http.get(f"{PLANT}/health").json()
    return median_and_tail(health["step_time"], health["step_time_p99"])


def median_and_tail(median, tail):
    return f"{1e3 * median:.1f} ms, {1e3 * tail:.1f} ms at the 99th percentile"


def load(service, seconds):
    """With look-ahead and storage, and one request a second."""
    process = psutil.Process(service.process.pid)
    wait_for(lambda: service.http.get(f"{PLANT}/lookahead").json().get("available"), PATIENCE)
    before, own_before = cpu_time(process), sum(process.cpu_times()[:2])
    starts, end = set(), time.monotonic() + seconds
    while time.monotonic() < end:
        starts.add(service.http.get(f"{PLANT}/lookahead").json()["t"])
        time.sleep(1)
    cores = (cpu_time(process) - before) / seconds
    ahead = cores - (sum(process.cpu_times()[:2]) - own_before) / seconds
    memory = [p.memory_info().rss / 1e6 for p in [process, *process.children()]]
    print(f"step: {step_times(service)}")
    print(f"look-ahead: at most {np.diff(sorted(starts)).max():.1f} s apart")
    print(f"load: {cores:.2f} of a core, of which {ahead:.2f} is the look-ahead")
    print(f"memory: {sum(memory):.0f} MB, of which {sum(memory[1:]):.0f} is the look-ahead")
    shared_once = sum(p.memory_full_info().pss for p in [process, *process.children()]) / 1e6
    print(f"  {shared_once:.0f} MB if pages that processes share are divided among them")


async def latency(service, plant, clients, seconds):
    delays = defaultdict(list)

    async def listen(stream):
        while True:
            if (message := await stream.recv(decode=False)).startswith(STATE):
                sampled = float(message[len(STATE) : message.index(b",", 28)])
                delays[sampled].append(time.time() - sampled)

    url = f"ws{service.url[4:]}{PLANT}/stream"
    streams, tasks = [], []
    for _ in range(clients):
        streams.append(await connect(url, proxy=None))
        tasks.append(asyncio.create_task(listen(streams[-1])))
    await asyncio.sleep(2)
    delays.clear()
    processes = [psutil.Process(one.process.pid) for one in (service, plant)]
    before = [*map(cpu_time, processes), time.process_time()]
    await asyncio.sleep(seconds)
    cores = np.subtract([*map(cpu_time, processes), time.process_time()], before) / seconds
    every = np.concatenate(list(delays.values()))
    for label, times in {
        f"sample to {clients} clients": every,
        "  to a frame's first client": [*map(min, delays.values())],
        "  from its first client to its last": [*map(np.ptp, delays.values())],
    }.items():
        print(f"{label}: {median_and_tail(*np.percentile(times, [50, 99]))}")
    print(f"  step meanwhile: {step_times(service)}")
    print(f"  with every topic; {len(every) / (10 * seconds * clients):.1%} of the frames arrived")
    print("  cores: {:.2f} the service, {:.2f} the plant, {:.2f} the clients".format(*cores))
    for task, stream in zip(tasks, streams, strict=True):
        task.cancel()
        stream.transport.abort()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plant", default="alpine", help="such as hongrin_leman, with six units")
    parser.add_argument("--seconds", type=float, default=60, help="for each measurement")
    parser.add_argument("--clients", type=int, default=100)
    parser.add_argument("--cold", action="store_true", help="also time a first compilation")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, simulated_plant(scratch, options.plant) as plant:
        folder, file = Path(scratch), plant_file(options.plant)
        site = write_site(folder, plant.sources, file)
        with Service(folder, "serve", site) as service:
            load(service.ready(), options.seconds)
            asyncio.run(latency(service, plant, options.clients, options.seconds))
        first_estimate(folder, site, "from a checkpoint")
        first_estimate(folder, write_site(folder, plant.sources, file, data="warm"), "warm")
        if options.cold:
            site = write_site(folder, plant.sources, file, data="cold")
            first_estimate(folder, site, "compiling", HYDROTWIN_CACHE=str(folder / "cache"))


if __name__ == "__main__":
    main()
