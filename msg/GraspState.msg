# The grasp that one force/torque reading implies. Margins are 1 with no load and 0 at failure.
# They leave out the gripper's safety factor.

# Values of `fault`; GraspFault.msg has more. In /diagnostics NO_ACTIVE_CUP is WARN, the rest ERROR.
uint8 FAULT_NONE=0
uint8 FAULT_SENSOR_SILENT=1   # no reading within `sensor_timeout`; sent at 20 Hz
uint8 FAULT_BAD_READING=2     # NaN, infinite, absurdly large, or one that no stretch balances
uint8 FAULT_WRONG_FRAME=3     # the reading's frame_id is not the sensor's
uint8 FAULT_JOINT_STATES=4    # they are needed, and are missing, stale, mistimed or not finite
uint8 FAULT_ROBOT=5           # the robot description is needed, and is missing or unusable
uint8 FAULT_NO_ACTIVE_CUP=6   # every cup is switched off

# The reading's stamp (the node's time while the sensor is silent) and the gripper file's `frame`.
std_msgs/Header header

# False when the grasp is unknown. Every margin is then -infinity and every wrench NaN, so that no
# comparison with a threshold passes.
bool valid
uint8 fault
string message  # the fault's cause and cure; empty while valid

# What all the cups together apply to the box, in the header's frame and about its origin
# [N, N m]: the reading after compensation and filtering.
geometry_msgs/Wrench wrench

CupState[] cups  # one for each cup of the gripper file, off or on

# The elastic model has one margin for sliding and twisting, "slide". It also has one for each cup
# against creep, which shows in `min_margin` and as "cup 3 creep" in `weakest`.
float64 slip_margin  # the least of the slide, rectangle twist and cup twist margins
float64 min_margin   # the least of all; the grasp holds while it is not negative
string weakest       # what has `min_margin`: "cup 3", "slide", "rectangle twist" or "cup twist"
