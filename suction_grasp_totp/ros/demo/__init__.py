"""A simulated cell, and the two parts of `make demo`."""

#: The example gripper that both parts use.
GRIPPER = "gripper_elastic.yaml"
