"""Grippers, paths, trajectories and logs, to and from disk."""
