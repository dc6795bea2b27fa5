"""Everything that a trajectory must satisfy, with one file or folder for each kind."""
