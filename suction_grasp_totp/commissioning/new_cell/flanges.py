"""Which links of a URDF may be the flange that a gripper is bolted to."""

import re
from typing import NamedTuple

from ...robot.frame_direction import direction_warnings
from ...robot.robot import Robot

# Joints that move on an arm, or beside it, and are no part of it.
_APPENDAGE = re.compile(r"finger|knuckle|thumb|jaw|claw|wheel|caster|head", re.I)
# The likeliest first. ROS-Industrial names the flange whose +z points out tool0.
_NAMES = (r"tool0$", r"flange|tool|tcp|suction|(^|_)(ee|eef)(_|$)|end_?effector")
_SENSOR = re.compile(r"camera|optical|imu|sensor|(^|_)ft(_|$)", re.I)


class Flange(NamedTuple):
    """A link at the end of an arm.

    Attributes:
        joints: How many joints move it.
        faces_out: False if its +z is seen not to point away from the arm.
    """

    link: str
    joints: int
    faces_out: bool


def likely_flanges(robot: Robot) -> list[Flange]:
    """Return the links that are fixed to the last joint of an arm, the likeliest first."""
    return [Flange(link, -rank[2], not rank[0]) for link, rank in _ranked(robot)]


def clear_favourite(robot: Robot) -> str | None:
    """Return the likeliest flange, or None if another arm has as likely a one."""
    ranked = _ranked(robot)
    best = {robot.chain_to(link) for link, rank in ranked if rank == ranked[0][1]}
    return ranked[0][0] if len(best) == 1 else None


def _ranked(robot: Robot) -> list[tuple[str, tuple[int, ...]]]:
    chains = {link: robot.chain_to(link) for link in robot.links}
    # Links come parents first, so the first of each chain is the one that its last joint moves.
    own_links = {chain: link for link, chain in reversed(chains.items()) if chain}
    aside = {c[-1] for c, link in own_links.items() if _APPENDAGE.search(f"{link} {c[-1]}")}
    arms = [chain for chain in own_links if not aside.intersection(chain)] or list(own_links)
    inner = {joint for chain in arms for joint in chain[:-1]}

    def rank(link: str) -> tuple[int, ...]:
        named = (place for place, name in enumerate(_NAMES) if re.search(name, link, re.I))
        return (
            any(direction_warnings(robot, link)),
            next(named, len(_NAMES)),
            -len(robot.joints_to(link)),
            bool(_SENSOR.search(link)),
            link == own_links[chains[link]],  # whose origin is inside the wrist
        )

    tips = [link for link, chain in chains.items() if chain in arms and chain[-1] not in inner]
    return sorted(((link, rank(link)) for link in tips), key=lambda pair: pair[1])
