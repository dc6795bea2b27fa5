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
from copy import copy
from typing import Any

from .errors import ErrorCode, RetimingError
from .validation import positive

#: Gets the name of a stage, and the share of it that is done.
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
    """A watcher that refuses with TIMED_OUT once `time_limit` [s] has passed. None never does."""

    def __init__(self, time_limit: Any) -> None:
        self._limit = float("inf")
        if time_limit is not None:
            self._limit = positive(time_limit, "time_limit [s]", ErrorCode.INVALID_OPTION)
        self._end = time.monotonic() + self._limit

    def sooner(self, share: float) -> Deadline:
        """Return a deadline that falls once this share of the time limit has passed."""
        early = copy(self)
        if math.isfinite(self._limit):
            early._end -= (1 - share) * self._limit
        return early

    def __call__(self, stage: str, done: float) -> None:
        if time.monotonic() > self._end:
            raise RetimingError(
                f"The time_limit of {self._limit:g} s ran out while {stage}. Raise it, split the "
                "path, or raise path_tolerance or sample_period.",
                ErrorCode.TIMED_OUT,
                self._limit,
            )
