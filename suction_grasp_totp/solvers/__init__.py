"""Numerical methods for time scaling and path optimization, independent of robot and gripper."""
