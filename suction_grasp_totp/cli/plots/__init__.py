"""The figure of a trajectory, and how any figure gets into a file."""
