"""Run one benchmark: scripts/in-ros python -m benchmarks NAME [its flags]."""

import ast
import os
import sys
from importlib import import_module
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
#: Each has a `main()`, and is named by its last part.
MODULES = (
    *("peers", "moves", "durations", "shaping", "stages", "growth", "largest_jobs"),
    *("pallet", "pallet_picture", "motion_bench_maker", "scene_cost"),
    *("uncertainty", "random_cases", "service", "monitor_rate"),
    *("drop_test", "resume_test", "shake_test", "unsampled"),
    *("simulation.convergence", "simulation.lift_off", "simulation.picture", "simulation.statics"),
)
BENCHMARKS = {module.rpartition(".")[2]: module for module in MODULES}


def summary(module):
    """Return the first line of its docstring, without importing what it needs."""
    source = (FOLDER / f"{module.replace('.', '/')}.py").read_text()
    return ast.get_docstring(ast.parse(source)).splitlines()[0]


def main():
    name = sys.argv[1] if len(sys.argv) > 1 else "--help"
    if name not in BENCHMARKS:
        print(__doc__, "", *(f"{x:<20}{summary(y)}" for x, y in BENCHMARKS.items()), sep="\n")
        return 0 if name in ("-h", "--help") else f"\nThere is no benchmark named {name!r}."
    sys.argv[:2] = [f"python -m benchmarks {name}"]
    # One thread, as in the node, and the same for copp. This must come before NumPy is imported.
    for variable in ("OMP_NUM_THREADS", "RAYON_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # The independent checks and the random cases are the tests'.
    sys.path.append(str(FOLDER.parent / "test" / "support"))
    try:
        from suction_grasp_totp import RetimingError

        benchmark = import_module(f"benchmarks.{BENCHMARKS[name]}")
    except ModuleNotFoundError as error:
        return f"{error}. Run this through scripts/in-ros; `make bench` installs the other solvers."
    try:
        return benchmark.main()
    except RetimingError as error:
        return f"{name}: {error}"
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
