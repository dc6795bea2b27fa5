# A stretch of a trajectory, and the limit that sets its speed.

float64 start  # s from the start of the trajectory
float64 end    # s
string kind    # "velocity", "acceleration", "jerk", "torque", "cup", "slip" or "sway"
string name    # the joint's name, the cup's index, the slip mode, "cup 3 creep" or "arrival"
