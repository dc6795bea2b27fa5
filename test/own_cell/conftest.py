import shlex
import sys
from pathlib import Path

import pytest
from small_cell import URDF

from suction_grasp_totp.cli.main import main

sys.path.append(str(Path(__file__).resolve().parents[1] / "recording"))  # for written_bags


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder that holds the small arm: its code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "arm.urdf").write_text(URDF)
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())
