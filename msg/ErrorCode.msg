# Values of `error_code` in this package's services: the numbers of the library's ErrorCode.

uint8 OK=0

# The request or the node's set-up is at fault.
uint8 INVALID_PATH=1
uint8 INVALID_BOX=2
uint8 INVALID_GRIPPER=3
uint8 INVALID_ROBOT=4
uint8 INVALID_OPTION=5
uint8 INVALID_FILE=6
uint8 MISSING_LIMIT=7
uint8 MISSING_POSITION=8
uint8 UNKNOWN_MASS=9
uint8 TOO_LARGE=10
uint8 NOT_READY=11

# The job cannot be done at any speed.
uint8 GRASP_INFEASIBLE=20
uint8 TORQUE_INFEASIBLE=21

# This package is at fault.
uint8 SOLVER_FAILED=30
uint8 INTERNAL_ERROR=31

# The request's time_limit ran out.
uint8 TIMED_OUT=32
