# grasp_monitor_node, in any namespace. Copy this file and edit it; the values are the defaults.
# Parameters are read once, at start. Write every number of a list with a decimal point.
# The gripper frame is on the cups' lips, with +z towards the box.
/**/grasp_monitor:
  ros__parameters:
    gripper_file: ""  # required, here or as a launch argument
    # URDF or xacro; empty uses the robot_description parameter or topic. The robot is needed for a
    # tool's mass, for sensor_subtracts, and for a sensor_frame without a sensor_pose.
    urdf_file: ""
    xacro_args: ""  # NAME:=VALUE for each argument of urdf_file: a list, or with spaces between
    gravity: [0.0, 0.0, -9.81]  # m/s^2 in the URDF's root frame

    # The sensor. With the cups facing down, hang a weight from the gripper: if the reading points
    # down it is the "load", and if it points up it is the "reaction".
    sensor_sign: load
    # The readings' frame_id; empty is the gripper file's `frame`. A reading with none is taken to
    # be in it.
    sensor_frame: ""
    # Needed if sensor_frame is not a URDF link: x, y, z [m], roll, pitch, yaw [rad] of the sensor
    # in the gripper frame. It outranks the URDF's pose.
    # sensor_pose: [0.0, 0.0, -0.15, 0.0, 0.0, 0.0]
    # What the driver takes off for a configured payload that includes the box, as a UR's does:
    # nothing, weight or weight_and_inertia. ~/set_payload must then be told of each box too.
    sensor_subtracts: nothing
    # Hz of a first-order low-pass filter; 0 is off. It flattens real peaks as well as noise, so
    # keep it well above the box's rocking frequency.
    filter_cutoff: 0.0

    # The tool: everything between the sensor and the cups' lips. It needs the URDF and
    # joint_states. With a mass of 0 it is the gripper file's, if that has one.
    use_gripper_mass: true  # false, with no tool_mass, if the driver subtracts the tool alone
    tool_mass: 0.0  # kg
    # tool_center: [0.0, 0.0, -0.09]  # m in the gripper frame; required with a mass
    # With this, the tool's acceleration is compensated too. That comes from the difference of
    # successive joint velocities, so it lags by half their period and carries their noise.
    # tool_inertia: [0.01, 0.03, 0.03]  # ixx, iyy, izz [kg m^2] at tool_center, gripper's axes

    # /diagnostics is WARN and ERROR below these margins, until the margin is `hysteresis` above
    # again. A planned move may go down to 1 - 1 / safety_factor: put warn_margin just under that.
    warn_margin: 0.2
    error_margin: 0.0
    hysteresis: 0.05

    sensor_timeout: 0.25  # s without a reading before the state is invalid
    joint_state_timeout: 0.25  # s from now, or from the reading's stamp, that make a state stale
    lost_timeout: 0.5  # s without a held box's weight before it counts as lost
    queue_depth: 1000  # readings that may wait, up to 10000; beyond it the oldest is lost
    # Hz of ~/markers, at most 20; 0 is off. A cup is red at error_margin, yellow at warn_margin,
    # green at 1, and grey when it is off or unknown.
    marker_rate: 10.0

    # ~/tare and ~/weigh.
    rest_duration: 0.5  # s of readings that are averaged, up to 10
    rest_speed: 0.02  # rad/s or m/s under which a joint is at rest
    max_tare_force: 30.0  # N; a larger change is refused while a cup is on, as it may be a box
    # The bias that drifts in between tares. It sets most of a weighing's uncertainty.
    bias_force_stddev: 0.5  # N
    bias_torque_stddev: 0.02  # N m
