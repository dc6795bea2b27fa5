"""The gripper, the box and the margins of a grasp. Knows no robot and no time."""
