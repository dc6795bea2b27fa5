"""Choose a job's tool, and follow it along a played motion."""

from __future__ import annotations

import numpy as np

from ..errors import ErrorCode, InvalidInputError
from ..grasp.gripper import Gripper
from ..robot.tool import ANGULAR, LINEAR, Tool, last_link
from ..validation import Array, suggestion
from .blocks import Played, Samples
from .limits.tool_caps import ToolCaps, Travel, Turns
from .limits.tool_speed import ToolSpeed
from .load import Load
from .trajectory import ToolMotion


def chosen_tool(
    load: Load, gripper: Gripper | None, tool_link: object, is_limited: bool
) -> Tool | None:
    """Return the named link, or else the gripper frame. It carries the corners of the box.

    A tool that `is_limited` is never guessed. One that is only reported may be the last link.
    """
    group, robot, code = load.group, load.group.robot, ErrorCode.INVALID_OPTION
    if tool_link is not None and not (isinstance(tool_link, str) and tool_link in robot.links):
        hint = suggestion(tool_link, robot.links)
        raise InvalidInputError(f"tool_link: the URDF has no {tool_link!r}.{hint}", code, tool_link)
    link = str(tool_link) if tool_link else gripper.frame if gripper else None
    if not (is_limited or tool_link):
        if not (link in robot.links and group.known.issuperset(robot.joints_to(str(link)))):
            link = last_link(group)
    elif link is None:
        example = f", such as {name!r}" if (name := last_link(group)) else ""
        raise InvalidInputError(
            f"A limit on the tool needs a gripper, or else tool_link: the tool's link{example}.",
            code,
        )
    else:
        purpose = f"is between the base and the tool {link}"
        robot.require_positions(robot.joints_to(link), group.known, purpose)
        if group.names and not set(group.names) & set(robot.joints_to(link)):
            raise InvalidInputError(
                f"None of the joints that move ({', '.join(group.names)}) moves the tool {link}. "
                "Name the link that they carry as tool_link.",
                code,
                link,
            )
    if link is None:
        return None
    if not load.grasp:
        return Tool(group, link)
    frame = load.grasp.gripper.frame
    if robot.mount(frame)[0] != robot.mount(link)[0]:
        raise InvalidInputError(
            f"A moving joint lies between tool_link {link} and the gripper's frame {frame}. Name a "
            "link that is fixed to the gripper, or leave tool_link out.",
            code,
            link,
        )
    pose = robot.fixed_transform(frame, link)
    return Tool(group, link, load.grasp.box.corners() @ pose[:3, :3].T + pose[:3, 3])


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
            lasting = np.flatnonzero(np.diff(waypoint_times) > 0)
            inner = waypoint_times[lasting[1:]]
            turns = Turns(lasting if len(lasting) else np.zeros(1, np.intp), inner, inner)
        return caps.placed(self._tool, self.travel, turns)
