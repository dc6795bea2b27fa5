"""Rows in, time scaling out. Knows no cups and no URDF."""
