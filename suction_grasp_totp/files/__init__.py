"""Readers and writers of text, YAML, tables, robots, grippers, paths and trajectories."""
