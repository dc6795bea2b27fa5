"""The maximum load of a timed trajectory, and models to compare with."""
