"""One prismatic joint, whose quickest moves have closed forms."""

from suction_grasp_totp import Robot, retime

SPEED, PUSH, JERK = 2.0, 8.0, 80.0
URDF = f"""<robot name="slide"><link name="base"/><link name="tool"/>
<joint name="x" type="prismatic"><parent link="base"/><child link="tool"/><axis xyz="1 0 0"/>
<limit lower="-10" upper="10" velocity="{SPEED}" effort="0"/></joint></robot>"""
SLIDE = Robot.from_urdf_string(URDF, default_max_acceleration=PUSH, default_max_jerk=JERK)


def slide(*places, **options):
    return retime(SLIDE, ["x"], [[place] for place in places], **options)


def change_time(change):
    """How long a change of speed takes, from and to no acceleration."""
    if change >= PUSH**2 / JERK:
        return change / PUSH + PUSH / JERK
    return 2 * (change / JERK) ** 0.5


def cruise_time(length, top, first=0.0, last=0.0):
    """The least time for a move that is long enough to reach its `top` speed."""
    return length / top + sum(change_time(top - v) * (top - v) / (2 * top) for v in (first, last))
