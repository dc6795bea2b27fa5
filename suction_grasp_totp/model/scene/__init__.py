"""What can touch: the obstacles of a cell, and the shapes of a robot and its gripper."""
