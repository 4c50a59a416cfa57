"""A real TimescaleDB for tests and benchmarks, on a machine that has none.

Debian 12 has no TimescaleDB, so Debian 13's packages are unpacked, once, into a folder of their
own. The system's packages are left alone.
"""

import fcntl
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

RELEASE, VERSION = "trixie", 17
KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
PROGRAMS = ("postgres", "initdb", "pg_dump", "pg_restore", "psql")
# Of no use here, and most of the size: the query compiler, Perl and the locales.
UNWANTED = ("libllvm", "libz3", "perl", "libperl", "locales", "libc-l10n")


class Unobtainable(Exception):
    """Says why this machine cannot have the server."""


def programs_folder():
    # Not under the home folder: as root, the server runs as `nobody`, who must read it.
    cache = Path(tempfile.gettempdir()) / f"hydrotwin-timescaledb-{VERSION}-{os.getuid()}"
    cache.mkdir(exist_ok=True)
    if cache.lstat().st_uid != os.getuid():
        raise Unobtainable(f"{cache} belongs to another user")
    cache.chmod(0o755)
    programs = cache / "root" / "usr" / "lib" / "postgresql" / str(VERSION) / "bin"
    with (cache / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not ((cache / "ready").exists() and (programs / "postgres").exists()):
            _unpack(cache / "root", programs)
            (cache / "ready").touch()
    return programs


def _run(*command):
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=True, umask=0o022)
    except FileNotFoundError:
        raise Unobtainable(f"{command[0]} is not installed") from None
    except subprocess.CalledProcessError as error:
        raise Unobtainable(f"{command[0]} failed: {error.stderr.strip()[-500:]}") from None
    return done.stdout


def _unpack(root, programs):
    _run("patchelf", "--version")
    shutil.rmtree(root, ignore_errors=True)
    with tempfile.TemporaryDirectory() as scratch:
        for package in _download(Path(scratch)):
            if not package.name.startswith(UNWANTED):
                _run("dpkg-deb", "--extract", package, root)
    # The programs need the newer C library that came with them.
    [loader] = (root / "usr" / "lib").glob("*-linux-gnu/ld-linux-*.so.?")
    for name in PROGRAMS:
        _run("patchelf", "--set-interpreter", loader, programs / name)
        _run("patchelf", "--force-rpath", "--set-rpath", loader.parent, programs / name)


def _mirror():
    """Whichever one this machine takes Debian's packages from."""
    targets = ["apt-get", "indextargets", "--format", "$(REPO_URI)"]
    # Before its first update, apt knows its sources but not who publishes them.
    for which in (["Label: Debian"], ["--no-release-info", "Release: bookworm", "Component: main"]):
        if mirrors := _run(*targets, *which).split():
            return mirrors[0]
    raise Unobtainable("apt has no Debian mirror")


def _download(scratch):
    """With package lists and a state of its own, apt fetches the server and all that it needs."""
    for folder in ("lists/partial", "cache/archives/partial", "none"):
        (scratch / folder).mkdir(parents=True)
    (scratch / "status").touch()
    (scratch / "sources.list").write_text(f"deb [signed-by={KEYRING}] {_mirror()} {RELEASE} main\n")
    places = {
        "Dir::Etc::SourceList": "sources.list",
        "Dir::Etc::SourceParts": "none",
        "Dir::State::Lists": "lists",
        "Dir::State::Status": "status",
        "Dir::Cache": "cache",
    }
    apt = ["apt-get", "-qq", *(f"-o{key}={scratch / name}" for key, name in places.items())]
    _run(*apt, "update")
    package = f"postgresql-{VERSION}-timescaledb"
    _run(*apt, "install", "--download-only", "--no-install-recommends", package)
    return sorted((scratch / "cache" / "archives").glob("*.deb"))
