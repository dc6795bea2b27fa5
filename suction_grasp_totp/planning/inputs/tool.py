"""Choose the link that is a job's tool."""

from __future__ import annotations

from ...errors import ErrorCode, InvalidInputError
from ...model.grasp.gripper import Gripper
from ...model.payload import Grasp
from ...model.robot.group import JointGroup
from ...model.robot.tool import Tool, last_link
from ...validation import suggestion

_OPTION = ErrorCode.INVALID_OPTION


def chosen_tool(
    group: JointGroup,
    grasp: Grasp | None,
    gripper: Gripper | None,
    tool_link: object,
    is_limited: bool,
) -> Tool | None:
    """Return the named link, or else the gripper frame. It carries the corners of the box.

    A tool that `is_limited` is never guessed. One that is only reported may be the last link.
    """
    robot = group.robot
    link = _named_link(group, gripper, tool_link)
    if is_limited or tool_link:
        _require_limitable(group, link)
    elif not (link in robot.links and group.known.issuperset(robot.joints_to(str(link)))):
        link = last_link(group)
    if link is None:
        return None
    if not grasp:
        return Tool(group, link)
    frame = grasp.gripper.frame
    if robot.mount(frame)[0] != robot.mount(link)[0]:
        raise InvalidInputError(
            f"A moving joint lies between tool_link {link} and the gripper's frame {frame}. Name a "
            "link that is fixed to the gripper, or leave tool_link out.",
            _OPTION,
            link,
        )
    pose = robot.fixed_transform(frame, link)
    return Tool(group, link, grasp.box.corners() @ pose[:3, :3].T + pose[:3, 3])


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
    """Raise an error unless the tool is named, its place is known and the path moves it."""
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
