# The eight cups of gripper_8.yaml, as springs that the box can rock on.
gripper:
  frame: suction_frame  # a URDF link on the cups' lip plane, +z towards the box
  cup_radius: 0.03  # m
  suction_force: 118.6  # N per cup
  friction: 0.7  # shear over suction_force. From a data sheet, give shear_force instead
  safety_factor: 1.1  # as in the simulated drop tests; a real cell needs more (the default is 1.5)
  elasticity:  # of one cup as mounted. Assumed, not measured: a bellows that sits on its stop
    pull: [[0.000222, 47.19], [0.006243, 118.6]]  # stretch [m], pull [N]
    shear_stiffness: 11860.0  # N/m
    damping_time: 0.002  # s: damping over stiffness
    tolerance: 0.2  # the true stiffness is within this fraction
  cups:  # m, in `frame`
    - position: [-0.12, -0.05, 0.0]
    - position: [-0.04, -0.05, 0.0]
    - position: [0.04, -0.05, 0.0]
    - position: [0.12, -0.05, 0.0]
    - position: [-0.12, 0.05, 0.0]
    - position: [-0.04, 0.05, 0.0]
    - position: [0.04, 0.05, 0.0]
    - position: [0.12, 0.05, 0.0]
