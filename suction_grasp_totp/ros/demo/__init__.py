"""A simulated cell, and the two parts of `make demo`."""
