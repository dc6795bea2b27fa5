"""The arrangements of cups that are tested."""

from dataclasses import replace
from functools import cache

from suction_grasp_totp import Cup, Gripper
from suction_grasp_totp.example import example_dir

LAYOUTS = ("eight", "mixed")
# Four 70 mm cups and two of 50 mm, with no axis of symmetry, so that every mode of the box couples
# with every other. They fit on the smallest face of the trials' boxes. x, y and radius [m].
_MIXED = (
    (-0.12, -0.065, 0.035),
    (-0.10, 0.07, 0.035),
    (0.12, -0.04, 0.035),
    (0.11, 0.06, 0.035),
    (0.03, -0.08, 0.025),
    (-0.01, 0.03, 0.025),
)


@cache
def make_gripper(layout: str) -> Gripper:
    """Return the example's gripper, as it is ("eight") or with other cups at the same vacuum."""
    gripper = Gripper.from_yaml(example_dir() / "gripper_8.yaml")
    if layout == "eight":
        return gripper
    usual = gripper.cups[0]
    cups = tuple(
        Cup((x, y, 0.0), radius, usual.suction_force * (radius / usual.radius) ** 2)
        for x, y, radius in _MIXED
    )
    return replace(gripper, cups=cups)


def with_suction(gripper: Gripper, share: float) -> Gripper:
    """Return the gripper with each cup's suction force multiplied by `share`."""
    cups = tuple(replace(cup, suction_force=share * cup.suction_force) for cup in gripper.cups)
    return replace(gripper, cups=cups)
