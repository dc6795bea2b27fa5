"""The retimer node, and what it knows of attached objects."""
