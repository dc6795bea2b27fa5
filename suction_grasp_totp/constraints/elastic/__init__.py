"""Follow a box that rocks on elastic cups along a played motion."""
