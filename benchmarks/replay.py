"""How many times faster than real time a replay runs, and what each part of a step costs.

python benchmarks/replay.py
"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from hydrotwin import Twin, load_plant, replay
from hydrotwin_connectors.recordings.recording import Recording
from tests.support.paths import ALPINE, RECORDINGS

RECORDING = RECORDINGS / "healthy.csv.gz"
PARTS = ("estimator", "limits", "events", "condition", "alerts")


def timed(step, name: str, spent: Counter):
    def run(*arguments):
        began = time.thread_time()
        result = step(*arguments)
        spent[name] += time.thread_time() - began
        return result

    return run


def main() -> None:
    plant = load_plant(ALPINE)
    with tempfile.TemporaryDirectory() as out:
        replay(plant, RECORDINGS / "healthy_wincc.csv", out)
        began = time.process_time()
        result = replay(plant, RECORDING, out)
        seconds = time.process_time() - began
    speed, each = (result.end - result.start) / seconds, 1e6 * seconds / result.frames
    print(f"Alpine at 10 Hz, files included: {speed:.0f} times real time, {each:.0f} µs a frame")

    twin, spent = Twin(plant), Counter()
    for name in PARTS:
        part = getattr(twin, name)
        part.step = timed(part.step, name, spent)
    for frame in Recording(RECORDING, plant):
        twin.step(frame)
    for name in PARTS:
        print(f"  {name:10}{1e6 * spent[name] / result.frames:6.0f} µs")


if __name__ == "__main__":
    main()
