import sys
from pathlib import Path

# The playback check and the gantry belong to other folders of tests.
sys.path += [str(Path(__file__).resolve().parents[1] / name) for name in ("core", "analysis")]
