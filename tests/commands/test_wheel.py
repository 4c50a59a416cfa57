import ast
import os
import re
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from importlib.metadata import packages_distributions

import pytest

from tests.support.paths import ROOT
from tests.support.service import PLANT, Service

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = [
    ROOT / folder for folder in PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_file_of_the_four_packages(wheel):
    wanted = {
        path.relative_to(package.parent).as_posix()
        for package in PACKAGES
        for path in package.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        assert wanted <= set(archive.namelist())


def test_every_import_is_a_declared_dependency():
    def plain(name):
        return re.sub(r"[-_.]+", "-", re.match(r"[\w.-]+", name)[0]).lower()

    imported = set()
    for path in (path for package in PACKAGES for path in package.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    foreign = imported - sys.stdlib_module_names - {package.name for package in PACKAGES}
    declared, providers = (
        set(map(plain, PROJECT["project"]["dependencies"])),
        packages_distributions(),
    )
    assert {name for name in foreign if not declared & set(map(plain, providers[name]))} == set()


def test_the_installed_wheel_serves_the_demo_outside_the_checkout(wheel, tmp_path, monkeypatch):
    # The new environment borrows the libraries, but not the path to this checkout.
    venv, python = tmp_path / "venv", tmp_path / "venv" / "bin" / "python"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    install = ["-m", "pip", "--python", python, "install", "-q", "--no-deps", "--no-index", wheel]
    subprocess.run([sys.executable, *install], env=env, check=True, capture_output=True)
    next(venv.glob("lib/*/site-packages")).joinpath("borrowed.pth").write_text(
        sysconfig.get_path("purelib")
    )
    home = [python, "-c", "import hydrotwin_solvers as s; print(s.__file__)"]
    assert str(venv) in subprocess.check_output(home, env=env, text=True, cwd=tmp_path)

    monkeypatch.setattr(sys, "executable", str(python))
    monkeypatch.setattr("tests.support.service.ROOT", tmp_path)
    with Service(tmp_path, "demo", "--port", 0, "--data", tmp_path / "data", env=env) as demo:
        assert demo.ready().http.get(f"{PLANT}/state").status_code == 200
        assert "<html" in demo.http.get("/").text
        assert demo.stop() == 0
    assert subprocess.check_output([venv / "bin" / "hydrotwin", "--version"], env=env).startswith(
        b"hydrotwin "
    )
