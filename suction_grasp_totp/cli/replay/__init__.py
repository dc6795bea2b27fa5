"""``suction-totp replay``."""
