"""Let a caller watch, pause or end a long computation.

The library calls `checkpoint` between its steps. That calls the watchers of its own thread, each of
which may show progress, wait, or raise a RetimingError.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from .errors import ErrorCode, RetimingError
from .validation import positive

#: Gets the name of a stage, and the fraction of it that is done.
Watcher = Callable[[str, float], None]

_WATCHERS: ContextVar[tuple[Watcher, ...]] = ContextVar("watchers", default=())


def checkpoint(stage: str, done: float) -> None:
    """Tell the watchers how far a stage, such as "checking", has come: from 0 to 1."""
    for watcher in _WATCHERS.get():
        watcher(stage, done)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Call `watcher` at each checkpoint of the block."""
    token = _WATCHERS.set((*_WATCHERS.get(), watcher))
    try:
        yield
    finally:
        _WATCHERS.reset(token)


@contextmanager
def as_part(stage: str, index: int, count: int) -> Iterator[None]:
    """Report the block's checkpoints as part `index`, from 0, of `count` parts of a stage."""
    outer = _WATCHERS.get()

    def forward(_inner_stage: str, _done: float) -> None:
        for watcher in outer:
            watcher(stage, index / count)

    token = _WATCHERS.set((forward,) if count > 1 else outer)
    try:
        checkpoint(stage, 0.0)
        yield
    finally:
        _WATCHERS.reset(token)


class Deadline:
    """The moment at which a `time_limit` [s] runs out, counted from now. None never runs out.

    Attributes:
        has_cut_short: Whether some work was given up for lack of time.
    """

    def __init__(self, time_limit: Any) -> None:
        self.limit = math.inf
        if time_limit is not None:
            self.limit = positive(time_limit, "time_limit [s]", ErrorCode.INVALID_OPTION)
        self._start, self.has_cut_short = time.monotonic(), False

    def used(self, more: float = 0.0) -> float:
        """Return the fraction of the time limit that will have passed after `more` seconds."""
        return (time.monotonic() - self._start + more) / self.limit

    def __call__(self, stage: str, done: float, fraction: float = 1.0) -> None:
        """Raise TIMED_OUT if this `fraction` of the time limit has passed. This is a watcher."""
        if self.used() > fraction:
            raise RetimingError(
                f"The time_limit of {self.limit:g} s ran out while {stage}. Raise it, split the "
                "path, or raise path_tolerance or sample_period.",
                ErrorCode.TIMED_OUT,
                self.limit,
            )


_DEADLINE: ContextVar[Deadline | None] = ContextVar("deadline", default=None)


def deadline() -> Deadline:
    """Return the deadline of this thread's job."""
    return _DEADLINE.get() or Deadline(None)


@contextmanager
def until(new: Deadline) -> Iterator[None]:
    """Run the block under a deadline, or under the current one if its limit is as short.

    A node starts a request's deadline on arrival, so the library's own is then the later one.
    """
    outer = deadline()
    token = _DEADLINE.set(outer if outer.limit <= new.limit and outer.limit < math.inf else new)
    try:
        with watched_by(deadline()):
            yield
    finally:
        _DEADLINE.reset(token)
