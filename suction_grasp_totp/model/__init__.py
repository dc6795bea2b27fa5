"""The robot, the gripper and the box, and the equations that describe them."""
