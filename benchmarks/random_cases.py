"""Assert the guarantees on many seeded random robots, grippers, boxes and paths."""

import argparse
import sys
import warnings
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(ROOT), str(ROOT / "test" / "core")]

from random_jobs import check_random_job  # noqa: E402

from suction_grasp_totp import RetimingError  # noqa: E402
from suction_grasp_totp.cli.progress import showing_progress  # noqa: E402
from suction_grasp_totp.pacing import as_part  # noqa: E402


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    outcomes = dict.fromkeys(("kept every guarantee", "were refused as infeasible", "failed"), 0)
    with showing_progress():
        for done in range(options.cases):
            try:
                with as_part("Random cases", done, options.cases):
                    feasible = check_random_job(options.first + done)
                outcomes["kept every guarantee" if feasible else "were refused as infeasible"] += 1
            except (AssertionError, RetimingError, RuntimeWarning) as error:
                outcomes["failed"] += 1
                print(f"Seed {options.first + done}: {error!r}", flush=True)
    print(", ".join(f"{count} {outcome}" for outcome, count in outcomes.items()))
    return 1 if outcomes["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
