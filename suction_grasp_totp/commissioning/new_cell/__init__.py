"""The first files of a cell, from a URDF and a cup's data sheet."""
