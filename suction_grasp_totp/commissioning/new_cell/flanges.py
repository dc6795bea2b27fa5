"""Which links of a URDF may be the flange that a gripper is bolted to."""

import re
from typing import NamedTuple

from ...model.robot.frame_direction import direction_warnings
from ...model.robot.robot import Robot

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


class _Rank(NamedTuple):
    """What speaks against a link, the weightiest first. The least rank is the likeliest flange."""

    faces_wrongly: bool
    place_in_names: int
    minus_joints: int
    is_sensor: bool
    is_inside_wrist: bool


def likely_flanges(robot: Robot) -> list[Flange]:
    """Return the links that are fixed to the last joint of an arm, the likeliest first."""
    return [
        Flange(link, -rank.minus_joints, not rank.faces_wrongly) for link, rank in _ranked(robot)
    ]


def clear_favourite(robot: Robot) -> str | None:
    """Return the likeliest flange, or None if another arm has as likely a one."""
    ranked = _ranked(robot)
    if not ranked:
        return None
    favourite, best = ranked[0]
    arms = {robot.chain_to(link) for link, rank in ranked if rank == best}
    return favourite if len(arms) == 1 else None


def _ranked(robot: Robot) -> list[tuple[str, _Rank]]:
    """Return the links at the ends of arms, by rank. A chain is the joints that move a link."""
    chains = {link: robot.chain_to(link) for link in robot.links}
    # Links come parents first, so the first of each chain is the one that its last joint moves.
    own_links = {chain: link for link, chain in reversed(chains.items()) if chain}
    appendages = {
        chain[-1] for chain, link in own_links.items() if _APPENDAGE.search(f"{link} {chain[-1]}")
    }
    arms = [chain for chain in own_links if appendages.isdisjoint(chain)] or list(own_links)
    inner = {joint for chain in arms for joint in chain[:-1]}

    def rank(link: str) -> _Rank:
        named = (place for place, name in enumerate(_NAMES) if re.search(name, link, re.I))
        return _Rank(
            faces_wrongly=any(direction_warnings(robot, link)),
            place_in_names=next(named, len(_NAMES)),
            minus_joints=-len(robot.joints_to(link)),
            is_sensor=bool(_SENSOR.search(link)),
            is_inside_wrist=link == own_links[chains[link]],
        )

    tips = [link for link, chain in chains.items() if chain in arms and chain[-1] not in inner]
    return sorted(((link, rank(link)) for link in tips), key=lambda pair: pair[1])
