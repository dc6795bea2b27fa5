"""The robot: its URDF model, joint limits and dynamics."""
