# The monitor's view of the simulated cell's sensor. monitor_params.yaml explains each parameter.
/**/grasp_monitor:
  ros__parameters:
    sensor_frame: link6  # its pose comes from robot.urdf
    tool_mass: 3.1
    tool_center: [0.0, 0.0, -0.09]
    tool_inertia: [0.01033, 0.02697, 0.02986]
