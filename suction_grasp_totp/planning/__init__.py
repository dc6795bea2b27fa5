"""The planner: inputs become a Problem, candidates are timed and verified, the quickest wins."""
