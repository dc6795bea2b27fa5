"""Find the fastest curve within the path tolerance, under constraints that the caller supplies."""
