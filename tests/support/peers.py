"""Protocol peers that are not ours: node-opcua, and a server built on libmodbus."""

import asyncio
import fcntl
import json
import os
import shutil
import socket
import subprocess
import time

import pytest

from tests.support.paths import ROOT

PEERS = ROOT / "tests" / "peers"


def _run_or_skip(peer, command):
    try:
        subprocess.run(command, cwd=PEERS, check=True, capture_output=True, text=True, timeout=400)
    except (OSError, subprocess.SubprocessError) as error:
        reason = f"{peer} cannot be set up: {error} {getattr(error, 'stderr', None) or ''}"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class PeerError(Exception):
    pass


class NodeOpcUa:
    """`await peer.command(option=…)` runs a command of tests/peers/opcua_*.js."""

    def __init__(self, folder):
        lock, installed = PEERS / "package-lock.json", PEERS / "node_modules" / "installed.json"
        with lock.open() as guard:  # test processes run side by side
            fcntl.flock(guard, fcntl.LOCK_EX)
            if not installed.exists() or installed.read_bytes() != lock.read_bytes():
                install = ["npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund"]
                _run_or_skip("node-opcua", install)
                shutil.copy(lock, installed)
        self.process = subprocess.Popen(
            ["node", PEERS / "opcua_peer.js"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"XDG_CONFIG_HOME": str(folder)},
        )

    def ask(self, command, **options):
        print(json.dumps({"command": command, **options}, default=str), file=self.process.stdin)
        self.process.stdin.flush()
        for line in self.process.stdout:
            if line.startswith("REPLY "):
                reply = json.loads(line.removeprefix("REPLY "))
                if "error" in reply:
                    raise PeerError(reply["error"])
                return reply["result"]
        raise PeerError("node-opcua has ended")

    def __getattr__(self, command):
        return lambda **options: asyncio.to_thread(self.ask, command, **options)

    def close(self):
        self.process.kill()
        self.process.communicate()


def build_modbus_server(folder):
    program = folder / "modbus_server"
    _run_or_skip("libmodbus", ["gcc", "-Wall", "modbus_server.c", "-lmodbus", "-o", program])
    return program


class LibModbus:
    """tests/peers/modbus_server.c, which says what it holds."""

    def __init__(self, program, log, device=None, registers=None):
        self._program, self._log, self._device = program, log, device
        self.port = 0
        self.start(registers)

    def start(self, registers=None):
        place = ["rtu", self._device] if self._device else ["tcp", str(self.port)]
        settings = [f"{address}={value}" for address, value in (registers or {}).items()]
        with self._log.open("w") as log:
            self._process = subprocess.Popen([self._program, *place, *settings], stdout=log)
        while "\n" not in (text := self._log.read_text()):
            assert self._process.poll() is None
            time.sleep(0.01)
        self.port = int(text.split()[0])

    def requests(self):
        """Unit, function, address and count of each so far."""
        return [tuple(map(int, line.split())) for line in self._log.read_text().split("\n")[1:-1]]

    def stop(self):
        self._process.kill()
        self._process.wait()
