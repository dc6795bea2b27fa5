"""Time the smoothest curve, then a curve that is shaped for time, and answer with the quicker.

The first answer is complete before the second is begun, so shaping can never cost a caller theirs.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

from ..constraints.budget import budget, within
from ..errors import ErrorCode, InfeasibleError, InvalidInputError, RetimingError, SolverError
from ..path.route import Leg
from ..progress import Deadline, watched_by
from .assembly import Timing, settled
from .crawls import crawl_warnings
from .job import Job
from .section.task import TimedSection
from .shaped import shaped_if_quicker
from .spacing import TooManyPointsError
from .strategy import time_legs

# Shaping may be foreseen to take this share of a job's budget of work. It is given up at this share
# of a time limit, so that the answer still reaches a client who waits for just that long.
_SHARE_OF_WORK, _SHARE_OF_TIME = 0.5, 0.8
_NOT_SHAPED = (
    "The curve was not shaped for time, since {}. The move holds, but may be about a tenth slower "
    "than it needs to be. {}, or turn shape_path off."
)
_UNSHAPED_WARNINGS = {
    ErrorCode.TOO_LARGE: _NOT_SHAPED.format(
        "that would take too long", "Split the path, give a time_limit of some minutes"
    ),
    ErrorCode.TIMED_OUT: _NOT_SHAPED.format("the time_limit was running out", "Raise it"),
}


def quickest_timing(legs: Sequence[Leg], job: Job, deadline: Deadline) -> Timing:
    """Return the checked timing of a route's legs."""

    def finished(timed: Sequence[Sequence[TimedSection]]) -> Timing:
        sections = list(chain.from_iterable(timed))
        remarks = tuple(crawl_warnings(legs, job, sections))
        return settled(sections, job).noting(*remarks)

    first = time_legs(legs, job)
    smoothest = finished(first)
    if not job.shape or smoothest.is_held_back:
        return smoothest
    # Shaping starts from the timing that the grasp allows, so sort its sections back into legs.
    remaining = iter(smoothest.sections)
    first = [[next(remaining) for _ in sections] for sections in first]
    share = smoothest.verdict.grasp_share if smoothest.verdict else None
    spare = budget()._replace(work=_SHARE_OF_WORK * budget().work)
    try:
        with within(spare), watched_by(deadline.sooner(_SHARE_OF_TIME)):
            second = [shaped_if_quicker(x, old, share) for x, old in zip(legs, first, strict=True)]
            is_new = any(old[0] is not new[0] for old, new in zip(first, second, strict=True))
            shaped = finished(second) if is_new else smoothest
    except RetimingError as error:
        if error.code in _UNSHAPED_WARNINGS and not isinstance(error, TooManyPointsError):
            return smoothest.noting(_UNSHAPED_WARNINGS[error.code])
        if isinstance(error, (InvalidInputError, InfeasibleError, SolverError)):
            return smoothest  # the refusal is true of the shaped curve alone
        raise
    return shaped if shaped.motion.duration < smoothest.motion.duration else smoothest
