"""Check the options of `retime`, and warn of those that are probably not what was meant."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..errors import ErrorCode, InvalidInputError
from ..robot.group import JointGroup
from ..timing import interior_point
from ..timing.estimate import MIN_STEP
from ..timing.scaling import Solver
from ..validation import checked_range
from .section_timing import Settings

MAX_TOLERANCE = 10.0  # rad or m
MAX_SAMPLE_PERIOD = 10.0  # s
# Twice what MoveIt's own timing allows itself [rad or m].
_WIDE_TOLERANCE = 0.2
_LONG_PERIOD = 0.5  # s


def checked_settings(
    path_tolerance: float, sample_period: float | None, solver: str, shape_path: bool = False
) -> Settings:
    """Return how the path is to be timed."""
    period = None
    if sample_period is not None:
        seconds = checked_range(sample_period, "sample_period [s]", MIN_STEP, MAX_SAMPLE_PERIOD)
        period = round(seconds * 1e9)
    tolerance = checked_range(path_tolerance, "path_tolerance", 0, MAX_TOLERANCE)
    if not isinstance(shape_path, (bool, np.bool_)):
        raise InvalidInputError(
            "shape_path is True or False.", ErrorCode.INVALID_OPTION, shape_path
        )
    return Settings(tolerance, period, _solver(solver), bool(shape_path))


def settings_warnings(settings: Settings) -> Iterator[str]:
    """Warn of figures that look as if they were in another unit."""
    if settings.tolerance > _WIDE_TOLERANCE:
        yield (
            f"path_tolerance {settings.tolerance:g} lets the joints leave the path by that many "
            "radians or metres, and the tool by about as many metres for each metre of reach. Is "
            "it in degrees or millimetres? 0.01 is usual."
        )
    if settings.period and settings.period > _LONG_PERIOD * 1e9:
        seconds = settings.period / 1e9
        yield (
            f"sample_period is {seconds:g} s. Is it in milliseconds? Give seconds: "
            f"{seconds / 1e3:g}."
        )


def scaled(
    group: JointGroup, velocity_scaling: float | None, acceleration_scaling: float | None
) -> JointGroup:
    """Return the group with a share of its limits, and a word on any default that is not used."""
    factors, unused = {}, []
    for kind, given in (("velocity", velocity_scaling), ("acceleration", acceleration_scaling)):
        factor = 0.0 if given is None else checked_range(given, f"{kind}_scaling", 0, 1)
        factors[kind] = factor or 1.0
        if not factor and 0 < (default := group.robot.default_scalings.get(kind, 1.0)) < 1:
            unused.append(
                f"The limits file's default_{kind}_scaling_factor of {default:g} is for MoveIt's "
                f"clients and has no effect here: the move uses the whole {kind} limits. Give "
                f"{kind}_scaling, as {default:g} or as 1."
            )
    return replace(
        group,
        velocity=group.velocity * factors["velocity"],
        acceleration=group.acceleration * factors["acceleration"],
        warnings=(*group.warnings, *unused),
    )


def _solver(name: str) -> Solver:
    name = str(name)
    if name == "interior_point":
        return interior_point.solve
    if name == "slp":
        from ..timing import slp  # only the reference needs scipy.optimize

        return slp.solve
    raise InvalidInputError(
        f"solver is 'interior_point' or 'slp', not {name!r}.", ErrorCode.INVALID_OPTION, name
    )
