"""A node's robot: from a file, a parameter or the `robot_description` topic."""

from collections.abc import Callable

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from ..errors import ErrorCode, RetimingError
from ..robot.robot import GRAVITY, JointLimits, Robot
from ..robot.urdf_file import read_urdf
from .parameters import declare

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_BARE_URDF = """<robot name="bare"><link name="a"/><link name="b"/>
<joint name="bare" type="continuous"><parent link="a"/><child link="b"/></joint></robot>"""


class RobotSource:
    """Declares `urdf_file`, `robot_description` and `gravity`, and follows what they name.

    `on_robot` sees each robot before it counts, perhaps during construction, and may refuse it
    with a RetimingError. A fault in a parameter is raised here. One in the topic's description is
    logged, and leaves the node without a robot until a good one arrives.

    Attributes:
        robot: None while there is none; `require` says why.
        gravity: In the URDF's root frame [m/s²].
    """

    def __init__(
        self,
        node: Node,
        on_robot: Callable[[Robot], object] = lambda robot: None,
        joint_limits: JointLimits = None,
    ) -> None:
        urdf_file = declare(
            node, "urdf_file", "", "A URDF or xacro file. Empty uses robot_description."
        )
        description = declare(
            node, "robot_description", "", "URDF text. Empty waits for the topic of this name."
        )
        self.gravity = declare(node, "gravity", GRAVITY, "m/s^2 in the URDF's root frame.")
        self.robot: Robot | None = None
        self._logger = node.get_logger()
        self._on_robot = on_robot
        self._joint_limits = joint_limits
        self._description = self._problem = ""
        if urdf_file or description:
            self._load(read_urdf(urdf_file) if urdf_file else description)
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
        return Robot.from_urdf_string(description, self._joint_limits, gravity=self.gravity)

    def _load(self, description: str) -> None:
        robot = self._parse(description)
        self._on_robot(robot)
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
