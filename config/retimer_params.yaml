# retimer_node, in any namespace. Copy this file and edit it; the values are the defaults.
# Parameters are read once, at start. Write every number of a list with a decimal point.
/**/suction_retimer:
  ros__parameters:
    urdf_file: ""  # URDF or xacro; empty uses the robot_description parameter or topic
    xacro_args: ""  # NAME:=VALUE for each argument of urdf_file
    # MoveIt's format. In a list, later outranks earlier. Empty uses the robot_description_planning
    # parameters.
    joint_limits_file: ""
    gripper_file: ""  # without one, only requests with no box are answered

    # rad/s^2 or m/s^2 for joints that have no acceleration limit. 0 refuses to move them.
    default_max_acceleration: 0.0
    default_max_jerk: 0.0  # rad/s^3 or m/s^3, likewise. 0 leaves their jerk free.
    torque_scaling: 1.0  # the share of the torque limits to use
    controller: ""  # what plays the trajectories, if not joint_trajectory_controller: motoros2

    gravity: [0.0, 0.0, -9.81]  # m/s^2 in the URDF's root frame; turn it for a wall or ceiling
