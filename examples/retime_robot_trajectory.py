"""Retime a MoveIt `RobotTrajectory` from Python: for Cartesian paths, and for Humble.

Copy this file into your application. docs/moveit.md shows it in use.
"""

from typing import Any

import rclpy
from moveit_msgs.msg import RobotState, RobotTrajectory
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from suction_grasp_totp.msg import Box
from suction_grasp_totp.srv import RetimeTrajectory

_TOOL_OPTIONS = (
    "max_tool_speed",
    "max_tool_speeds",
    "max_tool_angular_speed",
    "max_tool_angular_speeds",
    "approach_speed",
    "depart_speed",
    "tool_tolerance",
    "tool_tolerances",
)


class Retimer:
    """A blocking client. Its node and executor are its own, so a callback may use it too."""

    def __init__(
        self,
        service: str = "suction_retimer/retime",
        timeout: float = 10.0,
        context: rclpy.Context | None = None,
    ) -> None:
        self._timeout = timeout
        node = rclpy.create_node("retimer_client", context=context)
        self._logger = node.get_logger()
        self._client = node.create_client(RetimeTrajectory, service)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(node)

    def retime(
        self,
        planned: RobotTrajectory,
        start: RobotState,
        box: Box | None,
        object_id: str = "",
        *,
        max_arrival_sway: float = 0.0,
        from_support: bool = False,
        asked: Any = None,
        **options: Any,
    ) -> RobotTrajectory:
        """Return `planned` timed for `box`, or raise RuntimeError.

        Args:
            planned: Its positions are used, and its timing is not.
            start: Gives the positions of the joints that `planned` does not move.
            box: None for an empty gripper.
            object_id: While `box.mass` is 0, the retimer uses the mass it knows for this id.
            max_arrival_sway: On elastic cups, how far the box may swing on arrival [m]; 0 is any.
            from_support: On elastic cups, the box may stand on a support at first.
            asked: The `GetCartesianPath.Request` or `MotionPlanRequest` that gave `planned`. Its
                scaling factors and `max_cartesian_speed` are kept.
            options: Other fields of `RetimeTrajectory`, such as `tool_tolerance=0.001`, or `scene`
                with a `suction_grasp_totp.msg.Scene` that the motion must not touch.
        """
        if planned.multi_dof_joint_trajectory.points:
            raise RuntimeError("Only one-axis joints can be retimed.")
        request = RetimeTrajectory.Request(box=box or Box(), no_box=not box, object_id=object_id)
        for name, value in options.items():
            is_number = isinstance(getattr(request, name), float)
            setattr(request, name, float(value) if is_number else value)
        request.has_clearance |= "clearance" in options  # or else 0 would mean none
        if asked is not None:
            _keep_speed(asked, request)
        request.max_arrival_sway, request.from_support = float(max_arrival_sway), from_support
        path = planned.joint_trajectory
        request.path.joint_names = path.joint_names
        # Positions alone: the velocities of MoveIt's timing would be taken for a moving start.
        request.path.points = [JointTrajectoryPoint(positions=p.positions) for p in path.points]
        for name, position in zip(start.joint_state.name, start.joint_state.position, strict=True):
            if name not in path.joint_names:
                request.fixed_joint_names.append(name)
                request.fixed_joint_positions.append(position)

        if not self._client.wait_for_service(self._timeout):
            raise RuntimeError(f"{self._client.srv_name} is not available.")
        future = self._client.call_async(request)
        self._executor.spin_until_future_complete(future, self._timeout)
        if not future.done():
            self._client.remove_pending_request(future)
            raise RuntimeError(f"{self._client.srv_name} did not answer in {self._timeout:g} s.")
        response = future.result()
        if not response.success:
            raise RuntimeError(response.message)
        for warning in response.warnings:
            self._logger.warning(warning)
        has_limits = asked is not None or options.keys() - {"scene"}
        if not has_limits and _duration(response.trajectory) < _duration(path):
            self._logger.warning("This is quicker than the plan. If that was slowed, pass `asked`.")
        return RobotTrajectory(joint_trajectory=response.trajectory)


def _keep_speed(asked: Any, request: RetimeTrajectory.Request) -> None:
    """Add the limits of MoveIt's request to the retimer's. The lower of two holds; 0 is none."""
    # Humble's messages lack some of these fields.
    link = getattr(asked, "cartesian_speed_limited_link", "") or getattr(
        asked, "cartesian_speed_end_effector_link", ""
    )
    if link and getattr(asked, "max_cartesian_speed", 0.0) > 0:
        if link != request.tool_link and any(getattr(request, name) for name in _TOOL_OPTIONS):
            raise RuntimeError(f"The plan limits the speed of {link!r}, so give that as tool_link.")
        request.tool_link = link
    for ours, theirs in (
        ("velocity_scaling", "max_velocity_scaling_factor"),
        ("acceleration_scaling", "max_acceleration_scaling_factor"),
        ("max_tool_speed", "max_cartesian_speed"),
    ):
        if (limit := getattr(asked, theirs, 0.0)) > 0:
            setattr(request, ours, float(min(getattr(request, ours) or limit, limit)))


def _duration(trajectory: JointTrajectory) -> Duration:
    return Duration.from_msg(trajectory.points[-1].time_from_start)
