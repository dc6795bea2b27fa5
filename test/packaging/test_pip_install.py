"""What pip users get, outside the checkout and without ROS. These tests download from PyPI."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# What runs on the oldest libraries, as paths in test/. `make test-oldest` asks for all that can.
_USUAL = "analysis cli collision/test_nothing_touches.py commissioning/test_cal*.py"
LIBRARY_TESTS = os.environ.get("OLDEST_TESTS", _USUAL).split()
# The libraries of ROS 2 Humble's Ubuntu or, for want of its Python, about those of Jazzy's.
_HUMBLE = ("numpy==1.21.5", "scipy==1.8.0", "matplotlib==3.5.1", "pybind11==2.9.1")
_JAZZY = ("numpy==1.26.4", "scipy==1.11.4", "matplotlib==3.8.4", "pybind11==2.11.1")
OLDEST = {"python3.10": _HUMBLE, "python3.11": _JAZZY, "python3.12": _JAZZY}
_WORKSPACE_VARIABLES = ("PYTHONPATH", "LD_LIBRARY_PATH", "AMENT_PREFIX_PATH", "PYTEST_")


def run(*command, cwd):
    clean = {k: v for k, v in os.environ.items() if not k.startswith(_WORKSPACE_VARIABLES)}
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=clean, capture_output=True, text=True
    )
    assert done.returncode == 0, (done.stdout + done.stderr)[-8000:]
    return done.stdout


def install(venv, *arguments):
    pip = (sys.executable, "-m", "pip", "--python", venv / "bin/python")
    run(*pip, "install", "--no-compile", "--prefer-binary", *arguments, cwd=venv)


def environment(python, name):
    """Return a venv without the package, which keeps its dependencies until `make clean`."""
    version = run(python, "-V", cwd=ROOT).split()[1]
    venv = ROOT / ".workspace" / "pip" / f"{name}-{version}"
    run(python, "-m", "venv", "--without-pip", venv, cwd=ROOT)
    for folder in venv.glob("lib/*/site-packages/suction_grasp_totp*"):
        shutil.rmtree(folder)
    return venv


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The working tree as a repository of its own, so that building leaves nothing in ours."""
    folder = tmp_path_factory.mktemp("source")
    junk = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "install", "log")
    shutil.copytree(ROOT, folder, ignore=junk, dirs_exist_ok=True)
    return folder


@pytest.fixture
def git_url(source):
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.com")
    for command in (("init",), ("add", "."), ("commit", "--no-gpg-sign", "-m", "Snapshot")):
        run("git", *identity, *command, cwd=source)
    return f"git+{source.as_uri()}"


def test_a_wheel_from_git_has_the_library_the_command_and_the_example(git_url, tmp_path):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", git_url, cwd=tmp_path)
    venv = environment(sys.executable, "current")
    install(venv, *tmp_path.glob("*.whl"))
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


def oldest():
    """Return the oldest interpreter of OLDEST in PATH or pyenv, and its libraries."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for name, libraries in OLDEST.items():
        for python in (shutil.which(name), *pyenv.glob(f"versions/*/bin/{name}")):
            # pyenv puts a shim in PATH even for a version that is not selected.
            if python and subprocess.run([python, "-V"], capture_output=True).returncode == 0:
                return python, libraries
    return pytest.skip(f"the oldest libraries need one of {', '.join(OLDEST)}")


def test_the_library_passes_its_tests_on_the_oldest_dependencies(source, tmp_path):
    python, (numpy, scipy, *others) = oldest()
    venv = environment(python, "oldest")
    install(venv, *others, "pin==2.7.*", "pytest", "pyyaml", "setuptools", "xacro")
    # Pinocchio's wheels ask for a later NumPy than they need.
    install(venv, "--no-deps", numpy, scipy)
    install(venv, "--no-deps", "--no-build-isolation", source)
    folders = [path for name in LIBRARY_TESTS for path in (source / "test").glob(name)]
    summary = run(venv / "bin/pytest", "-q", "--tb=short", *folders, cwd=tmp_path).splitlines()[-1]
    print(f"With {numpy} and {scipy}: {summary}")
    assert " passed" in summary
