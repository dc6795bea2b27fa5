"""Assert the guarantees on many seeded random robots, grippers, boxes, paths and options.

The kinds are rigid `jobs`, `elastic` ones, `moves` with a cell's options, moving `ends` that are
known to be possible, `resumptions` of a slow move, and jobs among the obstacles of `scenes`.
"""

import argparse
import warnings
from collections import Counter

from random_elastic_jobs import check_random_elastic_job
from random_ends import check_random_ends
from random_jobs import check_random_job
from random_moves import check_random_move
from random_resumptions import check_random_resumption
from random_scenes import check_random_scene

from suction_grasp_totp import RetimingError
from suction_grasp_totp.cli.progress import showing_progress
from suction_grasp_totp.progress import as_part


def check_job(seed):
    return "kept every guarantee" if check_random_job(seed) else "were refused as infeasible"


#: Each takes a seed, asserts, and returns what became of the case.
KINDS = {
    "jobs": check_job,
    "elastic": check_random_elastic_job,
    "moves": check_random_move,
    "ends": check_random_ends,
    "resumptions": check_random_resumption,
    "scenes": check_random_scene,
}


def outcomes_of(kind, seeds):
    outcomes = Counter(failed=0)
    with showing_progress():
        for done, seed in enumerate(seeds):
            try:
                with as_part(f"Random {kind}", done, len(seeds)):
                    outcomes[KINDS[kind](seed)] += 1
            except (AssertionError, RetimingError, RuntimeWarning) as error:
                outcomes["failed"] += 1
                print(f"Random {kind}, seed {seed}: {error!r}", flush=True)
    return outcomes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--cases", type=int, default=10_000, help="of each kind")
    add("--first", type=int, default=0, help="the first seed")
    add("--kinds", nargs="+", choices=KINDS, default=list(KINDS), help="default: all")
    options = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    failed = 0
    for kind in options.kinds:
        outcomes = outcomes_of(kind, range(options.first, options.first + options.cases))
        counts = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common())
        print(f"Random {kind}: {counts}", flush=True)
        failed += outcomes["failed"]
    return 1 if failed else 0
