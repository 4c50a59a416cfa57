"""The live service for an hour, with clients and links coming and going.

`hydrotwin serve` follows a simulated Alpine through links that are cut or stalled in turn.
WebSocket clients come, read, stall or vanish; REST clients query, acknowledge and run what-ifs;
an OPC UA client subscribes and leaves. Memory, tasks and file handles should stay flat.
"""

import argparse
import asyncio
import itertools
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
from asyncua import Client
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from hydrotwin.demo.controls import DemoAction
from hydrotwin.demo.powerhouse import Powerhouse
from hydrotwin.demo.tag_map import Ports, sources
from hydrotwin_schemas.plant import Plant
from tests.support.bad_network import Proxy
from tests.support.paths import ALPINE
from tests.support.service import PLANT, Service, metrics_of, write_site

READS = [
    *("", "/state", "/profile", "/health", "/events", "/alerts", "/audit", "/lookahead"),
    *("/condition", "/condition?format=csv", "/history?probe=penstock.head@450m&points=500"),
]
TRIP = {"duration": "60 s", "events": [{"at": "1 s", "action": "shutdown", "unit": "unit1"}]}
counts = Counter()


async def stream_client(url, dice):
    while True:
        manner = dice.choices(["reads", "vanishes", "stalls"], [6, 3, 1])[0]
        probe = f"probe=penstock.head@{dice.randrange(900)}m&after=0"
        with suppress(ConnectionClosed):
            async with connect(f"ws{url[4:]}{PLANT}/stream?{probe}", proxy=None) as stream:
                for _ in range(dice.randrange(10, 200)):
                    await stream.recv()
                if manner == "stalls":
                    await asyncio.sleep(60)
                if manner != "reads":
                    stream.transport.abort()
        counts[f"streams: {manner}"] += 1


async def answer(http, method, path, **options):
    """A broken connection is counted, and ends the run only if the next one breaks too."""
    try:
        return await http.request(method, path, **options)
    except httpx.TransportError as error:
        counts[f"broken requests: {type(error).__name__}"] += 1
        return await http.request(method, path, **options)


async def rest_client(http, dice):
    for turn in itertools.count():
        await asyncio.sleep(0.5)
        responses = [await answer(http, "GET", PLANT + dice.choice(READS))]
        if turn % 120 == 0:
            responses.append(await http.post(f"{PLANT}/whatif", json=TRIP))
            for alert in (await http.get(f"{PLANT}/alerts")).json():
                responses.append(await http.post(f"{PLANT}/alerts/{alert['id']}/acknowledge"))
        counts.update(f"HTTP {response.status_code}" for response in responses)


async def scada_client(url):
    class Handler:
        def datachange_notification(self, *_):
            pass

    while True:
        async with Client(url, timeout=60) as client:
            subscription = await client.create_subscription(500, Handler())
            await subscription.subscribe_data_change(client.get_node("i=2258"))
            await asyncio.sleep(20)
        counts["OPC UA sessions"] += 1


async def spoil_links(proxies, dice):
    while True:
        await asyncio.sleep(dice.uniform(30, 90))
        proxy = dice.choice(proxies)
        dice.choice([proxy.cut, proxy.stall])()
        await asyncio.sleep(dice.uniform(2, 20))
        proxy.mend()
        counts["link outages"] += 1


async def operate(plant):
    for action in itertools.cycle(["load", "load", "trip", "load"]):
        await asyncio.sleep(150)
        plant.act(DemoAction(action=action))


async def watch(http, process, minutes):
    """Clients come and go, so each row has the least and the most of its twelfth of the run."""
    print("minute  service MB  children MB    tasks  threads  file handles")
    start = time.monotonic()
    for row in range(1, 13):
        samples = []
        while not samples or time.monotonic() - start < row * minutes * 5:
            await asyncio.sleep(5)
            found = metrics_of((await answer(http, "GET", "/metrics")).text)
            samples.append([found[k] for k in ("hydrotwin_tasks", "hydrotwin_threads")])
            samples[-1].append(found["process_open_fds"])
        tasks, threads, files = (f"{min(c):.0f}-{max(c):.0f}" for c in zip(*samples, strict=True))
        own = process.memory_info().rss / 1e6
        children = sum(child.memory_info().rss for child in process.children()) / 1e6
        line = f"{row * minutes / 12:6.1f} {own:11.1f} {children:12.1f}"
        print(f"{line} {tasks:>8} {threads:>8} {files:>13}", flush=True)
    for name in "frames_total", "restarts_total", "dropped_total", "streams_dropped_total":
        counts[name] = round(found[f"hydrotwin_{name}"])


async def endure(folder, minutes):
    plant, dice = Plant.load(ALPINE), random.Random(0)
    powerhouse, began = Powerhouse(plant), time.time()
    ports = await powerhouse.start("127.0.0.1", Ports())
    async with Proxy(ports.opcua) as opcua, Proxy(ports.modbus) as modbus:
        links = sources(plant, "127.0.0.1", Ports(opcua.port, modbus.port))
        with Service(folder, "serve", write_site(folder, links, opcua_server={"port": 0})) as s:
            await asyncio.to_thread(s.ready)
            scada = s.says(r"server is at (opc.tcp://[\d.:]+)")[1]
            http = httpx.AsyncClient(base_url=s.url, timeout=120, trust_env=False)
            async with http, asyncio.TaskGroup() as group:
                chores = [stream_client(s.url, random.Random(seed)) for seed in range(5)]
                chores += [rest_client(http, dice), spoil_links([opcua, modbus], dice)]
                chores += [scada_client(scada), operate(powerhouse.simulated)]
                tasks = [group.create_task(chore) for chore in chores]
                await watch(http, psutil.Process(s.process.pid), minutes)
                for task in tasks:
                    task.cancel()
            trail = (await asyncio.to_thread(s.http.get, f"{PLANT}/alerts?start=0")).json()
            counts.update(f"alerts: {alert['kind']}" for alert in trail)
            counts["exit status"] = await asyncio.to_thread(s.stop)
            errors = [line for line in s.log.read_text().splitlines() if '"level": "error"' in line]
    await powerhouse.stop()
    for name, count in sorted(counts.items()):
        print(f"{name}: {count}")
    for alert in trail:
        if alert["kind"] != "link":
            print(f"at {alert['raised_at'] - began:.0f} s, {alert['kind']}: {alert['message']}")
    print(f"errors in the log: {len(errors)}", *errors[:5], sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(endure(Path(scratch), parser.parse_args().minutes))
