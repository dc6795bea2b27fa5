"""What pip users get, outside the checkout and without ROS. These tests download from PyPI."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LIBRARY_TESTS = ("core", "files", "analysis", "cli", "mistakes")
# What ROS 2 Jazzy's Ubuntu has, with the oldest Pinocchio that we support.
OLDEST = ("numpy==1.26.*", "scipy==1.11.*", "pin==2.7.*")
PYTHONS_WITH_OLDEST_WHEELS = ("3.10", "3.11", "3.12")
_WORKSPACE_VARIABLES = ("PYTHONPATH", "LD_LIBRARY_PATH", "AMENT_PREFIX_PATH", "PYTEST_")


def run(*command, cwd):
    clean = {k: v for k, v in os.environ.items() if not k.startswith(_WORKSPACE_VARIABLES)}
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=clean, capture_output=True, text=True
    )
    assert done.returncode == 0, (done.stdout + done.stderr)[-8000:]
    return done.stdout


def pip(venv, *arguments):
    run(sys.executable, "-m", "pip", "--python", venv / "bin/python", *arguments, cwd=venv)


def install(python, name, *requirements):
    """Install the package anew in a venv that keeps its dependencies until `make clean`."""
    version = run(python, "-V", cwd=ROOT).split()[1]
    venv = ROOT / ".workspace" / "pip" / f"{name}-{version}"
    run(python, "-m", "venv", "--without-pip", venv, cwd=ROOT)
    pip(venv, "uninstall", "--yes", "suction_grasp_totp")
    pip(venv, "install", "--no-compile", "--prefer-binary", *requirements)
    return venv


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The working tree as a repository of its own, so that building leaves nothing in ours."""
    folder = tmp_path_factory.mktemp("source")
    junk = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "install", "log")
    shutil.copytree(ROOT, folder, ignore=junk, dirs_exist_ok=True)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", source, cwd=folder)
    [built] = folder.glob("*.whl")
    return built


@pytest.fixture
def git_url(source):
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.com")
    for command in (("init",), ("add", "."), ("commit", "--no-gpg-sign", "-m", "Snapshot")):
        run("git", *identity, *command, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("origin", ["git_url", "wheel"])
def test_an_install_has_the_library_the_command_and_the_example(request, tmp_path, origin):
    venv = install(sys.executable, "current", request.getfixturevalue(origin))
    code = "from suction_grasp_totp import *; import inspect; print(inspect.getfile(retime))"
    assert Path(run(venv / "bin/python", "-c", code, cwd=tmp_path)).is_relative_to(venv)
    command = (venv / "bin/suction-totp", "demo", "--json", "--plot", "demo.png")
    summary = json.loads(run(*command, cwd=tmp_path))
    assert Path(summary["example_dir"]).is_relative_to(venv)
    assert summary["duration"] == pytest.approx(1.526, rel=0.05)
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")
    elastic = json.loads(
        run(venv / "bin/suction-totp", "demo", "--elastic", "--json", cwd=tmp_path)
    )
    assert [move["holds"] for move in elastic["moves"]] == [False, True, True]


def old_python():
    """Return the oldest interpreter that has wheels of OLDEST, looking in PATH and in pyenv."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for version in PYTHONS_WITH_OLDEST_WHEELS:
        name = f"python{version}"
        for python in (shutil.which(name), *pyenv.glob(f"versions/*/bin/{name}")):
            # pyenv puts a shim in PATH even for a version that is not selected.
            if python and subprocess.run([python, "-V"], capture_output=True).returncode == 0:
                return python
    return pytest.skip(
        f"{', '.join(OLDEST)} have wheels for Python {', '.join(PYTHONS_WITH_OLDEST_WHEELS)} only, "
        "and none of those is installed"
    )


def test_the_library_passes_its_tests_on_the_oldest_dependencies(source, tmp_path):
    # From source, since a wheel's kernel is for one version of Python.
    venv = install(old_python(), "oldest", source, "pytest", *OLDEST)
    folders = [source / "test" / name for name in LIBRARY_TESTS]
    assert " passed" in run(venv / "bin/pytest", "-q", "--tb=short", *folders, cwd=tmp_path)
