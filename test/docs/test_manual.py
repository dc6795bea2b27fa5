"""The manual's links lead somewhere, its examples run, and its names are the product's."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from argparse import ArgumentParser
from pathlib import Path

import pytest
import yaml

import suction_grasp_totp
from suction_grasp_totp import Gripper, Robot
from suction_grasp_totp.cli.main import build_parser

ROOT = Path(__file__).parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
TEXTS = {page: page.read_text(encoding="utf-8") for page in PAGES}


def blocks(page, language):
    return re.findall(rf"^ *```{language}\n(.*?)^ *```", TEXTS[page], re.M | re.S)


def pages_with(language, but=()):
    pages = [page for page in PAGES if blocks(page, language) and page.name not in but]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", re.sub(r"```.*?```", "", TEXTS[page], flags=re.S), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def subcommands() -> dict[str, ArgumentParser]:
    return next(action.choices for action in build_parser()._actions if action.choices)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A folder that looks like a clone to the examples."""
    (tmp_path / "config").symlink_to(ROOT / "config")
    monkeypatch.chdir(tmp_path)


def test_every_link_leads_somewhere_and_every_page_is_linked():
    linked = {ROOT / "README.md"}
    for page, text in TEXTS.items():
        for target in re.findall(r"\]\((?!http)([^)]+)\)", text):
            file, _, anchor = target.partition("#")
            linked.add(path := (page.parent / file).resolve() if file else page)
            assert path.exists(), (page.name, target)
            assert not anchor or anchor in anchors(path), (page.name, target)
    assert linked >= {*PAGES, *ROOT.glob("docs/images/*")}


def test_the_code_names_only_pages_that_exist():
    sources = [*ROOT.glob("suction_grasp_totp/**/*.py"), *ROOT.glob("benchmarks/**/*.py")]
    for source in [*sources, *ROOT.glob("moveit_plugin/src/*"), *ROOT.glob("examples/*.*")]:
        for name in re.findall(r"docs/[\w-]+\.md", source.read_text(encoding="utf-8")):
            assert (ROOT / name).exists(), (source.name, name)


@pages_with("sh", but=["your-own-cell.md"])  # which has a test of its own
def test_the_commands_run(page, checkout):
    command = f'suction-totp() {{ {shlex.quote(sys.executable)} -m suction_grasp_totp.cli "$@"; }}'
    script = "\n".join([command, *blocks(page, "sh")])
    done = subprocess.run(["bash", "-ec", script], capture_output=True, text=True, env=os.environ)
    assert done.returncode == 0, done.stderr


@pages_with("python", but=["moveit.md"])  # whose example test/moveit runs against MoveIt
def test_the_python_examples_run(page, checkout, capsys):
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


def test_the_example_files_open(tmp_path):
    (tmp_path / "gripper.yaml").write_text(blocks(ROOT / "docs" / "gripper.md", "yaml")[0])
    assert len(Gripper.from_yaml(tmp_path / "gripper.yaml").cups) == 5
    limits = yaml.safe_load(blocks(ROOT / "docs" / "files.md", "yaml")[0])
    assert Robot.from_urdf(ROOT / "config" / "robot.urdf", limits).joints["joint1"].jerk == 120


def test_commands_that_are_not_run_have_real_flags():
    for page in PAGES:
        for line in "".join(blocks(page, "bash")).replace("\\\n", "").splitlines():
            if line.startswith("suction-totp "):
                assert build_parser().parse_args(shlex.split(line)[1:]).run


def test_every_command_and_public_name_is_in_the_manual():
    command, library = (TEXTS[ROOT / "docs" / name] for name in ("cli.md", "library.md"))
    assert [name for name in subcommands() if f"`{name}`" not in command] == []
    library += TEXTS[ROOT / "docs" / "troubleshooting.md"]
    assert [name for name in suction_grasp_totp.__all__ if name not in library] == []


def test_the_table_of_options_is_the_declared_one():
    table = runpy.run_path(str(ROOT / "scripts" / "options_table.py"))["table"]()
    assert table in TEXTS[ROOT / "docs" / "options.md"]
