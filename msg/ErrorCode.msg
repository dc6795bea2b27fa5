# Values of `error_code` in this package's services: the numbers of the library's ErrorCode.

uint8 OK=0

# The request or the node's set-up is at fault. The response's `message` gives the cure.
uint8 INVALID_PATH=1      # the path or the trajectory, or a moving end that cannot be met
uint8 INVALID_BOX=2
uint8 INVALID_GRIPPER=3   # the gripper file, or `active_cups`
uint8 INVALID_ROBOT=4     # the URDF or the joint limits
uint8 INVALID_OPTION=5    # any other field or parameter
uint8 INVALID_FILE=6
uint8 MISSING_LIMIT=7     # a joint moves and lacks a limit
uint8 MISSING_POSITION=8  # a joint is neither in the path nor fixed
uint8 UNKNOWN_MASS=9      # give the mass, and call again
uint8 TOO_LARGE=10        # split the job, or give a time_limit above 30 s
uint8 NOT_READY=11        # there is no robot yet, or no steady reading: call again
uint8 INVALID_SCENE=12

# The job cannot be done at any speed. Change the path, the box or the grasp.
uint8 GRASP_INFEASIBLE=20
uint8 TORQUE_INFEASIBLE=21
uint8 CONSTRAINT_INFEASIBLE=22  # one that a user of the library added
uint8 COLLISION=23              # the path touches an obstacle, or the robot touches itself

# This package is at fault. The node carries on.
uint8 SOLVER_FAILED=30
uint8 INTERNAL_ERROR=31

# The request's time_limit ran out.
uint8 TIMED_OUT=32
