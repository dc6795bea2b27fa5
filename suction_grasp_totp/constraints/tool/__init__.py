"""Limits on the tool: its speeds, and how far it may leave its route."""
