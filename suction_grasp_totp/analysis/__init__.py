"""Questions about a gripper or a timed trajectory that need no planning."""
