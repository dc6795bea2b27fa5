# The grasp that one force/torque reading implies. Margins are 1 with no load and 0 at failure.

# Values of `fault`.
uint8 FAULT_NONE=0
uint8 FAULT_SENSOR_SILENT=1   # no reading within `sensor_timeout`
uint8 FAULT_BAD_READING=2     # NaN, infinite, absurdly large, or one that no stretch balances
uint8 FAULT_WRONG_FRAME=3     # the reading's frame_id is not the sensor's
uint8 FAULT_JOINT_STATES=4    # they are needed, and are missing, stale or not finite
uint8 FAULT_ROBOT=5           # the robot description is needed, and is missing or unusable
uint8 FAULT_NO_ACTIVE_CUP=6   # every cup is switched off

# The reading's stamp (the node's time while the sensor is silent) and the gripper frame.
std_msgs/Header header

# False when the grasp is unknown. Every margin is then -infinity and every wrench NaN, so that no
# comparison with a threshold passes.
bool valid
uint8 fault
string message  # the fault's cause and cure; empty while valid

# What all the cups together apply to the box, about the gripper frame's origin [N, N m]: the
# reading after compensation and filtering.
geometry_msgs/Wrench wrench

CupState[] cups  # one for each cup of the gripper file, off or on

# The elastic model has one margin for sliding and twisting, "slide". It also has one for each cup
# against creep, which shows in `min_margin` and as "cup 3 creep" in `weakest`.
float64 slip_margin  # the least of the slide, rectangle twist and cup twist margins
float64 min_margin   # the least of all; the grasp holds while it is not negative
string weakest       # what has `min_margin`: "cup 3", "slide", "rectangle twist" or "cup twist"
