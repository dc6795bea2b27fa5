"""Start the grasp monitor."""

from launch import LaunchDescription

from suction_grasp_totp.ros.launching import node_actions


def generate_launch_description():
    return LaunchDescription(
        node_actions(
            "grasp_monitor_node",
            name="grasp_monitor",
            params="monitor_params",
            files=["urdf_file", "gripper_file", "xacro_args"],
            topics=["wrench", "joint_states", "robot_description"],
        )
    )
