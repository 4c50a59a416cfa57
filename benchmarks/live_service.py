"""`hydrotwin serve` on one simulated plant: its start, its load, and its latency to 100 clients.

Latency runs from the instant at which the simulated plant takes a sample, so it includes the
links' publishing and polling as well as everything after the sample's arrival.
"""

import argparse
import asyncio
import os
import sys
import tempfile
import time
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
    health = service.http.get(f"{PLANT}/health").json()
    memory = [p.memory_info().rss / 1e6 for p in [process, *process.children()]]
    median, tail = 1e3 * health["step_time"], 1e3 * health["step_time_p99"]
    print(f"step: {median:.1f} ms, {tail:.1f} ms at the 99th percentile")
    print(f"look-ahead: at most {np.diff(sorted(starts)).max():.1f} s apart")
    print(f"load: {cores:.2f} of a core, of which {ahead:.2f} is the look-ahead")
    print(f"memory: {sum(memory):.0f} MB, of which {sum(memory[1:]):.0f} is the look-ahead")
    shared_once = sum(p.memory_full_info().pss for p in [process, *process.children()]) / 1e6
    print(f"  {shared_once:.0f} MB if pages that processes share are divided among them")


async def latency(service, clients, seconds):
    delays = []

    async def listen(stream):
        while True:
            if (message := await stream.recv(decode=False)).startswith(STATE):
                delays.append(time.time() - float(message[len(STATE) : message.index(b",", 28)]))

    url = f"ws{service.url[4:]}{PLANT}/stream"
    streams, tasks = [], []
    for _ in range(clients):
        streams.append(await connect(url, proxy=None))
        tasks.append(asyncio.create_task(listen(streams[-1])))
    await asyncio.sleep(2)
    delays.clear()
    process = psutil.Process(service.process.pid)
    before = cpu_time(process)
    await asyncio.sleep(seconds)
    median, tail = 1e3 * np.percentile(delays, [50, 99])
    share, cores = len(delays) / (10 * seconds * clients), (cpu_time(process) - before) / seconds
    print(f"sample to {clients} clients: {median:.0f} ms, {tail:.0f} ms at the 99th percentile")
    print(f"  with every topic; {share:.1%} of the frames arrived; {cores:.2f} of a core")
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
            asyncio.run(latency(service, options.clients, options.seconds))
        first_estimate(folder, site, "from a checkpoint")
        first_estimate(folder, write_site(folder, plant.sources, file, data="warm"), "warm")
        if options.cold:
            site = write_site(folder, plant.sources, file, data="cold")
            first_estimate(folder, site, "compiling", HYDROTWIN_CACHE=str(folder / "cache"))


if __name__ == "__main__":
    main()
