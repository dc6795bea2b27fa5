"""Start the retimer."""

from launch import LaunchDescription

from suction_grasp_totp.ros.launching import node_actions


def generate_launch_description():
    return LaunchDescription(
        node_actions(
            "retimer_node",
            name="suction_retimer",
            params="retimer_params",
            files=[
                "urdf_file",
                "joint_limits_file",
                "gripper_file",
                "xacro_args",
                "scene_file",
                "srdf_file",
            ],
            topics=["robot_description"],
        )
    )
