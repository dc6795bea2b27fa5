# A stretch of a trajectory, and the limit that sets its speed.

float64 start  # s from the start of the trajectory
float64 end    # s
string kind    # "velocity", "acceleration", "jerk", "torque", "cup", "slip", "sway", "tool_speed",
               # "tool_angular_speed", "approach_speed", "depart_speed", "pause", "min_duration"
               # or "unchanged"
string name    # the joint or link, the cup's index, the slip mode, "cup 3 creep", "arrival" or ""
