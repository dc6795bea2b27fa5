"""``--view``: a 3D animation of the arm, its box and the obstacles, for a browser."""
