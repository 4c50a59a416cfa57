"""The service and the simulated plant as real processes, on free ports of this machine."""

import json
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

from hydrotwin.api.access import hash_token
from tests.support.paths import ALPINE, ROOT

PATIENCE = 400
"""Seconds: enough for a first compilation on a busy machine."""
PLANT = "/api/v1/plants/alpine"


def wait_for(condition, seconds=90):
    """The condition's first true result."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"not within {seconds} s"
        time.sleep(0.1)
    return result


def children_of(pid, running=""):
    """Those whose command line holds `running`."""
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):  # it may end meanwhile
            parent = int((folder / "stat").read_text().rpartition(")")[2].split()[1])
            if parent == pid and running in (folder / "cmdline").read_text(errors="replace"):
                found.append(int(folder.name))
    return found


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def write_site(folder, sources, plant=ALPINE, **more):
    """A site file with one plant, `alpine`, served on a free port."""
    site = {"plants": {"alpine": {"file": str(plant), "sources": sources}}, "api": {"port": 0}}
    (folder / "site.yaml").write_text(json.dumps(site | more, indent=1))
    return folder / "site.yaml"


def metrics_of(text):
    """Prometheus samples by name; of those that differ only in their labels, the largest."""
    samples = [s for family in text_string_to_metric_families(text) for s in family.samples]
    return {s.name: s.value for s in sorted(samples, key=lambda sample: sample.value)}


def token_entries(roles):
    """A site file's `tokens`, from {name: role or entry}. Each token's text is its name."""
    entries = {name: {"role": r} if isinstance(r, str) else r for name, r in roles.items()}
    return {name: {"hash": hash_token(name)} | entry for name, entry in entries.items()}


class Process:
    """Its output goes to a file, and it is killed at the end of `with` if need be."""

    def __init__(self, folder, *arguments, env=None):
        self.log = Path(folder) / f"process-{time.monotonic_ns()}.log"
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, *map(str, arguments)],
                cwd=ROOT,
                env=env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def says(self, pattern):
        def found():
            ended = self.process.poll() is not None
            match = re.search(pattern, self.log.read_text())
            assert match or not ended, f"it has exited:\n{self.log.read_text()}"
            return match

        return wait_for(found, PATIENCE)

    def stop(self, number=signal.SIGTERM):
        """Returns its exit status."""
        self.process.send_signal(number)
        return self.process.wait(60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            self.stop()
        finally:
            self.process.kill()
            self.process.wait()


class Service(Process):
    """`hydrotwin ARGUMENTS…`. `http` is a client for it, once `listening` or `ready` returns."""

    http = None

    def __init__(self, folder, *arguments, module="hydrotwin", env=None):
        super().__init__(folder, "-m", module, *arguments, env=env)

    def listening(self):
        if self.http is None:
            self.url = self.says(r"(?:listening on|is at) (https?://[\w.]+:\d+)")[1]
            self.http = httpx.Client(base_url=self.url, timeout=PATIENCE, trust_env=False)
        return self

    def ready(self):
        wait_for(lambda: self.listening().http.get("/readyz").status_code == 200, PATIENCE)
        return self

    def __exit__(self, *_):
        if self.http:
            self.http.close()
        super().__exit__()


@contextmanager
def demo_service(folder, plants=(), tokens=None):
    """The demo, ready. `plants` are examples' names or files, simulated beside Alpine, each with
    its file's stem as its id. `tokens` is as for `token_entries`."""
    settings = {"data": str(Path(folder) / "data"), "tokens": token_entries(tokens or {})}
    with Service(folder, json.dumps(settings), *plants, module=__name__) as service:
        yield service.ready()


@contextmanager
def simulated_plant(folder, plant="alpine"):
    """A simulated plant by itself. Its `sources` are those by which a site file reads it."""
    ports = "--opcua-port", 0, "--modbus-port", 0
    with Process(folder, "-m", "hydrotwin.demo", plant, *ports) as process:
        process.sources = json.loads(process.says(r"(?m)^\{.*\}$")[0])
        yield process


if __name__ == "__main__":
    from hydrotwin.demo.session import choose_plants, run_demo
    from hydrotwin.live.logs import start_logging
    from hydrotwin.live.process import run_until_signalled
    from hydrotwin.live.sockets import listen
    from hydrotwin_schemas.site import Api

    start_logging(as_json=False)
    files, given = choose_plants(sys.argv[2:]), json.loads(sys.argv[1])
    run_until_signalled(lambda: run_demo(files, listen(Api(port=0)), **given))
