"""The one place that picks the quickest valid candidate."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from ..errors import ErrorCode, RetimingError, SolverError
from ..progress import deadline, watched_by
from .section.refusals import NoRoomError

# Once there is a valid result, the search ends at this fraction of the time limit, so that the
# result still reaches a client who waits for just that long.
_SEARCH_FRACTION = 0.8
# A search that has taken this fraction of the time limit may not finish, so it saves its progress.
_AT_RISK_FRACTION = 0.02
# These are about the call and not about one candidate: the caller ended it, or gave bad input.
_FATAL = (ErrorCode.NOT_READY, ErrorCode.INTERNAL_ERROR, ErrorCode.INVALID_OPTION)


class Outcome(Protocol):
    """A timed candidate, which has been verified and may have failed."""

    @property
    def duration(self) -> float:
        """The time that it takes [s]."""

    @property
    def is_valid(self) -> bool:
        """Whether it passed."""

    @property
    def excess(self) -> float:
        """How far it is from passing, to rank those that failed."""

    def refusal(self) -> RetimingError:
        """Return the error that tells the caller why it failed."""


_Outcome = TypeVar("_Outcome", bound=Outcome)


class Selection(Generic[_Outcome]):
    """Tries candidates one after another. One that fails or runs out of time is only dropped.

    Attributes:
        best: The quickest valid outcome so far. Of two that are equally quick, it is the earlier.
        refusals: Why candidates were dropped before they had an outcome.
    """

    def __init__(self) -> None:
        self.best: _Outcome | None = None
        self.refusals: list[RetimingError] = []
        self._closest: _Outcome | None = None
        self._fallback: _Outcome | None = None
        self._is_out_of_time = False

    def consider(self, candidate: Callable[[], _Outcome | None]) -> _Outcome | None:
        """Time one candidate, and return its outcome. A candidate that does not apply has none."""
        if self._is_out_of_time:
            return None
        try:
            with watched_by(self._watch):
                outcome = candidate()
        except RetimingError as error:
            self._drop(error)
            outcome = None
        if not (outcome and outcome.is_valid):
            if outcome and not (self._closest and self._closest.excess <= outcome.excess):
                self._closest = outcome
            self.best = _quicker(self.best, self._fallback)
        else:
            self.best = _quicker(self.best, outcome)
        self._fallback = None
        return outcome

    def may_time_out(self, work: float = 0.0) -> bool:
        """Return whether the time limit may cut a search short that has this `work` [s] ahead."""
        return deadline().used(work) > _AT_RISK_FRACTION

    def keep_fallback(self, shortcut: Callable[[], _Outcome]) -> None:
        """Keep a quickly found outcome, in case the candidate that is being timed does not finish.

        It is forgotten if the candidate ends valid, so that the clock does not change its result.
        """
        try:
            outcome = shortcut()
        except RetimingError as error:
            if error.code == ErrorCode.TIMED_OUT or _is_fatal(error):
                raise
            return
        if outcome.is_valid:
            self._fallback = _quicker(self._fallback, outcome)

    def result(self) -> _Outcome:
        """Return the quickest valid outcome, or raise the refusal that tells the caller most."""
        if self.best:
            return self.best
        raise self.refusal()

    def refusal(self) -> RetimingError:
        """Return why candidates failed: a fault of the job, or else how close one of them came."""
        of_job = [x for x in self.refusals if not isinstance(x, (SolverError, NoRoomError))]
        if not of_job and self._closest:
            return self._closest.refusal()
        return of_job[0] if of_job else self.refusals[-1]

    def _watch(self, stage: str, done: float) -> None:
        if self.best or self._fallback:
            deadline()(stage, done, _SEARCH_FRACTION)

    def _drop(self, error: RetimingError) -> None:
        if _is_fatal(error):
            raise error
        if error.code != ErrorCode.TIMED_OUT:
            self.refusals.append(error)
        elif self.best or self._fallback:
            self._is_out_of_time = deadline().has_cut_short = True
        else:
            raise error


def _is_fatal(error: RetimingError) -> bool:
    return error.code in _FATAL and not isinstance(error, NoRoomError)


def _quicker(first: _Outcome | None, second: _Outcome | None) -> _Outcome | None:
    return second if second and not (first and first.duration <= second.duration) else first
