"""``suction-totp calibrate``, and the move to record for it."""
