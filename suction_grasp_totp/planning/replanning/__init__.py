"""Time anew what is left of a trajectory that is under way."""
