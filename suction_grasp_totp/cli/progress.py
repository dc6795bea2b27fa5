"""A progress bar on stderr."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_WIDTH = 30


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that shows a share from 0 to 1. Only a terminal gets the bar."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return

    def show(done: float) -> None:
        bar = "#" * int(done * _WIDTH)
        # The cursor goes back, so that a warning replaces the bar instead of following it.
        print(f"{title} [{bar:<{_WIDTH}}] {done:4.0%}", end="\r", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print(" " * (len(title) + _WIDTH + 8), end="\r", file=sys.stderr, flush=True)
