"""The geometry of a path, from waypoints to a smooth curve within the path tolerance."""
