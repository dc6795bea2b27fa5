"""The final check. Every trajectory that is returned or judged passes through `verify`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..constraints.constraint import Constraint
from ..constraints.verdict import Verdict
from ..errors import ErrorCode, InvalidInputError
from ..trajectory.playback import Playback
from ..validation import Array, Mask


def verify(
    constraints: Sequence[Constraint], whole: Playback, new: Playback | None = None
) -> Verification:
    """Ask each constraint for its verdict. None is asked twice about the same playback.

    Args:
        whole: The trajectory from its first point, for the constraints that have memory.
        new: The part of it after the problem's prefix, for the others. The default is all of it.
    """
    new, verdicts = new or whole, []
    with new.sharing_samples():
        for constraint in constraints:
            verdict = (whole if constraint.has_memory else new).cached(constraint.verify)
            if not isinstance(verdict, Verdict):
                raise InvalidInputError(
                    f"verify of the constraint {constraint.kind} must return a Verdict, such as "
                    f"Verdict(utilization), not {verdict!r:.80}.",
                    ErrorCode.INVALID_OPTION,
                    constraint.kind,
                )
            verdict.subject = f"The constraint {constraint.kind}"
            verdicts.append((constraint, verdict))
    return Verification(new, tuple(verdicts))


@dataclass(frozen=True, eq=False)
class Verification:
    """Each constraint with its verdict, and the `playback` whose segments those refer to."""

    playback: Playback
    verdicts: tuple[tuple[Constraint, Verdict], ...]

    def verdict_of(self, constraint: Constraint) -> Verdict | None:
        """Return one constraint's verdict, if it was asked."""
        return next((verdict for own, verdict in self.verdicts if own is constraint), None)

    @property
    def is_accepted(self) -> bool:
        """Whether every constraint holds with the reserve that the planner keeps."""
        return all(verdict.is_accepted for _, verdict in self.verdicts)

    @cached_property
    def violations(self) -> list[tuple[Constraint, str]]:
        """Each sentence that says how the guarantee is broken, with the constraint that said it."""
        return [(own, said) for own, verdict in self.verdicts for said in verdict.violations()]

    def warnings(self) -> Iterator[str]:
        """Yield what the verdicts do not cover."""
        for _, verdict in self.verdicts:
            yield from verdict.warnings()

    @cached_property
    def slowdowns(self) -> Array:
        """The factor (segments,) by which each segment must be slowed to keep its limits."""
        factors = np.ones(len(self.playback.curve.steps))
        for _, verdict in self.verdicts:
            factors = np.maximum(factors, verdict.slowdowns)
        return factors

    @cached_property
    def misplaced(self) -> Mask:
        """Whether each segment leaves the path tolerance or a position limit."""
        flags = np.zeros(len(self.playback.curve.steps), dtype=bool)
        for _, verdict in self.verdicts:
            flags |= verdict.misplaced
        return flags

    @cached_property
    def needs_cuts(self) -> Mask:
        """Whether a constraint has a cutting plane for each segment."""
        flags = np.zeros(len(self.playback.curve.steps), dtype=bool)
        for _, verdict in self.verdicts:
            flags[verdict.cut_segments] = True
        return flags
