"""Time the smoothest curve, then a curve that is shaped for time, and answer with the quicker.

The first answer is complete before the second is begun, so shaping can never cost a caller theirs.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..checking.budget import budget, within
from ..checking.elastic_load import ElasticLoad
from ..checking.load import Load
from ..checking.trajectory import Trajectory
from ..errors import ErrorCode, InfeasibleError, RetimingError, SolverError
from ..pacing import Deadline, watched_by
from ..timing import interior_point
from ..validation import Array
from .crawls import crawl_warnings
from .section_timing import Settings, TimedSection
from .shaped import shaped_if_quicker
from .steadying import steady
from .strategy import time_path

#: `assemble`, with all but the sections, the `verdict` and the `remarks` given.
Assemble = Callable[..., Trajectory]

# Shaping may be foreseen to take this share of a job's budget of work. It is given up at this share
# of a time limit, so that the answer still reaches a client who waits for just that long.
_SHARE_OF_WORK, _SHARE_OF_TIME = 0.5, 0.8
_SLP_IS_RIGID = "solver 'slp' timed the joints only: it cannot solve for a rocking box."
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


class _Answer(NamedTuple):
    trajectory: Trajectory
    sections: Sequence[TimedSection]
    rocking_share: float | None


def quickest_answer(
    waypoints: Array, load: Load, settings: Settings, deadline: Deadline, assemble: Assemble
) -> Trajectory:
    """Return the checked trajectory along `waypoints` (n, d)."""

    def finished(sections: Sequence[TimedSection]) -> _Answer:
        remarks, verdict = tuple(crawl_warnings(waypoints, load, settings, sections)), None
        if isinstance(load, ElasticLoad) and sections:
            sections, verdict, notes = steady(sections, load, settings)
            remarks += notes + (_SLP_IS_RIGID,) * (settings.solver is not interior_point.solve)
        trajectory = assemble(sections, verdict=verdict, remarks=remarks)
        return _Answer(trajectory, sections, verdict.grasp_share if verdict else None)

    smoothest, sections, rocking_share = finished(time_path(waypoints, load, settings))
    spare = budget()._replace(work=_SHARE_OF_WORK * budget().work)
    try:
        with within(spare), watched_by(deadline.sooner(_SHARE_OF_TIME)):
            reshaped = shaped_if_quicker(waypoints, sections, load, settings, rocking_share)
            shaped = finished(reshaped).trajectory if reshaped else smoothest
    except RetimingError as error:
        if error.code in _UNSHAPED_WARNINGS:
            warnings = (*smoothest.warnings, _UNSHAPED_WARNINGS[error.code])
            return replace(smoothest, warnings=warnings)
        if isinstance(error, (InfeasibleError, SolverError)):  # true of the shaped curve alone
            return smoothest
        raise
    return shaped if shaped.duration < smoothest.duration else smoothest
