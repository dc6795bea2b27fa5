"""Fit a gripper to measurements, and score its models against trials."""
