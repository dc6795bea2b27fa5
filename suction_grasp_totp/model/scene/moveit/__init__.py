"""A MoveIt PlanningScene that was saved to a file."""
