"""Time several sections that follow one another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import RetimingError
from ...path.sections import Section
from ...progress import as_part
from ...trajectory.spacing import LEAST_SEGMENTS
from ..cost import require_solvable, require_stops
from ..problem import Problem
from .discretization import discretize
from .initial_guess import guess_section
from .problem import SectionProblem, TimedSection
from .refusals import moving_end_unmet
from .solving import time_section

# The guess of a duration can be this much too long.
_GUESS_ERROR = 1.15


@dataclass(frozen=True, eq=False)
class TimedSequence:
    """Timed `sections`, up to the first whose moving end could not be met. It is an `Outcome`."""

    sections: Sequence[TimedSection]

    @property
    def duration(self) -> float:
        """The time that the sections take, without their pauses [s]."""
        return sum(timed.motion.duration for timed in self.sections)

    @property
    def is_valid(self) -> bool:
        """Whether every section passed its verification."""
        return not self.sections or self.sections[-1].verification.is_accepted

    @property
    def excess(self) -> float:
        """The factor by which the last section would have to be slowed."""
        return self.sections[-1].excess

    def refusal(self) -> RetimingError:
        """Return the error that says what the moving end would need."""
        last = self.sections[-1]
        return moving_end_unmet(last.verification, *last.task.problem.moving_end_wording)


def time_sections(problem: Problem, sections: Sequence[Section], segments: int) -> TimedSequence:
    """Time each section, with at most so many `segments` between the points of all."""
    if len(sections) > 1:
        require_stops(problem, len(sections))
    if segments < LEAST_SEGMENTS * len(sections):
        raise problem.spacing.too_many()
    tasks = [SectionProblem(x, problem, 1 + segments // len(sections)) for x in sections]
    guesses = [guess_section(task) for task in tasks]
    duration = sum(guess.duration for guess in guesses) / _GUESS_ERROR
    require_solvable(problem, [len(guess.knots) for guess in guesses], duration)
    timed: list[TimedSection] = []
    for index, (task, guess) in enumerate(zip(tasks, guesses, strict=True)):
        with as_part("timing", index, len(tasks)):
            timed.append(time_section(task, guess))
        if not timed[-1].verification.is_accepted:
            break
    return TimedSequence(timed)


def require_valid(timed: TimedSection) -> TimedSection:
    """Return a section that passed its verification, or raise the refusal of its moving end."""
    if not (alone := TimedSequence([timed])).is_valid:
        raise alone.refusal()
    return timed


def lengthened(
    problem: Problem, sections: Sequence[TimedSection], least: float
) -> Sequence[TimedSection]:
    """Return sections that make the whole trajectory last `least` [s], or the same if it does.

    A section with a moving end has little room, so those from rest to rest wait if there are any.
    """
    if not (least and sections):
        return sections
    whole, _ = problem.join([x.section for x in sections], [x.motion for x in sections])
    if (missing := least - whole.duration) < 1e-9:
        return sections
    is_free = [not timed.section.leg.has_moving_end for timed in sections]
    waits = is_free if any(is_free) else [True] * len(sections)
    waiting = sum(
        timed.motion.duration for timed, wait in zip(sections, waits, strict=True) if wait
    )
    # Each section gets a nanosecond more, which rounding may take away.
    stretch = 1 + (missing + 1e-9 * len(sections)) / waiting
    return [
        require_valid(discretize(x.task, x.solver.copy(), least=stretch * x.motion.duration))
        if wait
        else x
        for x, wait in zip(sections, waits, strict=True)
    ]
