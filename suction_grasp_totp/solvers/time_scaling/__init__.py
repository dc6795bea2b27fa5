"""Find the fastest time scaling of a fixed path under constraints that the caller supplies."""
