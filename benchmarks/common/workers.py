"""Share trials among processes, and show how far they have got."""

import multiprocessing
import sys
import time
from collections.abc import Callable, Iterable, Sequence

_BAR_WIDTH = 30


def run_all(work: Callable, tasks: Sequence, jobs: int = 1) -> list:
    """Return `work(task)` for each task, in order. With several `jobs`, both must pickle."""
    if jobs == 1:
        return _collect(map(work, tasks), len(tasks))
    # Not forked: the numerical libraries have threads of their own.
    with multiprocessing.get_context("spawn").Pool(jobs) as pool:
        return _collect(pool.imap(work, tasks), len(tasks))


def _collect(results: Iterable, total: int) -> list:
    """Draw a bar on stderr meanwhile: in place on a terminal, else ten lines at most."""
    start, on_terminal = time.monotonic(), sys.stderr.isatty()
    collected = []
    for done, result in enumerate(results, start=1):
        collected.append(result)
        if on_terminal or 10 * done // total > 10 * (done - 1) // total:
            bar = "#" * (_BAR_WIDTH * done // total)
            left = (time.monotonic() - start) * (total - done) / done
            end = "\r" if on_terminal and done < total else "\n"
            line = f"[{bar:{_BAR_WIDTH}}] {done}/{total} trials, {left:4.0f} s left"
            print(line, end=end, file=sys.stderr, flush=True)
    return collected
