"""Measure the cups' elasticity with a wrist sensor, while a known box is shaken."""
