# One cup's predicted share of the load.

# What the cup applies to the box, about the cup's centre, on the axes of the lips' frame
# [N, N m]. A pulling cup has force.z < 0. Zero for a cup that is off.
geometry_msgs/Wrench wrench

float64 margin   # against suction loss alone: 1 with no load or when off, 0 at failure
bool compressed  # bottomed out; if elastic, on the first stretch of a `pull` that starts steeper
bool active      # the cup is switched on
