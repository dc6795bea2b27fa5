"""Play a trajectory as a controller does, and judge it."""
