# One cup's predicted share of the load.

# What the cup applies to the box, about the cup's centre, on the gripper frame's axes [N, N m].
# A pulling cup has force.z < 0. Zero for a cup that is off.
geometry_msgs/Wrench wrench

float64 margin   # against suction loss: 1 with no load or when off, 0 at failure
bool compressed  # the cup is bottomed out
bool active      # the cup is switched on
