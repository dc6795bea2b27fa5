"""A progress bar on stderr. Only a terminal gets it."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..progress import watched_by

_WIDTH = 30
_ERASE_LINE = "\x1b[K"
# A quick job shows nothing, and a long one is redrawn this often [s].
_FIRST_DRAW, _REDRAW = 1.0, 0.1


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show each checkpoint of the block, once it has taken a while."""
    due = time.monotonic() + _FIRST_DRAW

    def show(stage: str, done: float) -> None:
        nonlocal due
        if sys.stderr.isatty() and time.monotonic() >= due:
            due = time.monotonic() + _REDRAW
            line = f"{stage} [{'#' * int(done * _WIDTH):<{_WIDTH}}] {done:4.0%}{_ERASE_LINE}"
            print(line, end="\r", file=sys.stderr, flush=True)

    try:
        with watched_by(show):
            yield
    finally:
        erase_progress()


def erase_progress() -> None:
    """Make room for other output."""
    if sys.stderr.isatty():
        print(_ERASE_LINE, end="", file=sys.stderr, flush=True)
