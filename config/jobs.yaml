# Pick-and-place jobs for robot.urdf with gripper_8.yaml. Even jobs hold the box from the top, odd
# ones from the side. jobs/NN_corners.csv is a planner's five waypoints; jobs/NN_dense.csv is 200
# samples of a smooth curve through them.
#
# `reachable` lists durations in seconds that a separate NumPy implementation reached with every limit and grasp
# margin held. They are upper bounds on the optimum, not expected values:
#   dense, dense_without_grasp   the dense path, path_tolerance 0.002
#   corners_0.01, corners_0.1    the corner path at that path_tolerance
jobs:
  - name: "00"
    box: {size: [0.49, 0.32, 0.29], mass: 16.2}
    reachable: {dense: 1.526, dense_without_grasp: 1.206, corners_0.01: 1.655, corners_0.1: 1.234}
  - name: "01"
    box: {size: [0.41, 0.32, 0.15], mass: 9.3}
    reachable: {dense: 1.534, dense_without_grasp: 1.534, corners_0.01: 1.771, corners_0.1: 1.311}
  - name: "02"
    box: {size: [0.33, 0.27, 0.25], mass: 13.6}
    reachable: {dense: 1.434, dense_without_grasp: 1.31, corners_0.01: 1.578, corners_0.1: 1.16}
  - name: "03"
    box: {size: [0.36, 0.35, 0.17], mass: 6.7}
    reachable: {dense: 1.434, dense_without_grasp: 1.434, corners_0.01: 1.683, corners_0.1: 1.207}
  - name: "04"
    box: {size: [0.36, 0.38, 0.23], mass: 17.0}
    reachable: {dense: 1.342, dense_without_grasp: 1.148, corners_0.01: 1.522, corners_0.1: 1.127}
  - name: "05"
    box: {size: [0.33, 0.23, 0.3], mass: 8.6}
    reachable: {dense: 1.456, dense_without_grasp: 1.445, corners_0.01: 1.729, corners_0.1: 1.258}
  - name: "06"
    box: {size: [0.4, 0.34, 0.17], mass: 8.5}
    reachable: {dense: 1.24, dense_without_grasp: 1.24, corners_0.01: 1.417, corners_0.1: 0.963}
  - name: "07"
    box: {size: [0.51, 0.36, 0.22], mass: 6.1}
    reachable: {dense: 1.639, dense_without_grasp: 1.639, corners_0.01: 1.901, corners_0.1: 1.403}
  - name: "08"
    box: {size: [0.41, 0.24, 0.22], mass: 10.4}
    reachable: {dense: 1.443, dense_without_grasp: 1.439, corners_0.01: 1.646, corners_0.1: 1.171}
  - name: "09"
    box: {size: [0.53, 0.22, 0.22], mass: 7.4}
    reachable: {dense: 1.365, dense_without_grasp: 1.365, corners_0.01: 1.662, corners_0.1: 1.133}
  - name: "10"
    box: {size: [0.51, 0.3, 0.29], mass: 16.3}
    reachable: {dense: 1.394, dense_without_grasp: 1.097, corners_0.01: 1.529, corners_0.1: 1.149}
  - name: "11"
    box: {size: [0.35, 0.39, 0.24], mass: 6.6}
    reachable: {dense: 1.586, dense_without_grasp: 1.586, corners_0.01: 1.96, corners_0.1: 1.383}
