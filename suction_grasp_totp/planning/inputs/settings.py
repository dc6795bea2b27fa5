"""Parse the options of a job, and warn of those that are probably not what was meant."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ...budget import MAX_DURATION, budget, within
from ...errors import ErrorCode, InvalidInputError
from ...model.robot.group import JointGroup
from ...model.robot.robot import Robot
from ...options import Options
from ...path.knots import MIN_STEP
from ...progress import Deadline, until
from ...solvers.time_scaling import interior_point
from ...solvers.time_scaling.solver import InnerSolver
from ...trajectory.controller import parse_controller
from ...trajectory.spacing import Spacing
from ...validation import parse_range

MAX_SAMPLE_PERIOD = 10.0  # s
_LONG_PERIOD, _LONG_WAIT = 0.5, 100.0  # s
_SCALED = ("velocity", "acceleration")


@contextmanager
def within_time_limit(options: Options) -> Iterator[None]:
    """Run the block under the option `time_limit`. A long one also raises the budget of work."""
    deadline, limits = Deadline(options.time_limit), budget()
    with until(deadline), within(limits._replace(work=max(limits.work, options.time_limit or 0.0))):
        yield


def parse_spacing(options: Options) -> Spacing:
    """Return where the points are to stand."""
    controller = parse_controller(options)
    if options.sample_period is None:
        return Spacing(None, controller)
    seconds = parse_range(options.sample_period, "sample_period [s]", MIN_STEP, MAX_SAMPLE_PERIOD)
    if (period := round(seconds * 1e9)) % controller.resolution:
        raise InvalidInputError(
            f"sample_period {seconds:g} s is no multiple of the controller's time_resolution of "
            f"{controller.resolution / 1e9:g} s. Make it one, or leave it out.",
            ErrorCode.INVALID_OPTION,
            seconds,
        )
    return Spacing(period, controller)


def parse_min_duration(options: Options) -> float:
    """Return the least duration [s], which may be 0."""
    given = 0.0 if options.min_duration is None else options.min_duration
    return parse_range(given, "min_duration [s]", 0, MAX_DURATION)


def time_warnings(period: int | None, min_duration: float, pause: float = 0.0) -> Iterator[str]:
    """Warn of a period [ns] and of waits [s] that look as if they were in milliseconds."""
    for name, seconds, longest in (
        ("sample_period", (period or 0) / 1e9, _LONG_PERIOD),
        ("min_duration", min_duration, _LONG_WAIT),
        ("A pause", pause, _LONG_WAIT),
    ):
        if seconds > longest:
            cure = f"Give seconds: {seconds / 1e3:g}."
            yield f"{name} is {seconds:g} s. Is it in milliseconds? {cure}"


def scaled(group: JointGroup, options: Options) -> JointGroup:
    """Return the group with the fraction of its velocity and acceleration limits that is given."""
    velocity, acceleration = (_scaling(options, kind) or 1.0 for kind in _SCALED)
    return replace(
        group, velocity=group.velocity * velocity, acceleration=group.acceleration * acceleration
    )


def scaling_warnings(robot: Robot, options: Options) -> Iterator[str]:
    """Warn of each default scaling in the limits file that the job does not use."""
    for kind in _SCALED:
        if not _scaling(options, kind) and 0 < (default := robot.default_scalings.get(kind, 1)) < 1:
            yield (
                f"The limits file's default_{kind}_scaling_factor of {default:g} is for MoveIt's "
                f"clients and has no effect here: the move uses the whole {kind} limits. Give "
                f"{kind}_scaling, as {default:g} or as 1."
            )


def _scaling(options: Options, kind: str) -> float:
    given = getattr(options, f"{kind}_scaling")
    return 0.0 if given is None else parse_range(given, f"{kind}_scaling", 0, 1)


def parse_solver(name: str) -> InnerSolver:
    """Return the inner solver of that name."""
    name = str(name)
    if name == "interior_point":
        return interior_point.solve
    if name == "slp":
        from ...solvers.time_scaling import slp  # only the reference needs scipy.optimize

        return slp.solve
    raise InvalidInputError(
        f"solver is 'interior_point' or 'slp', not {name!r}.", ErrorCode.INVALID_OPTION, name
    )
