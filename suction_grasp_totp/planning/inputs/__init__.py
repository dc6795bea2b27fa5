"""Parse what a caller gives into a Problem, and warn of whatever is unlikely."""
