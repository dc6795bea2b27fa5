"""Check the robot, the gripper and the box of a job, and say what is in doubt."""
