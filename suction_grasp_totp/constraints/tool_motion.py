"""Choose a job's tool, and follow it along a played motion."""

from __future__ import annotations

import numpy as np

from ..errors import ErrorCode, InvalidInputError
from ..model.grasp.gripper import Gripper
from ..model.robot.group import JointGroup
from ..model.robot.kinematics import ANGULAR, LINEAR
from ..model.robot.tool import Tool, last_link
from ..trajectory.trajectory import ToolMotion
from ..validation import Array, suggestion
from .blocks import Played, Samples
from .limits.tool_caps import SegmentChanges, ToolCaps, Travel
from .limits.tool_speed import ToolSpeed
from .load import Load

_OPTION = ErrorCode.INVALID_OPTION


def chosen_tool(
    load: Load, gripper: Gripper | None, tool_link: object, is_limited: bool
) -> Tool | None:
    """Return the named link, or else the gripper frame. It carries the corners of the box.

    A tool that `is_limited` is never guessed. One that is only reported may be the last link.
    """
    group, robot = load.group, load.group.robot
    link = _named_link(group, gripper, tool_link)
    if is_limited or tool_link:
        _require_limitable(group, link)
    elif not (link in robot.links and group.known.issuperset(robot.joints_to(str(link)))):
        link = last_link(group)
    if link is None:
        return None
    if not load.grasp:
        return Tool(group, link)
    frame = load.grasp.gripper.frame
    if robot.mount(frame)[0] != robot.mount(link)[0]:
        raise InvalidInputError(
            f"A moving joint lies between tool_link {link} and the gripper's frame {frame}. Name a "
            "link that is fixed to the gripper, or leave tool_link out.",
            _OPTION,
            link,
        )
    pose = robot.fixed_transform(frame, link)
    return Tool(group, link, load.grasp.box.corners() @ pose[:3, :3].T + pose[:3, 3])


def _named_link(group: JointGroup, gripper: Gripper | None, tool_link: object) -> str | None:
    links = group.robot.links
    if tool_link is None:
        return gripper.frame if gripper else None
    if not (isinstance(tool_link, str) and tool_link in links):
        hint = suggestion(tool_link, links)
        raise InvalidInputError(
            f"tool_link: the URDF has no {tool_link!r}.{hint}", _OPTION, tool_link
        )
    return str(tool_link)


def _require_limitable(group: JointGroup, link: str | None) -> None:
    """Refuse a tool that is not named, whose place is not known, or that the path leaves still."""
    if link is None:
        last = last_link(group)
        example = f", such as {last!r}" if last else ""
        raise InvalidInputError(
            f"A limit on the tool needs a gripper, or else tool_link: the tool's link{example}.",
            _OPTION,
        )
    carriers = group.robot.joints_to(link)
    group.robot.require_positions(carriers, group.known, f"is between the base and the tool {link}")
    if group.names and not set(group.names) & set(carriers):
        raise InvalidInputError(
            f"None of the joints that move ({', '.join(group.names)}) moves the tool {link}. "
            "Name the link that they carry as tool_link.",
            _OPTION,
            link,
        )


class ToolTrack:
    """A tool along a played motion.

    Attributes:
        motion: Its peak speeds.
        travel: By time.
    """

    def __init__(self, tool: Tool, played: Played) -> None:
        times, speeds, spin = [], [], 0.0
        for blocks in played.batches():
            samples = Samples.of_blocks(played, blocks)
            twists = samples.twists(tool)
            times.append(samples.times)
            speeds.append(np.linalg.norm(twists[:, LINEAR], axis=1))
            spin = max(spin, float(np.linalg.norm(twists[:, ANGULAR], axis=1).max()))
        self._tool, linear = tool, np.concatenate(speeds)
        self.motion = ToolMotion(tool.link, float(linear.max()), spin)
        self.travel = Travel.of(np.concatenate(times), linear)

    def limits(self, caps: ToolCaps, waypoint_times: Array | None) -> list[ToolSpeed]:
        """Return the caps as limits by time."""
        turns = None
        if waypoint_times is not None and len(waypoint_times) > 1:
            # A segment between repeats of a waypoint takes no time, so its cap has no place.
            lasting = np.flatnonzero(np.diff(waypoint_times) > 0)
            inner = waypoint_times[lasting[1:]]
            turns = SegmentChanges(lasting if len(lasting) else np.zeros(1, np.intp), inner, inner)
        return caps.placed(self._tool, self.travel, turns)
