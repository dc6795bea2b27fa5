"""Add a constraint of your own: limit the acceleration of the tool.

Run `python3 examples/tool_acceleration.py` to time one move of the example cell with and without
the limit. It needs no ROS.
"""

from suction_grasp_totp import Robot, SecondOrderConstraint, check_trajectory, retime
from suction_grasp_totp.example import example_dir, load_jobs


class ToolAcceleration(SecondOrderConstraint):
    """Keeps the acceleration of a link's origin at or below `limit` [m/s²], without gravity."""

    kind = "tool_acceleration"

    def __init__(self, robot: Robot, link: str, limit: float) -> None:
        self.robot, self.link, self.limit = robot, link, limit
        self.names = (link,)

    def values(self, positions, velocities, accelerations):
        """Return the acceleration as a fraction of the limit, shape (n, 3).

        The planner takes the vector's length itself, and keeps that at or below 1.
        """
        rates = self.robot.link_acceleration(self.link, positions, velocities, accelerations)
        return rates[:, :3] / self.limit


def main() -> None:
    """Print the duration and the tool's peak acceleration, without the limit and with it."""
    folder, job = example_dir(), load_jobs()[0]
    robot = Robot.from_urdf(folder / "robot.urdf", folder / "joint_limits.yaml")
    constraint = ToolAcceleration(robot, "suction_frame", limit=5.0)
    for title, constraints in (("without the limit", []), ("with the limit", [constraint])):
        trajectory = retime(robot, job.joint_names, job.corners, constraints=constraints)
        report = check_trajectory(robot, trajectory, constraints=[constraint])
        peak = constraint.limit * report.peak_usage[constraint.kind]
        print(f"{title}: {trajectory.duration:.3f} s, and the tool reaches {peak:.2f} m/s^2")


if __name__ == "__main__":
    main()
