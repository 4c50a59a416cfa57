"""Damages recordings, time stamps and YAML at random. Anything but a clear refusal is a finding.

python -m benchmarks.fuzz_recordings [--cases N] [--seed N]
"""

import argparse
import gzip
import io
import random
import tempfile
import time
import traceback
import warnings
from collections import Counter
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import openpyxl
import pyarrow as pa
from pyarrow import parquet

from hydrotwin import InputError, ReadingOptions
from hydrotwin_connectors.recordings.recording import Recording
from hydrotwin_schemas.text import decode
from hydrotwin_schemas.yaml_tree import parse_yaml

STAMPS = [
    "2026-10-25T02:59:5{}+01:00",
    "25.10.2026 02.59.5{}",
    "3/29/26 1:59:5{} AM",
    "Sun Oct 25 02:59:5{} 2026",
    "2026102502595{}",
    "23:59:5{}.5",
    "1 days 00:00:0{}",
    "46085,4159{}",
    "177436074{}000",
]
TEXTS = [
    *("time;level;flow\n" + "".join(f"{s.format(i)};1,{i};2\n" for i in range(3)) for s in STAMPS),
    '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"\n'
    '"level";"04/03/2026 9:59:00";1250,003;1;46085415972,2222\n'
    '"flow";"04/03/2026 9:59:01";3,1;0;46085415983,7963\n',
    "Log\nDate,Time,ms,level [m],level quality\n,,,m,\n2026-03-29,01:59:59,5,1.5,192\n"
    "2026-03-29,03:00:00,7,1 m,0\n",
    "level time\tlevel\tflow time\tflow\n0\t1\t0.01\t2\n1\t1\t\t\n",
]
YAML = b'a: &a {b: 1 m, c: [[0, 1], [2, 3]]}  # d\ne:\n  <<: *a\n  f: |\n    g\n  h: "\\u00e5"\n'
PIECES = [
    *"0123456789.,;:\"'-+e\n\t /TZ[]{}&*!%#|>\\²٣\0",
    *("9" * 30, "1e999", "nan", "0000", "9999", "1899", "PM", "level", "time", "%YAML 9.9\n---\n"),
]
OPTIONS = [{}, {}, {"timezone": "Europe/Oslo"}, {"date_order": "mdy"}, {"time_unit": "excel"}]
SLOW = 1.0


def binary_samples():
    book, saved = openpyxl.Workbook(), [io.BytesIO(), io.BytesIO()]
    book.active.append(["time", "level"])
    book.active.append([datetime(2026, 3, 4, 9), 1.5])
    book.save(saved[0])
    parquet.write_table(pa.table({"time": [0.0, 1.0], "level": [1.5, 2.5]}), saved[1])
    return [gzip.compress(TEXTS[0].encode()), *(each.getvalue() for each in saved)]


def damaged(data, rng):
    for _ in range(rng.randint(1, 4)):
        at, piece = rng.randrange(len(data) + 1), rng.choice(PIECES).encode()
        piece = rng.choice([piece, piece, piece, b"", rng.randbytes(1)])
        data = data[:at] + piece + data[at + rng.choice([0, 1, len(piece), rng.randrange(20)]) :]
    return data


def read(path, data, options):
    path.write_bytes(data)
    recording = Recording(path, ["level", "flow"], ReadingOptions(**options))
    times = [frame.t for frame in recording]
    assert len(times) == len(recording) and all(a < b for a, b in pairwise(times))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    samples = [text.encode() for text in TEXTS] + binary_samples() + [YAML] * 3
    rng, outcomes = random.Random(given.seed), Counter()
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(given.cases):
            sample, options, start = rng.choice(samples), rng.choice(OPTIONS), time.process_time()
            data, outcome = damaged(sample, rng), "read"
            try:
                if sample is YAML:
                    parse_yaml(decode(data), None)
                else:
                    read(Path(folder) / "case", data, options)
            except InputError:
                outcome = "refused"
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                outcome = f"{type(error).__name__} in {place.name}, line {place.lineno}"
            if time.process_time() - start > SLOW:
                outcome = "slow"
            if outcome not in ("read", "refused", *outcomes):
                print(outcome, options, data[:300])
            outcomes[outcome] += 1
    print(dict(outcomes))


if __name__ == "__main__":
    main()
