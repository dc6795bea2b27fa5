"""Check what a caller gives `retime`, and turn it into a route and settings."""
