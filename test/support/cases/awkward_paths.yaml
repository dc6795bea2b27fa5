# Paths of the kinds that users report breaking other retimers, for config/robot.urdf without a box.
# Each must give a valid trajectory at the default path_tolerance. `duration` is the optimum in
# seconds (come within 1%); `at_most` is an upper bound (allow 1%).
joint_names: [turntable, joint1, joint2, joint3, joint4, joint5, joint6]
cases:
  - name: "straight move"
    expect: The S-curve optimum.
    duration: 0.9795
    waypoints:
      - [0.0, -0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, 1.5, 0.3, 1.6, 0.0, 1.2, 0.0]
  - name: "uneven points on a line"
    expect: As fast as the straight move; never moves backwards.
    duration: 0.9795
    waypoints:
      - [0.0, -0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, -0.3, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, 1.5, 0.3, 1.6, 0.0, 1.2, 0.0]
  - name: "repeated points"
    expect: No pause at a repeat.
    duration: 0.9795
    waypoints:
      - [0.0, -0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, -0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, 0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, 0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, 0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, 1.5, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, 1.5, 0.3, 1.6, 0.0, 1.2, 0.0]
  - name: "out and back"
    expect: Reaches the far end, within the tolerance.
    at_most: 1.3719
    waypoints:
      - [0.0, -0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, 0.0, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, 0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, 0.0, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, -0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
  - name: "nearly closed loop"
    expect: Goes all the way round.
    at_most: 2.0737
    waypoints:
      - [0.0, -0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, 0.1, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, 0.1, 0.7, 1.6, 0.0, 1.2, 0.0]
      - [0.0, -0.5, 0.7, 1.6, 0.0, 1.2, 0.0]
      - [0.0, -0.5, 0.3001, 1.6, 0.0, 1.2, 0.0]
  - name: "tiny move"
    expect: Ends exactly at the goal.
    at_most: 0.0500
    waypoints:
      - [0.0, -0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, -0.5, 0.3, 1.600005, 0.0, 1.2, 0.0]
  - name: "one point"
    expect: One point at time zero.
    duration: 0.0000
    waypoints:
      - [0.0, -0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
  - name: "two equal points"
    expect: One point at time zero.
    duration: 0.0000
    waypoints:
      - [0.0, -0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, -0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
  - name: "short step between long ones"
    expect: The step is inside the tolerance, so nothing stops.
    at_most: 1.0284
    waypoints:
      - [0.0, -0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, 0.5, 0.3, 1.6, 0.0, 1.2, 0.0]
      - [0.0, 0.5, 0.301, 1.6, 0.0, 1.2, 0.0]
      - [0.0, 1.5, 0.301, 1.6, 0.0, 1.2, 0.0]
  - name: "wrist only, long"
    expect: A limited joint is never unwrapped.
    duration: 1.4637
    waypoints:
      - [0.0, -0.5, 0.3, 1.6, 0.0, 1.2, -6.0]
      - [0.0, -0.5, 0.3, 1.6, 0.0, 1.2, 6.0]
  - name: "along a position limit"
    expect: Smoothing never takes joint5 past 2.5307.
    waypoints:
      - [0.0, -1.0, 0.3, 1.6, 0.0, 2.2307, 0.0]
      - [0.0, -0.5, 0.3, 1.6, 0.0, 2.5307, 0.0]
      - [0.0, 0.0, 0.3, 1.6, 0.0, 2.5307, 0.0]
      - [0.0, 0.5, 0.3, 1.6, 0.0, 2.2307, 0.0]
