import sys
from pathlib import Path

import pytest

from suction_grasp_totp.cli.main import main

# The simulation lives in benchmarks/, which is not installed, and the playback check in core/.
ROOT = Path(__file__).resolve().parents[2]
sys.path += [str(ROOT), str(ROOT / "test" / "core")]


@pytest.fixture
def command(capsys):
    """Run `suction-totp` in this process, and return its exit code, stdout and stderr."""
    return lambda *arguments: (main([str(each) for each in arguments]), *capsys.readouterr())
