"""Judge the limits of the joints that a job moves: are they what a robot could have?"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...errors import ErrorCode, InvalidInputError
from ...validation import Array
from .joint import Joint
from .warnings import Doubt, worded

# The quickest axes of SCARA and delta robots stay below these: for a joint that turns [rad/s and
# rad/s²], and for one that slides [m/s and m/s²].
_FASTEST = {"velocity": (45.0, 15.0), "acceleration": (250.0, 150.0)}
# A file that raises the URDF's speed limit this many times, to a speed that few joints have, is in
# another unit: degrees make it 57 times.
_OTHER_UNIT, _RARE_SPEED = 5.0, (20.0, 10.0)
# Whole numbers in this range are degrees. Below it they may be radians, and above placeholders.
_DEGREES = (13, 720)
# Friction and damping that take less of a torque limit than this are not worth a word.
_SMALL_LOSS = 0.02
_STANDING = 1e-3  # rad/s or m/s

_TOO_FAST = (
    "Hardly a robot has the limit {}. Is it a placeholder, or in degrees or millimetres? Give the "
    "true one in radians or metres."
)
_WIDE = "The position limits of {} are many turns. Are they in degrees? Give radians."
_LOSSES = (
    "The URDF's <dynamics> friction and damping are not counted in the torque, and can take this "
    "share of a limit: {}. Leave that room with torque_scaling."
)
_SOFT_STOP = (
    "The safety controller's k_position would slow {} near a position limit, which this timing "
    "does not allow for. Keep the path farther from the limit."
)


def require_possible_speed(joint: Joint) -> None:
    """Refuse a velocity limit that is the URDF's in another unit."""
    slides = joint.kind == "prismatic"
    if max(_OTHER_UNIT * joint.urdf_velocity, _RARE_SPEED[slides]) <= joint.velocity < math.inf:
        wrong, right = ("millimetres", "m/s") if slides else ("degrees", "rad/s, or write !degrees")
        raise InvalidInputError(
            f"The limits file gives {joint.name} a max_velocity of {joint.velocity:g}, where the "
            f"URDF has {joint.urdf_velocity:.4g}. Is it in {wrong}? Give {right}. If the file is "
            "right, correct the URDF.",
            ErrorCode.INVALID_ROBOT,
            joint.velocity,
        )


def limit_doubts(joint: Joint) -> Iterator[Doubt]:
    """Yield what its files left in doubt, and each limit that is unlikely by itself."""
    yield from joint.doubts
    slides = joint.kind == "prismatic"
    for kind, most in _FASTEST.items():
        if most[slides] < (limit := getattr(joint, kind)) < math.inf:
            yield Doubt(_TOO_FAST, f"max_{kind} {limit:g} of {joint.name}")
    reach = max(abs(joint.lower), abs(joint.upper))
    if not slides and _DEGREES[0] <= reach <= _DEGREES[1] and reach == round(reach):
        yield Doubt(_WIDE, f"{joint.name} ({joint.lower:g} to {joint.upper:g})")


def loss_doubts(joint: Joint, torque_scaling: float) -> Iterator[Doubt]:
    """Yield a doubt if friction and damping could take more torque than the scaling leaves."""
    damped = joint.damping * joint.velocity if math.isfinite(joint.velocity) else 0.0
    share = (joint.friction + damped) / joint.torque
    if share > max(_SMALL_LOSS, 1.01 - torque_scaling):
        yield Doubt(_LOSSES, f"{joint.name} {share:.0%}")


def soft_stop_warnings(
    joints: Mapping[str, Joint], names: Sequence[str], positions: Array, velocities: Array
) -> tuple[str, ...]:
    """Warn of points (n, names) that near a position limit faster than a safety controller lets."""
    doubts = []
    for name, position, velocity in zip(names, positions.T, velocities.T, strict=True):
        joint = joints[name]
        if math.isfinite(joint.soft_gain):
            room = np.where(velocity > 0, joint.upper - position, position - joint.lower)
            if (np.abs(velocity) > joint.soft_gain * room + _STANDING).any():
                doubts.append(Doubt(_SOFT_STOP, joint.name))
    return worded(doubts)
