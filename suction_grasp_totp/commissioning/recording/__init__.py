"""Make sense of what a real arm and its wrist sensor recorded."""
