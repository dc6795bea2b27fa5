"""Find the quickest curve within the path tolerance. Knows no cups and no URDF."""
