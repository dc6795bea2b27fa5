# grasp_monitor_node, in any namespace. Copy this file and edit it; the values are the defaults.
# Parameters are read once, at start. Write every number of a list with a decimal point.
/**/grasp_monitor:
  ros__parameters:
    gripper_file: ""  # required, here or as a launch argument
    urdf_file: ""  # URDF or xacro; empty uses the robot_description parameter or topic
    xacro_args: ""  # NAME:=VALUE for each argument of urdf_file
    gravity: [0.0, 0.0, -9.81]  # m/s^2 in the URDF's root frame

    # The sensor. With the cups facing down, hang a weight from the gripper: if the reading points
    # down it is the "load", and if it points up it is the "reaction".
    sensor_sign: load
    sensor_frame: ""  # the readings' frame_id; empty is the gripper file's `frame`
    # Only if sensor_frame is not a URDF link: x, y, z [m], roll, pitch, yaw [rad] of the sensor
    # in the gripper frame.
    # sensor_pose: [0.0, 0.0, -0.15, 0.0, 0.0, 0.0]
    # What the driver takes off for a configured payload that includes the box, as a UR's does:
    # nothing, weight or weight_and_inertia. ~/set_payload must then be told of each box too.
    sensor_subtracts: nothing
    filter_cutoff: 0.0  # Hz of a first-order low-pass filter; 0 is off

    # The tool: everything between the sensor and the cups' lips. It needs the URDF and
    # joint_states. With a mass of 0 it is the gripper file's, if that has one.
    use_gripper_mass: true  # false if the driver already subtracts the tool
    tool_mass: 0.0  # kg
    # tool_center: [0.0, 0.0, -0.09]  # m in the gripper frame; required with a mass
    # With this, the tool's acceleration is compensated too. It needs clean joint velocities.
    # tool_inertia: [0.01, 0.03, 0.03]  # ixx, iyy, izz [kg m^2] about tool_center

    # /diagnostics. A level is left once the margin is `hysteresis` above its threshold.
    warn_margin: 0.2
    error_margin: 0.0
    hysteresis: 0.05

    sensor_timeout: 0.25  # s without a reading before the state is invalid
    joint_state_timeout: 0.25  # s after which a joint's state is stale
    lost_timeout: 0.5  # s without a held box's weight before it counts as lost
    queue_depth: 1000  # readings that may wait; beyond it the oldest is lost
    marker_rate: 10.0  # Hz, at most 20; 0 is off

    # ~/tare and ~/weigh.
    rest_duration: 0.5  # s of readings that are averaged
    rest_speed: 0.02  # rad/s or m/s under which a joint is at rest
    max_tare_force: 30.0  # N; a larger change is refused while a cup is on, as it may be a box
    # The bias that drifts in between tares. It sets most of a weighing's uncertainty.
    bias_force_stddev: 0.5  # N
    bias_torque_stddev: 0.02  # N m
