"""Waypoints to a smooth curve. Geometry alone."""
