"""A simulated cell, and the three parts of `make demo`."""

#: The example gripper that all parts use.
GRIPPER = "gripper_elastic.yaml"
