"""Start the example cell with a simulated arm and force/torque sensor."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    SetEnvironmentVariable,
    UnsetEnvironmentVariable,
)
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from suction_grasp_totp.example import example_dir
from suction_grasp_totp.ros.confinement import this_host_only


def generate_launch_description():
    config, namespace = example_dir(), LaunchConfiguration("namespace")
    gripper = LaunchConfiguration("gripper")
    files = {
        "urdf_file": "robot.urdf",
        "joint_limits_file": "joint_limits.yaml",
        "monitor_params_file": "demo_params.yaml",
    }
    cell = IncludeLaunchDescription(
        str(Path(__file__).with_name("cell.launch.py")),
        launch_arguments=[
            *((name, str(config / file)) for name, file in files.items()),
            ("gripper_file", PathJoinSubstitution([str(config), gripper])),
        ],
    )
    simulation = Node(
        package="suction_grasp_totp",
        executable="simulated_cell_node",
        namespace=namespace,
        parameters=[
            {
                "job": ParameterValue(LaunchConfiguration("job"), value_type=int),
                "gripper": ParameterValue(gripper, value_type=str),
            }
        ],
        remappings=[(t, LaunchConfiguration(f"{t}_topic")) for t in ("wrench", "joint_states")],
        output="screen",
    )
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace,
        arguments=["-d", str(config / "grasp_monitor.rviz")],
        condition=IfCondition(LaunchConfiguration("rviz")),
    )
    # Simulated joint states must not reach a real robot on the subnet.
    confine = [
        UnsetEnvironmentVariable(name) if value is None else SetEnvironmentVariable(name, value)
        for name, value in this_host_only().items()
    ]
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "job", default_value="0", description="The example job, 0 to 11."
            ),
            DeclareLaunchArgument(
                "gripper",
                default_value="gripper_elastic.yaml",
                choices=["gripper_elastic.yaml", "gripper_8.yaml"],
                description="The example gripper: cups that stretch, or the paper's rigid model.",
            ),
            DeclareLaunchArgument("rviz", default_value="false", description="Open RViz."),
            GroupAction([*confine, cell, simulation, rviz]),
        ]
    )
