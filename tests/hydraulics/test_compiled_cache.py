import os
import subprocess
import sys

import pytest

OUTER = """
from inner import term
from hydrotwin.cli.progress import CompilationNotice
from hydrotwin_solvers import compilation
from hydrotwin_solvers.jit import kernel

@kernel
def total(x):
    return x + term()

compilation.listeners.append(CompilationNotice())
print(total(1))
"""
INNER = "from hydrotwin_solvers.jit import compiled\n@compiled\ndef term():\n    return {}\n"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER)

    def run(term, cache=tmp_path / "cache"):
        (tmp_path / "inner.py").write_text(INNER.format(term))
        done = subprocess.run(
            [sys.executable, "-B", tmp_path / "outer.py"],
            env=os.environ | {"HYDROTWIN_CACHE": str(cache)},
            capture_output=True,
            text=True,
            check=True,
        )
        return int(done.stdout), "Compiling" in done.stderr

    return run


def test_code_is_compiled_once_with_a_notice_and_again_when_a_callee_changes(run):
    assert [run(1), run(1), run(2)] == [(2, True), (2, False), (3, True)]


def test_a_damaged_or_unwritable_cache_costs_only_a_compilation(run, tmp_path):
    run(1)
    for path in (tmp_path / "cache").rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    assert [run(1), run(1)] == [(2, True), (2, False)]
    assert run(1, cache=tmp_path / "outer.py" / "cache") == (2, True)
