import sys
from pathlib import Path

# The simulation lives in benchmarks/, which is not installed.
sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
