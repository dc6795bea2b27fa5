"""Read a URDF: its geometry, its masses and its limits."""
