# retimer_node, in any namespace. Copy this file and edit it; the values are the defaults.
# Parameters are read once, at start. Write every number of a list with a decimal point.
# A file's name may be a package:// address.
/**/suction_retimer:
  ros__parameters:
    # URDF or xacro. Empty uses the URDF text in the parameter robot_description, or else follows
    # the latched topic of that name, where a description that cannot be used withdraws the robot.
    urdf_file: ""
    xacro_args: ""  # NAME:=VALUE for each argument of urdf_file: a list, or with spaces between
    # MoveIt's format. In a list, or with commas between, later outranks earlier. Empty uses the
    # robot_description_planning parameters, and without those the URDF's limits.
    joint_limits_file: ""
    gripper_file: ""  # without one, only requests with no box are answered
    # The cell's fixed obstacles. Every request is checked against them and against its own scene.
    scene_file: ""
    # The pairs of links that may touch. Empty uses the SRDF text in robot_description_semantic, and
    # without that skips neighbours and the pairs that overlap all along a path.
    srdf_file: ""

    # A request's own fields outrank these four.
    # rad/s^2 or m/s^2 for joints that have no acceleration limit. 0 refuses to move them.
    default_max_acceleration: 0.0
    default_max_jerk: 0.0  # rad/s^3 or m/s^3, likewise. 0 leaves their jerk free.
    torque_scaling: 1.0  # the share of the torque limits to use
    # What plays the trajectories: joint_trajectory_controller, which empty means too, or motoros2.
    # ~/max_load plays them likewise, and ~/resume needs the first.
    controller: ""

    gravity: [0.0, 0.0, -9.81]  # m/s^2 in the URDF's root frame; turn it for a wall or ceiling
