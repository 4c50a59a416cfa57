"""Follows many tags of a node-opcua server at 10 Hz, and accounts for every sample.

Each tag counts the tenths of a second, so every frame must hold its own time in every tag.
The server is the tests' own, which is installed from npm on first use.
"""

import argparse
import asyncio
import resource
import sys
import tempfile
import time
from contextlib import aclosing
from dataclasses import asdict
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from hydrotwin_schemas.frame import Quality
from tests.support.links import PERIOD, Followed, opcua
from tests.support.peers import NodeOpcUa, free_port


def megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


async def follow(port, tags, seconds):
    source = opcua(port, {f"c{i}": f"Counter{i}" for i in range(tags)}, sampling="0 s")
    acquisition = Followed({"plc": source}).acquisition
    exact, delays = 0, []
    async with aclosing(acquisition.frames()) as frames:
        async with asyncio.timeout(120):
            while not ((await anext(frames)).quality == Quality.GOOD).all():
                pass
        before = acquisition.health().sources["plc"].counts
        cpu, memory = time.process_time(), megabytes()
        total = round(seconds / PERIOD)
        for _ in range(total):
            frame = await anext(frames)
            right = frame.values == round(frame.t / PERIOD)
            exact += int(np.sum(right & (frame.quality == Quality.GOOD)))
            delays.append(acquisition.clock.now() - frame.t)
        cpu, health = time.process_time() - cpu, acquisition.health()
    after = health.sources["plc"].counts
    lost = total * tags - exact + health.skipped_frames * tags
    print(f"{tags:,} tags at {1 / PERIOD:g} Hz for {seconds:g} s")
    print(f"samples in the frame of their own time: {exact:,} of {total * tags:,}; lost: {lost:,}")
    print("counted:", {name: n - getattr(before, name) for name, n in asdict(after).items()})
    median, p99, most = np.percentile(delays, [50, 99, 100])
    print(f"frame delay: median {median:.3f} s, 99% {p99:.3f} s, most {most:.3f} s")
    print(f"CPU: {cpu / seconds:.0%} of a core; peak memory: {memory:.0f} to {megabytes():.0f} MB")
    return lost


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tags", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=600)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        node, port = NodeOpcUa(Path(folder)), free_port()
        try:
            node.ask("serve", port=port, folder=folder, counters=options.tags)
            return 1 if asyncio.run(follow(port, options.tags, options.seconds)) else 0
        finally:
            node.close()


if __name__ == "__main__":
    sys.exit(main())
