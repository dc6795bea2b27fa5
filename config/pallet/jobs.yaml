# Palletising jobs for robot.urdf. NN_path.csv is a taught path from the conveyor into a slot on the
# pallet, and NN_scene.yaml holds the obstacles.
#
# `reachable` lists durations in seconds:
#   taught       the taught path at the default tolerance, under the joint limits alone
#   best         IPOPT among the obstacles, under the joint limits alone, with clearance 0.02 m and
#                tilt 0.2 rad
#   best_loaded  that curve, timed for the box on gripper_elastic.yaml at safety factor 1.5. The
#                sway of the box was not counted against the obstacles.
jobs:
  - name: "00"
    box: {size: [0.38, 0.37, 0.27], mass: 9.8}
    reachable: {taught: 1.733, best: 0.993, best_loaded: 1.023}
  - name: "01"
    box: {size: [0.39, 0.27, 0.19], mass: 9.3}
    reachable: {taught: 1.383, best: 0.943, best_loaded: 0.942}
  - name: "02"
    box: {size: [0.36, 0.31, 0.29], mass: 13.5}
    reachable: {taught: 1.492, best: 0.844, best_loaded: 0.974}
  - name: "03"
    box: {size: [0.4, 0.37, 0.19], mass: 13.9}
    reachable: {taught: 1.317, best: 0.876, best_loaded: 0.925}
  - name: "04"
    box: {size: [0.35, 0.29, 0.23], mass: 12.1}
    reachable: {taught: 1.530, best: 0.993, best_loaded: 1.002}
  - name: "05"
    box: {size: [0.34, 0.34, 0.23], mass: 11.7}
    reachable: {taught: 1.551, best: 1.078, best_loaded: 1.088}
  - name: "06"
    box: {size: [0.35, 0.36, 0.23], mass: 8.7}
    reachable: {taught: 1.216, best: 0.789, best_loaded: 0.790}
  - name: "07"
    box: {size: [0.35, 0.27, 0.22], mass: 12.6}
    reachable: {taught: 1.217, best: 0.823, best_loaded: 0.844}
  - name: "08"
    box: {size: [0.38, 0.33, 0.17], mass: 12.9}
    reachable: {taught: 1.244, best: 0.803, best_loaded: 0.814}
  - name: "09"
    box: {size: [0.39, 0.38, 0.27], mass: 8.0}
    reachable: {taught: 1.440, best: 0.908, best_loaded: 0.908}
  - name: "10"
    box: {size: [0.38, 0.35, 0.18], mass: 8.4}
    reachable: {taught: 1.463, best: 0.915, best_loaded: 0.914}
  - name: "11"
    box: {size: [0.35, 0.32, 0.21], mass: 10.5}
    reachable: {taught: 1.569, best: 1.044, best_loaded: 1.052}
