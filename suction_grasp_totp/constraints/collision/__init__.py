"""Nothing touches an obstacle or the robot, and a free curve keeps its clearance."""
