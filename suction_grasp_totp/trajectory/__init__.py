"""Timed trajectories, and how a controller interpolates them."""
