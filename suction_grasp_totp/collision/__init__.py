"""Distances between a robot, its load and the obstacles, at poses and all along a motion."""
