"""Real database servers on loopback, which tests can kill and start again."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
import pytest
import redis
from psycopg.conninfo import make_conninfo

from tests.support.timescaledb import Unobtainable, programs_folder

TIMESCALE_URL, REDIS_URL = "HYDROTWIN_TEST_TIMESCALE_URL", "HYDROTWIN_TEST_REDIS_URL"


def until(condition, what="the condition", timeout=120.0):
    """Wait for a true result, and return it."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.05)
    return result


def unused_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Server:
    def __init__(self):
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="hydrotwin-server-")), unused_port()
        self.process = None
        self.user = {}

    def start(self):
        def up():
            # After a kill the port and the shared memory can take a moment to come free.
            if self.process is None or self.process.poll() is not None:
                with (self.folder / "log").open("a") as log:
                    self.process = subprocess.Popen(
                        self.command(), stdout=log, stderr=log, cwd=self.folder, **self.user
                    )
            return self.answers()

        try:
            until(up, "the server to start")
        except AssertionError as error:
            error.add_note((self.folder / "log").read_text()[-2000:])
            raise

    def kill(self):
        """As kill -9 does, with all its processes."""
        if self.process.poll() is None:
            pid = self.process.pid
            os.kill(pid, signal.SIGSTOP)
            for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
                with suppress(ProcessLookupError):
                    os.kill(int(child), signal.SIGKILL)
            self.process.kill()
        self.process.wait()

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        if self.process:
            self.process.send_signal(self.STOP)
            self.process.wait()
        shutil.rmtree(self.folder)


class Timescale(Server):
    STOP = signal.SIGQUIT

    def __init__(self, **settings):
        self.programs = programs_folder()
        super().__init__()
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/postgres"
        self.settings = {
            "listen_addresses": "127.0.0.1",
            "port": self.port,
            "unix_socket_directories": "",
            "shared_preload_libraries": "timescaledb",
            "dynamic_shared_memory_type": "mmap",
            "timescaledb.max_background_workers": 0,
            "jit": "off",
            # Tests kill the server but not the machine, so what it has written is safe.
            "fsync": "off",
        } | settings
        if os.getuid() == 0:  # PostgreSQL refuses to run as root
            self.user = {"user": "nobody", "group": "nogroup", "extra_groups": []}
            shutil.chown(self.folder, "nobody")
        options = ["-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"]
        initdb = [self.programs / "initdb", "-D", "data", *options]
        subprocess.run(initdb, check=True, capture_output=True, cwd=self.folder, **self.user)

    def command(self):
        options = [f"--{name}={value}" for name, value in self.settings.items()]
        return [self.programs / "postgres", "-D", "data", *options]

    def answers(self):
        with suppress(psycopg.OperationalError), psycopg.connect(self.url):
            return True


class Redis(Server):
    """It keeps nothing on disk, so a restart is the worst case: all is forgotten."""

    STOP = signal.SIGKILL

    def __init__(self):
        if not shutil.which("redis-server"):
            raise Unobtainable("redis-server is not installed")
        super().__init__()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def command(self):
        return ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]

    def answers(self):
        with suppress(redis.ConnectionError), redis.Redis.from_url(self.url) as client:
            return client.ping()


def obtain(kind):
    """A server of the test's own. Without one the test is skipped, except in CI."""
    try:
        return kind()
    except Unobtainable as reason:
        message = f"no {kind.__name__} server: {reason}"
    raise (pytest.fail if os.environ.get("CI") else pytest.skip).Exception(message)


@contextmanager
def shared_url(kind, variable):
    """A URL from the environment wins over starting a server."""
    if url := os.environ.get(variable):
        yield url
    else:
        with obtain(kind) as server:
            yield server.url


@contextmanager
def scratch_database(server_url, template="template1"):
    """The URL of a new database on that server, for as long as it is needed."""
    name = f"hydrotwin_test_{secrets.token_hex(6)}"
    with psycopg.connect(server_url, autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
    try:
        yield make_conninfo(server_url, dbname=name)
    finally:
        with psycopg.connect(server_url, autocommit=True) as admin:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")
