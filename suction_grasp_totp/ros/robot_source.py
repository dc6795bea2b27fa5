"""A node's robot: from a file, a parameter or the `robot_description` topic."""

import shlex
from collections.abc import Callable

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from ..errors import ErrorCode, InvalidInputError, RetimingError
from ..formats.locations import resolve
from ..model.robot.limits import JointLimits
from ..model.robot.robot import GRAVITY, Robot
from ..model.robot.urdf.file import read_urdf
from .parameters import declare, declare_texts

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_BARE_URDF = """<robot name="bare"><link name="a"/><link name="b"/>
<joint name="bare" type="continuous"><parent link="a"/><child link="b"/></joint></robot>"""


class RobotSource:
    """Declares `urdf_file`, `xacro_args`, `robot_description` and `gravity`, and follows them.

    `on_robot` sees each robot before it counts, perhaps during construction, and may refuse it
    with a RetimingError. A fault in a parameter is raised here. One in the topic's description is
    logged, and leaves the node without a robot until a good one arrives. `declare_srdf` is given
    the xacro arguments, and returns the text of any SRDF.

    Attributes:
        robot: None while there is none; `require` says why.
        gravity: In the URDF's root frame [m/s²].
    """

    def __init__(
        self,
        node: Node,
        on_robot: Callable[[Robot], object] = lambda robot: None,
        joint_limits: JointLimits = None,
        declare_srdf: Callable[[dict[str, str]], str | None] = lambda xacro_args: None,
    ) -> None:
        urdf_file = declare(
            node, "urdf_file", "", "A URDF or xacro file. Empty uses robot_description."
        )
        xacro_args = _assignments(
            declare_texts(node, "xacro_args", "NAME:=VALUE for each argument of urdf_file.")
        )
        if xacro_args and not urdf_file:
            raise _bad_arguments("is given, but urdf_file is not. Name the xacro file", xacro_args)
        description = declare(
            node, "robot_description", "", "URDF text. Empty waits for the topic of this name."
        )
        self.gravity = declare(node, "gravity", GRAVITY, "m/s^2 in the URDF's root frame.")
        self.robot: Robot | None = None
        self._logger = node.get_logger()
        self._on_robot = on_robot
        self._joint_limits = joint_limits
        self._srdf = declare_srdf(xacro_args)
        self._folder = resolve(urdf_file).absolute().parent if urdf_file else None
        self._description = self._problem = ""
        if urdf_file or description:
            self._load(_read(urdf_file, xacro_args) if urdf_file else description)
            return
        self._parse(_BARE_URDF)  # finds a fault in the other parameters now, not on arrival
        subscription = node.create_subscription(String, "robot_description", self._receive, LATCHED)
        self._problem = (
            f"No robot yet: nothing has arrived on {subscription.topic_name}. Start "
            "robot_state_publisher, or set the parameter urdf_file or robot_description."
        )

    def require(self) -> Robot:
        """Return the robot, or refuse with NOT_READY and the reason."""
        if self.robot is None:
            raise RetimingError(self._problem, ErrorCode.NOT_READY)
        return self.robot

    def _parse(self, description: str) -> Robot:
        robot = Robot.from_urdf_string(
            description, self._joint_limits, gravity=self.gravity, srdf=self._srdf
        )
        robot._shapes.folder = self._folder  # where the URDF's relative mesh paths start
        return robot

    def _load(self, description: str) -> None:
        robot = self._parse(description)
        self._on_robot(robot)
        for warning in (*robot.model_warnings, *robot.limit_warnings):
            self._logger.warning(warning)
        self.robot, self._description = robot, description

    def _receive(self, message: String) -> None:
        if self.robot is not None and message.data == self._description:
            return
        self.robot = None
        self._problem = "The robot description from the topic cannot be used."
        try:
            self._load(message.data)
        except RetimingError as error:
            self._problem += f" {error}"
            self._logger.error(self._problem)


def _read(urdf_file: str, xacro_args: dict[str, str]) -> str:
    try:
        return read_urdf(urdf_file, xacro_args)
    except RetimingError as error:
        cure = "in the parameter xacro_args, as NAME:=VALUE"
        error.args = (str(error).replace("as a xacro argument", cure),)
        raise


def _assignments(texts: tuple[str, ...]) -> dict[str, str]:
    """One text is a command line, as in a launch argument. In a list, each is one assignment."""
    is_command_line = len(texts) == 1 and texts[0].count(":=") > 1
    try:
        words = shlex.split(texts[0]) if is_command_line else texts
    except ValueError as error:
        raise _bad_arguments(f"cannot be split ({error})", texts) from None
    values: dict[str, str] = {}
    for word in words:
        name, mark, value = word.partition(":=")
        if not (name and mark) or name in values:
            raise _bad_arguments(f"takes NAME:=VALUE, each name once, not {word!r}", word)
        values[name] = value
    return values


def _bad_arguments(problem: str, value: object) -> InvalidInputError:
    return InvalidInputError(
        f"The parameter xacro_args {problem}.", ErrorCode.INVALID_OPTION, value
    )
