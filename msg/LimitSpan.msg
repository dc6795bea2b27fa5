# A stretch of a trajectory, and the limit that sets its speed.

float64 start  # s from the start of the trajectory
float64 end    # s
string kind    # "velocity", "acceleration", "jerk", "torque", "cup" or "slip"
string name    # the joint's name, the cup's index or the slip mode
