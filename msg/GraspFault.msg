# Values of GraspState's `fault` beyond the FAULT_ constants that it has itself.

uint8 FAULT_BOX_LOST=7         # the weight of the box of ~/set_payload has vanished
uint8 FAULT_REVERSED_SIGN=8    # the load points up, and not because the gripper presses
uint8 FAULT_UNKNOWN_PAYLOAD=9  # `sensor_subtracts` is set, and ~/set_payload has not said what
