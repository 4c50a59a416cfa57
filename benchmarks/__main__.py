"""Run the speed benchmarks in turn: about 25 minutes, on an otherwise idle machine."""

import subprocess
import sys

RUNS = [
    ["kernel"],
    ["replay"],
    ["live_service", "--plant", "hongrin_leman"],
    ["live_service", "--cold"],
    ["storage", "--frames", "12000"],
    ["fleet", "--plants", "20", "30", "40"],
    ["opcua_tags"],
    ["growth"],
]

failed = False
for name, *options in RUNS:
    print(f"\n== {name} {' '.join(options)}", flush=True)
    command = [sys.executable, "-m", f"benchmarks.{name}", *options]
    failed |= subprocess.run(command, check=False).returncode != 0
sys.exit(failed)
