"""Run requests on threads, one at a time, so that a short one passes a long one.

How long a request will take is not known, so each starts in the first class and drops to the next
as it runs on. The best class has the turn, and within a class the earliest request. The others wait
at their next checkpoint: threads that shared the interpreter would slow a short request manyfold.
"""

from __future__ import annotations

import itertools
import threading
import time
from bisect import bisect
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from ...errors import ErrorCode, RetimingError
from ...progress import Deadline, until, watched_by

Result = TypeVar("Result")

# The processor time after which a request drops a class [s].
_CLASSES = (0.25, 2.0)
# Bounds the memory of requests that wait half done. Any more wait unstarted, in order.
_THREADS = 16
_DEADLINE_POLL = 0.05  # s


class Scheduler:
    """Gives the turn among the requests that have been submitted."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(_THREADS, "request")
        self._changed = threading.Condition()
        self._classes: dict[int, int] = {}  # of each started request, by its number
        self._numbers = itertools.count()
        self._is_closed = False

    def submit(self, work: Callable[[], Result], deadline: Deadline) -> Future[Result]:
        """Start `work` when it has the turn. Its deadline also runs while it waits."""
        return self._pool.submit(self._run, next(self._numbers), work, deadline)

    def close(self) -> None:
        """End every request at its next checkpoint."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        self._pool.shutdown(cancel_futures=True)

    def _run(self, number: int, work: Callable[[], Result], deadline: Deadline) -> Result:
        start = time.thread_time()

        def take_turn(stage: str, done: float) -> None:
            deadline(stage, done)
            rank = bisect(_CLASSES, time.thread_time() - start)
            self._await_turn(number, rank, deadline)

        try:
            take_turn("waiting for its turn", 0.0)
            with until(deadline), watched_by(take_turn):
                return work()
        finally:
            with self._changed:
                self._classes.pop(number, None)
                self._changed.notify_all()

    def _await_turn(self, number: int, rank: int, deadline: Deadline) -> None:
        with self._changed:
            if self._classes.get(number) != rank:
                self._classes[number] = rank
                self._changed.notify_all()
            while not self._is_closed:
                if number == min(self._classes, key=lambda other: (self._classes[other], other)):
                    return
                self._changed.wait(_DEADLINE_POLL)
                deadline("waiting for its turn", 0.0)
        raise RetimingError("The node is shutting down.", ErrorCode.NOT_READY)
