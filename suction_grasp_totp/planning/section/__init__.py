"""Time one curve that is followed without a stop."""
