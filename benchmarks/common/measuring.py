"""Time calls on a machine that may be busy, and print Markdown."""

import gc
import os
import platform
import re
import time
from importlib import metadata
from pathlib import Path

import numpy as np

# A call this long averages out a busy machine by itself, and is not repeated.
_LONG_CALL = 3000  # ms


def least_times(calls, repeats):
    """Return, by key, each call's result and its least processor time [ms].

    The calls take turns, so a busy spell slows them all alike. Processor time leaves out the waits
    for a core, and the least of the repeats leaves out first-call costs and most cache pressure.
    """
    results, times = {}, dict.fromkeys(calls, np.inf)
    gc.collect()
    gc.freeze()  # or whichever call triggers a collection pays for the whole script's objects
    for _ in range(repeats):
        for key, call in calls.items():
            if key in results and times[key] > _LONG_CALL:
                continue
            start = time.process_time()
            result = call()
            times[key] = min(times[key], 1e3 * (time.process_time() - start))
            results[key] = result
    return results, times


def figure(value):
    """Return three significant digits, with no exponent."""
    return f"{value:,.{max(0, 2 - int(np.floor(np.log10(value)))) if value > 0 else 0}f}"


def verdict(met):
    return "met" if met else "**missed**"


def print_table(title, header, rows):
    print(f"\n{title}\n")
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def print_machine(*packages):
    """Print the hardware, its load, and the versions of our dependencies and of `packages`."""
    import pinocchio
    import scipy

    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    versions = {
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "SciPy": scipy.__version__,
        "Pinocchio": pinocchio.__version__,
        **{name: metadata.version(name) for name in packages},
    }
    print(
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, load average "
        f"{os.getloadavg()[0]:.1f}. {', '.join(' '.join(item) for item in versions.items())}."
    )
