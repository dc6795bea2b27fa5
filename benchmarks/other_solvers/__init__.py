"""The solvers of requirements/bench.txt, and the problems that they are given."""
