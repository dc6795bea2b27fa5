"""Numerical methods for time scaling and path optimization. They know no robot and no cup."""
